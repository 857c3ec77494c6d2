package geo

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/internal/textfile"
)

// Limits on one file. Its size alone does not bound the memory that it takes.
const (
	maxGeoJSON = 128 << 20
	maxObjects = 2_000_000
	maxValues  = 20_000_000
	maxHoles   = 10_000
)

// nearWGS84 matches the coordinate systems that agree with WGS 84 to a few metres. Files from before
// RFC 7946 may name another, such as the Tokyo Datum, which is in degrees too and 450 m away.
var nearWGS84 = regexp.MustCompile(`(?i)(CRS:?8[34]h?|WGS ?84|\b(4326|4979|4612|6668|6697|4269|6318|4617|4258|4171|4283|7844|4167|4490|4674|4737|3824))$`)

// A Feature is a shape from a GeoJSON file, with its properties as text. Its
// id, if any, is the property "id".
type Feature struct {
	Properties map[string]string
	Area       Area
}

// object has the members of every GeoJSON type that we read.
type object struct {
	Type        string              `json:"type"`
	ID          property            `json:"id"`
	Properties  map[string]property `json:"properties"`
	CRS         json.RawMessage     `json:"crs"`
	Features    []object            `json:"features"`
	Geometry    *object             `json:"geometry"`
	Geometries  []object            `json:"geometries"`
	Coordinates json.RawMessage     `json:"coordinates"`
}

// A property is a value as text, and empty for null.
type property string

var wholeNumber = regexp.MustCompile(`^(\d+)\.0+$`)

// UnmarshalJSON drops the .0 that a column of reals gives to a code, which would then match no warning's.
func (p *property) UnmarshalJSON(value []byte) error {
	var text string
	if json.Unmarshal(value, &text) != nil {
		text = wholeNumber.ReplaceAllString(string(value), "$1")
	}
	*p = property(strings.TrimSpace(text))
	return nil
}

func (o object) checkCRS() error {
	var crs struct{ Properties struct{ Name property } }
	_ = json.Unmarshal(o.CRS, &crs) // Without a name, it is WGS 84.
	if name := string(crs.Properties.Name); name != "" && !nearWGS84.MatchString(name) {
		return fmt.Errorf("its coordinate system is %.60q; export it in WGS 84 (EPSG:4326)", name)
	}
	return nil
}

// ReadGeoJSON reads the polygons of a feature collection, a feature or a bare
// geometry, wound either way. Points and lines are passed over. Since a person
// made the file and can mend it, any broken shape is an error.
func ReadGeoJSON(content []byte) ([]Feature, error) {
	objects, err := readObjects(content)
	if err != nil {
		return nil, err
	}
	var features []Feature
	for i, o := range objects {
		feature := Feature{Properties: map[string]string{}}
		if o.ID != "" {
			feature.Properties["id"] = string(o.ID)
		}
		for name, value := range o.Properties {
			if value != "" {
				feature.Properties[name] = string(value)
			}
		}
		if feature.Area.Polygons, err = o.polygons(); err != nil {
			return nil, fmt.Errorf("feature %d: %w", i+1, err)
		}
		if !feature.Area.Empty() {
			features = append(features, feature)
		}
	}
	if len(features) == 0 {
		return nil, errors.New("it has no Polygon or MultiPolygon; export the areas as polygons, not as lines or points")
	}
	return features, nil
}

// readObjects returns the features of every JSON value in a file, since some
// programs write one a line.
func readObjects(content []byte) (objects []object, err error) {
	if len(content) > maxGeoJSON {
		return nil, errors.New("it is larger than the limit of 128 MiB; simplify its shapes, or split it up")
	}
	text, _, err := textfile.Guess(content)
	if err != nil {
		return nil, err
	}
	if bytes.Count(text, []byte("{")) > maxObjects || bytes.Count(text, []byte(",")) > maxValues {
		return nil, fmt.Errorf("it has more than %d objects or %d values; simplify its shapes, or split it up", maxObjects, maxValues)
	}
	if bytes.HasPrefix(text, []byte("\x1e")) { // A text sequence (RFC 8142).
		text = bytes.ReplaceAll(text, []byte("\x1e"), nil)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for {
		var root object
		err := decoder.Decode(&root)
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = fmt.Errorf("line %d: %w", 1+bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n")), err)
		} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("%s is a JSON %s", cmp.Or(wrong.Field, "the whole"), wrong.Value)
		}
		switch {
		case errors.Is(err, io.EOF):
			return objects, nil
		case err != nil:
			return nil, fmt.Errorf("it is not GeoJSON: %w; export it again as GeoJSON", err)
		case root.CRS != nil && root.checkCRS() != nil:
			return nil, root.checkCRS()
		case root.Features == nil:
			objects = append(objects, root)
		default:
			objects = append(objects, root.Features...)
		}
	}
}

func (o object) polygons() (all []Polygon, err error) {
	var shapes [][][][]float64
	switch strings.ToLower(o.Type) {
	case "polygon":
		shapes = make([][][][]float64, 1)
		err = json.Unmarshal(o.Coordinates, &shapes[0])
	case "multipolygon":
		err = json.Unmarshal(o.Coordinates, &shapes)
	case "point", "multipoint", "linestring", "multilinestring":
	default:
		if o.Coordinates != nil || o.Type == "Topology" {
			return nil, fmt.Errorf("its type is %.40q; only a GeoJSON Polygon or MultiPolygon makes an area", o.Type)
		}
	}
	// A null would be read as 0.
	if err != nil || len(shapes) > 0 && bytes.Index(o.Coordinates, []byte("null")) > 0 {
		return nil, fmt.Errorf("its coordinates are not numbers nested as a %s's are; export it again", o.Type)
	}
	for i, shape := range shapes {
		polygon, err := polygonOf(shape)
		if err != nil {
			return nil, fmt.Errorf("polygon %d: %w", i+1, err)
		}
		if polygon != nil {
			all = append(all, polygon)
		}
	}

	if o.Geometry != nil {
		o.Geometries = append(o.Geometries, *o.Geometry)
	}
	for _, inner := range o.Geometries {
		more, err := inner.polygons()
		if err != nil {
			return nil, err
		}
		all = append(all, more...)
	}
	return all, nil
}

func polygonOf(rings [][][]float64) (polygon Polygon, err error) {
	if len(rings) > 1+maxHoles {
		return nil, fmt.Errorf("has more than the limit of %d holes; simplify it", maxHoles)
	}
	for i, positions := range rings {
		ring, err := ringOf(positions)
		if err != nil {
			return nil, fmt.Errorf("ring %d %w", i+1, err)
		}
		// An island written as a hole would be left out of every warning.
		if i > 0 && !slices.ContainsFunc(ring[:min(len(ring), 16)], polygon[:1].contains) {
			return nil, fmt.Errorf("ring %d is a hole outside its outline; put the outline first, and separate parts in a MultiPolygon", i+1)
		}
		polygon = append(polygon, ring)
	}
	return polygon, nil
}

func ringOf(positions [][]float64) (Ring, error) {
	corners := make([]Point, len(positions))
	for i, position := range positions {
		if len(position) < 2 {
			return nil, fmt.Errorf("has corner %d without both longitude and latitude", i+1)
		}
		if math.Abs(position[0]) > 360 || math.Abs(position[1]) > 360 {
			return nil, fmt.Errorf("has corner %d at %.0f, %.0f, which is not in degrees; export it in WGS 84 (EPSG:4326)", i+1, position[0], position[1])
		}
		corners[i] = Point{Lat: snap(position[1], 90), Lon: snap(position[0], 180)}
	}
	if len(corners) > 0 && corners[0] != corners[len(corners)-1] {
		return nil, errors.New("is not closed; end it with its first corner")
	}
	return NewRing(corners)
}

// snap forgives the 180.00000000000006 that reprojecting leaves in world maps.
func snap(degrees, limit float64) float64 {
	if over := math.Abs(degrees) - limit; over > 0 && over < 1e-6 {
		return math.Copysign(limit, degrees)
	}
	return degrees
}

package geo

import (
	"strings"
	"testing"
)

const (
	outline = `[[139,35],[140,35],[140,36],[139,36],[139,35]]`
	square  = `{"type":"Polygon","coordinates":[` + outline + `]}`
	town    = `{"type":"FeatureCollection","features":[
		{"type":"Feature","properties":{"name":"Harbour","code":13103},"geometry":` + square + `},
		{"type":"Feature","properties":{"name":"Harbour","code":null},"geometry":{"type":"Polygon","coordinates":[[[142,27],[143,27],[143,28],[142,27]]]}},
		{"type":"Feature","properties":{"name":"Town hall"},"geometry":{"type":"Point","coordinates":[139.5,35.5]}},
		{"type":"Feature","properties":{"name":"Undrawn"},"geometry":null}]}`
)

func polygonJSON(rings string) string { return `{"type":"Polygon","coordinates":[` + rings + `]}` }

func inCRS(name string) string {
	return `{"crs":{"type":"name","properties":{"name":"` + name + `"}},` + square[1:]
}

func TestACodeIsTheSameAsTextIntegerOrReal(t *testing.T) {
	for _, code := range []string{`"13103"`, "13103", "13103.0"} {
		features, err := ReadGeoJSON([]byte(`{"properties":{"code":` + code + `},"geometry":` + square + `}`))
		if err != nil || features[0].Properties["code"] != "13103" {
			t.Errorf("%s: got %v (%v)", code, features, err)
		}
	}
}

func TestEveryFormOfGeoJSONGivesTheSameArea(t *testing.T) {
	for _, content := range []string{
		square, town, "\ufeff" + square, `{"type":"Point","coordinates":[0,0]}` + "\n" + square,
		"\x1e" + square + "\n\x1e" + square, inCRS("urn:ogc:def:crs:OGC:1.3:CRS84"), inCRS("urn:ogc:def:crs:EPSG::6668"), `{"crs":null,` + square[1:],
		`{"type":"Feature","id":7,"geometry":` + square + `}`,
		`{"type":"GeometryCollection","geometries":[` + square + `]}`,
		`{"type":"MultiPolygon","coordinates":[[` + outline + `]]}`,
		polygonJSON(`[[139,35,0],[139,36,0],[140,36,0],[140,35,0],[139,35,0]]`),
	} {
		features, err := ReadGeoJSON([]byte(content))
		if err != nil || !covers(features[0].Area, Point{35.5, 139.5}) || covers(features[0].Area, Point{36.5, 139.5}) {
			t.Errorf("%s: got %v (%v)", content, features, err)
		}
	}
}

func TestRoundingPastTheAntimeridianIsForgiven(t *testing.T) {
	features, err := ReadGeoJSON([]byte(polygonJSON(`[[179,0],[180.00000000000006,0],[180.00000000000006,1],[179,0]]`)))
	if err != nil || !covers(features[0].Area, Point{0.1, 179.9}) {
		t.Errorf("got %v (%v)", features, err)
	}
}

func TestBrokenGeoJSONIsRefusedWithItsPlaceAndCause(t *testing.T) {
	for content, cause := range map[string]string{
		"":                        "no Polygon",
		"{\n\"type\":\n}":         "line 3",
		square[:30]:               "not GeoJSON",
		`[]`:                      "the whole is a JSON array",
		`{"type":"Topology"}`:     `its type is "Topology"`,
		polygonJSON(`[139,35]`):   "not numbers nested",
		polygonJSON(`[[1,null]]`): "not numbers nested",
		polygonJSON(`[[139]]`):    "corner 1 without both",
		square + polygonJSON(`[[0,0],[1,0],[1,1]]`):                "feature 2: polygon 1: ring 1 is not closed",
		polygonJSON(`[[35,139],[35,140],[36,140],[35,139]]`):       "check their order",
		polygonJSON(`[[-8000,-35000],[0,0],[0,9],[-8000,-35000]]`): "export it in WGS 84",
		polygonJSON(`[[0,0],[2,2],[2,0],[0,2],[0,0]]`):             "crosses itself",
		polygonJSON(outline + `,[[0,0],[1,0],[1,1],[0,0]]`):        "ring 2 is a hole outside",
		strings.Repeat(`{"geometry":`, 10_001):                     "depth",
		inCRS("urn:ogc:def:crs:EPSG::4301"):                        "EPSG::4301\"; export it in WGS 84",
		strings.Repeat("{}", maxObjects+1):                         "more than 2000000 objects",
		polygonJSON(outline + strings.Repeat(",[]", maxHoles+1)):   "10000 holes",
	} {
		if _, err := ReadGeoJSON([]byte(content)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.80s: got %v, want %q", content, err, cause)
		}
	}
	if _, err := ReadGeoJSON(make([]byte, maxGeoJSON+1)); err == nil || !strings.Contains(err.Error(), "128 MiB") {
		t.Errorf("a file past the limit: %v", err)
	}
}

func FuzzReadGeoJSON(f *testing.F) {
	f.Add([]byte(town))
	f.Add([]byte(`{"type":"MultiPolygon","coordinates":[[],[` + outline + `,` + outline + `]]}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		features, _ := ReadGeoJSON(content)
		for _, feature := range features {
			for _, polygon := range feature.Area.Polygons {
				if !covers(Area{Polygons: []Polygon{polygon[:1]}}, polygon[0][0]) {
					t.Errorf("%v leaves out its first corner", polygon)
				}
			}
		}
	})
}

package area

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk/config"
)

// MaxLists is how many a gateway can have.
const MaxLists = 32

var nameForm = regexp.MustCompile(`^[\pL\pN][\pL\pN\pM._-]*$`)

// Settings are a gateway's; docs/area-calls.md describes them.
type Settings struct {
	Origin *Position             `config:"origin"`
	Lists  map[string]Definition `config:"lists,required"`
	Rules
	// Wait is how long each step of a call has, and Widenings how many may follow the first.
	Wait      time.Duration `config:"wait" min:"200ms" max:"1h"`
	Widenings int           `config:"widenings" min:"0" max:"16"`
	Enough    int           `config:"enough" min:"1" max:"1000"`
}

// A Definition gives one of Grid, Mesh and Shapes.
type Definition struct {
	Grid Length `config:"grid"`
	Mesh Length `config:"mesh"`
	// Shapes names a GeoJSON file, and Number the property that numbers its areas.
	Shapes string `config:"shapes"`
	Number string `config:"number"`
	// Coarser is the list that a call widens to.
	Coarser string `config:"coarser"`
}

// A Position is read as a dispatcher would type it.
type Position struct{ geo.Point }

// UnmarshalText takes decimal degrees, or degrees, minutes and seconds.
func (p *Position) UnmarshalText(text []byte) (err error) {
	if p.Point, err = geo.ReadPosition(string(text)); err != nil {
		return fmt.Errorf("%.60q %w", text, err)
	}
	return nil
}

// SetDefaults is called by package config.
func (s *Settings) SetDefaults() {
	s.Wait, s.Widenings, s.Enough, s.ReadingsLast = 15*time.Second, 3, 1, time.Hour
}

// Validate is called by package config.
func (d *Definition) Validate() error {
	switch given := slices.DeleteFunc([]bool{d.Grid != 0, d.Mesh != 0, d.Shapes != ""}, func(is bool) bool { return !is }); {
	case len(given) != 1:
		return errors.New("needs just one of grid, mesh and shapes; write it like {grid: 100m}")
	case d.Mesh != 0 && !IsMesh(d.Mesh):
		return config.Invalid("mesh", "JIS X 0410 has none of %v; choose from 80km, 10km, 5km, 2km, 1km, 500m, 250m and 125m, or use grid", d.Mesh)
	case d.Number != "" && d.Shapes == "":
		return config.Invalid("number", "is only for shapes; remove it")
	}
	return nil
}

// Validate is called by package config. A lone list is the default.
func (s *Settings) Validate() error {
	names := s.Names()
	if len(names) == 0 || len(names) > MaxLists {
		return config.Invalid("lists", "needs from 1 to %d lists, like {day: {mesh: 1km}}", MaxLists)
	}
	if s.Default == "" && len(names) > 1 {
		return config.Invalid("default", "is missing; name the list that is in force when no rule holds")
	} else if s.Default == "" {
		s.Default = names[0]
	}
	known := func(key, list string) error {
		if slices.Contains(names, list) {
			return nil
		}
		return config.Invalid(key, "no list is named %.40q; %s", list, config.Suggest(list, names))
	}
	problems := []error{s.check(known)}
	for _, name := range names {
		problems = append(problems, config.Below(s.checkList(name, known), "lists", name))
	}
	if s.Origin != nil && math.Abs(s.Origin.Lat) > MaxOriginLat {
		problems = append(problems, config.Invalid("origin", "is over %d° from the equator, where squares would not be square; use shapes", MaxOriginLat))
	}
	return errors.Join(problems...)
}

func (s *Settings) checkList(name string, known func(key, list string) error) error {
	d := s.Lists[name]
	switch {
	case !nameForm.MatchString(name) || utf8.RuneCountInString(name) > 32:
		return errors.New("is not a name for a list; use up to 32 letters, digits, dots and dashes")
	case d.Grid != 0 && s.Origin == nil:
		return config.Invalid("grid", "needs an origin beside lists: a position in the middle of your district, like \"35.68,139.76\"")
	case d.Coarser == "":
		return nil
	}
	for next, steps := d.Coarser, 0; steps < MaxLists; next, steps = s.Lists[next].Coarser, steps+1 {
		if next == name {
			return config.Invalid("coarser", "leads back to %s; end the chain at the coarsest list", name)
		}
	}
	return known("coarser", d.Coarser)
}

// Names are those of the lists, in order.
func (s *Settings) Names() []string { return slices.Sorted(maps.Keys(s.Lists)) }

// Compile makes every list that it can. The error is about the others, which a call
// passes over as it does a list that has no area at its place.
func (s *Settings) Compile(readFile func(name string) ([]byte, error)) (*Book, error) {
	b := &Book{Settings: s, Lists: map[string]*List{}}
	var faults []error
	for _, name := range s.Names() {
		if list, err := s.compile(name, readFile); err != nil {
			faults = append(faults, fmt.Errorf("the area list %s: %w", name, err))
		} else {
			b.Lists[name] = list
		}
	}
	return b, errors.Join(faults...)
}

func (s *Settings) compile(name string, readFile func(string) ([]byte, error)) (*List, error) {
	d := s.Lists[name]
	switch {
	case d.Grid != 0:
		return Grid(name, s.Origin.Point, d.Grid)
	case d.Mesh != 0:
		return Mesh(name, d.Mesh)
	}
	content, err := readFile(d.Shapes)
	if err != nil {
		return nil, err
	}
	features, err := geo.ReadGeoJSON(content)
	var list *List
	if err == nil {
		list, err = Shapes(name, features, d.Number)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.Shapes, err)
	}
	return list, nil
}

package geo

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/hayagane/hayagane/sdk/config"
)

// MeshScheme is the geocode scheme that every atlas knows.
const MeshScheme = "JIS X 0410"

// An Atlas holds areas by name and by geocode. The zero value is empty.
type Atlas struct {
	// Incomplete says that a file of it could not be read, so that any name may be
	// right. It is for checking the rest of a config that is refused anyway.
	Incomplete bool

	named map[string]Area
	coded map[Code]Area
}

func fold(name string) string { return strings.ToLower(norm.NFKC.String(strings.TrimSpace(name))) }

func (c Code) folded() Code { return Code{strings.ReplaceAll(fold(c.Scheme), " ", ""), fold(c.Value)} }

// Add files features under their name property, and under the property that
// holds each geocode scheme's code. Features that share a name form one area.
// A feature that lacks a property is left out there; all lacking it is an error.
func (a *Atlas) Add(features []Feature, nameProperty string, codeProperties map[string]string) error {
	if a.named == nil {
		a.named, a.coded = map[string]Area{}, map[Code]Area{}
	}
	known := map[string]bool{}
	for _, f := range features {
		for property := range f.Properties {
			known[property] = true
		}
		if name := f.Properties[nameProperty]; name != "" {
			a.named[fold(name)] = Area{Description: name, Polygons: append(a.named[fold(name)].Polygons, f.Area.Polygons...)}
		}
		for scheme, property := range codeProperties {
			if code := (Code{scheme, f.Properties[property]}).folded(); code.Value != "" {
				a.coded[code] = Area{Polygons: append(a.coded[code].Polygons, f.Area.Polygons...)}
			}
		}
	}
	for _, property := range append(slices.Sorted(maps.Values(codeProperties)), nameProperty) {
		if !known[property] {
			return fmt.Errorf("no feature has the property %q; %s", property, config.Suggest(property, slices.Collect(maps.Keys(known))))
		}
	}
	return nil
}

// Named finds an area, whatever the name's letter case and width.
func (a *Atlas) Named(name string) (Area, error) {
	area, ok := a.named[fold(name)]
	if !ok && !a.Incomplete {
		return area, fmt.Errorf("no area is named %q; %s", name, config.Suggest(name, slices.Collect(maps.Keys(a.named))))
	}
	return area, nil
}

// All returns the named areas, in order of name.
func (a *Atlas) All() (all []Area) {
	for _, name := range slices.Sorted(maps.Keys(a.named)) {
		all = append(all, a.named[name])
	}
	return all
}

// Resolve gives an area's codes their shapes, and returns those it does not know.
func (a *Atlas) Resolve(area Area) (resolved Area, unknown []Code) {
	resolved = Area{Description: area.Description, Polygons: slices.Clip(area.Polygons), Circles: area.Circles}
	for _, code := range area.Codes {
		if found, ok := a.coded[code.folded()]; ok {
			resolved.Polygons = append(resolved.Polygons, found.Polygons...)
		} else if square, err := Mesh(code.Value); err == nil && code.folded().Scheme == (Code{Scheme: MeshScheme}).folded().Scheme {
			resolved.Polygons = append(resolved.Polygons, square)
		} else {
			unknown = append(unknown, code)
		}
	}
	return resolved, unknown
}

// Same reports whether two codes differ in no more than letter case and width.
func (c Code) Same(d Code) bool { return c.folded() == d.folded() }

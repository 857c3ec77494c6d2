package routing

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const maxAddress = 200

// Reserved are the words that start a target, which a channel cannot be named.
var Reserved = []string{"id", "group", "tel", "area", "circle", "polygon", "mesh", "geocode", "alert-area", "mailto", "account", "near", talkScheme}

var placeSchemes = []string{"area", "circle", "polygon", "mesh", "geocode"}

// A target is one way of saying who. At most one of its fields is set.
type target struct {
	id, group string
	// direct is someone who is not in the directory, as tel:NUMBER, CHANNEL:ADDRESS or a URI.
	direct    string
	place     *geo.Area
	alertArea bool
	call      *call
	// chair goes with id or direct, and marks the dispatcher of a talk group.
	chair bool
}

func (r *Router) readTarget(text string) (target, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), ":")
	rest = strings.TrimSpace(rest)
	caps, isChannel := r.Channels[scheme]
	if !isChannel {
		scheme = strings.ToLower(scheme)
	}
	switch {
	case scheme == "alert-area" && rest == "":
		return target{alertArea: true}, nil
	case rest == "":
		return target{}, fmt.Errorf("%.60q is not a target; write it like tel:+819012345678, id:tanaka, group:wardens or CHANNEL:ADDRESS", text)
	case !isChannel && slices.Contains(placeSchemes, scheme):
		place, err := r.readPlace(text)
		return target{place: &place}, err
	case len(rest) > maxAddress*3 || strings.ContainsFunc(rest, unicode.IsControl):
		return target{}, fmt.Errorf("%.60q is too long or has a control character", text)
	case scheme == "near":
		c, err := r.readCall(rest)
		return target{call: c}, err
	case scheme == talkScheme:
		return r.readChair(rest)
	case scheme == "id":
		return target{id: rest}, nil
	case scheme == "group":
		return target{group: rest}, nil
	case scheme == "tel":
		number, err := r.Region.Read(rest)
		return target{direct: join(text, scheme, number)}, err
	case isChannel && slices.Contains(caps.AddressKinds, sdk.Phone):
		rest = r.Region.Canonical(rest)
	case !isChannel && kindOf(scheme) == "":
		valid := slices.AppendSeq(slices.Clone(Reserved), maps.Keys(r.Channels))
		return target{}, fmt.Errorf("%.60q starts with neither a channel nor a kind of target; %s", text, config.Suggest(scheme, valid))
	}
	return target{direct: join(text, scheme, rest)}, nil
}

// ReadOne reads a target that is one person: an id in the directory, or else an address.
func (r *Router) ReadOne(text string) (id, address string, err error) {
	t, err := r.readTarget(text)
	if err == nil && t.id+t.direct == "" {
		err = fmt.Errorf("%.60q is not one person; write it like id:tanaka, tel:+819012345678 or mailto:tanaka@example.org", text)
	}
	return t.id, t.direct, err
}

// join returns SCHEME:REST, without a copy if it was given so.
func join(given, scheme, rest string) string {
	if before, after, _ := strings.Cut(given, ":"); before == scheme && after == rest {
		return given
	}
	return scheme + ":" + rest
}

// kindOf returns the kind of address that a URI scheme stands for, if any.
func kindOf(scheme string) string {
	switch scheme {
	case "sip", "sips":
		return sdk.SIP
	case "mailto":
		return sdk.Email
	}
	return ""
}

func (r *Router) takes(channel, kind string) bool {
	return slices.Contains(r.Channels[channel].AddressKinds, kind)
}

// readPlace reads a target that names somewhere. A person wrote it, so a broken
// shape is refused, not repaired.
func (r *Router) readPlace(text string) (area geo.Area, err error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), ":")
	switch rest = strings.TrimSpace(rest); strings.ToLower(scheme) {
	case "area":
		return r.Atlas.Named(rest)
	case "mesh":
		square, err := geo.Mesh(rest)
		return geo.Area{Description: "mesh " + rest, Polygons: []geo.Polygon{square}}, err
	case "circle":
		area.Circles = make([]geo.Circle, 1)
		if area.Circles[0], err = geo.ReadCircle(rest); err == nil && area.Circles[0].KM == 0 {
			err = errors.New("has a radius of 0")
		}
	case "polygon":
		var ring geo.Ring
		if ring, err = geo.ReadCorners(rest); err == nil {
			ring, err = geo.NewRing(ring)
		}
		area.Polygons = []geo.Polygon{{ring}}
	case "geocode":
		name, value, _ := strings.Cut(rest, "=")
		if area.Codes = []geo.Code{{Scheme: name, Value: value}}; name == "" || value == "" {
			err = errors.New("needs a scheme and a code; write it like geocode:SAME=006109")
		}
	default:
		err = errors.New("is not a place; start it with area:, circle:, polygon:, mesh: or geocode: and its value")
	}
	if err != nil {
		return geo.Area{}, fmt.Errorf("%.60q %w", text, err)
	}
	return area, nil
}

// ReadArea returns the union of targets that name places.
func (r *Router) ReadArea(places []string) (area geo.Area, err error) {
	if len(places) > 1000 {
		return area, errors.New("has more than 1000 places")
	}
	for _, text := range places {
		place, err := r.readPlace(text)
		if err != nil {
			return area, err
		}
		area = area.Add(place)
	}
	return area, nil
}

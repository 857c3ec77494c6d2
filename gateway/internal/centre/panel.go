package centre

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// Contact ID's qualifiers, beside 1 for new.
const (
	restored     = "3"
	stillPresent = "6"
)

func (v visit) number(field string) string { return strings.TrimLeft(v.fields[field], "0") }

// panel takes an alarm panel's event. A trouble is left for the operator to
// read, and an opening or a test is only recorded.
func (v visit) panel() {
	event, qualifier := v.fields[sdk.FieldEvent], v.fields[sdk.FieldQualifier]
	name := "Alarm " + event
	v.Account = v.fields[sdk.FieldAccount]
	if code, err := strconv.Atoi(event); err == nil && code >= 200 {
		v.Unread = code < 400 && qualifier != restored
		return
	} else if err == nil {
		name = envelope.EventName(code)
	} else if event == "" { // Its key may be wrong, and its house on fire.
		name, qualifier = "Unreadable Report", stillPresent
	}

	account := directory.Account(v.fields[sdk.FieldAccount])
	// One protocol may name the first partition where the other names none.
	link := strings.Join([]string{"panel", account, event, cmp.Or(v.number(sdk.FieldPartition), "1"), v.number(sdk.FieldZone)}, " ")
	i := v.t.Linked(link)
	isNew := qualifier != restored && !v.repeats(i, qualifier)
	if isNew {
		i = v.begin(incident.Panel, name)
		i.Holder, i.Account, i.Zone = cmp.Or(v.People().Owner(account), i.Holder), v.fields[sdk.FieldAccount], v.number(sdk.FieldZone)
	}
	if v.Unread = false; i == nil {
		return
	}
	if i.Restored == nil {
		i.Restored = map[string]bool{}
	}
	i.Restored[v.Channel], i.Verified = qualifier == restored, i.Verified || v.fields[sdk.FieldAuthentic] == "true"
	i.Place = cmp.Or(v.place(), i.Place)
	v.file(i, map[bool]string{false: incident.CopyEvent, true: "restored"}[qualifier == restored], alert.OneLine(v.Text))
	if v.t.Link(link, i.ID); isNew {
		v.raise(v.t, i)
	}
}

// repeats reports whether an event is an incident's own, told again. A panel
// numbers nothing, so this goes by time and by what each channel has said.
func (v visit) repeats(i *incident.Incident, qualifier string) bool {
	if i == nil {
		return false
	}
	hasRestored, hasTold := i.Restored[v.Channel]
	switch soon := v.t.Now.Sub(i.Opened) < v.RepeatWindow; {
	case !hasTold && soon: // The other path's copy.
		return true
	case hasRestored || i.State == incident.Closed:
		return false
	default:
		return soon || qualifier == stillPresent
	}
}

func (v visit) place() *geo.Point {
	lat, badLat := strconv.ParseFloat(v.fields[sdk.FieldLatitude], 64)
	lon, badLon := strconv.ParseFloat(v.fields[sdk.FieldLongitude], 64)
	if place := (geo.Point{Lat: lat, Lon: lon}); badLat == nil && badLon == nil && place.Valid() && place != (geo.Point{}) {
		return &place
	}
	return nil
}

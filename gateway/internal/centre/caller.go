package centre

import (
	"cmp"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/aml"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
)

// sameEmergency is how long a caller's later messages are taken to be about it.
const sameEmergency = 30 * time.Minute

const emergencyCall = "Emergency Call"

// recent returns the caller's last incident, unless that is long ago or a drill.
func (v visit) recent() *incident.Incident {
	if i := v.t.Linked(v.callerLink()); i != nil && !i.Drill && v.t.Now.Sub(i.Opened) < sameEmergency {
		return i
	}
	return nil
}

// unanswered returns it only while it is still escalating. Once someone has it
// in hand, a new call may be a new emergency, and must be heard.
func (v visit) unanswered() *incident.Incident {
	if i := v.recent(); i != nil && (i.State == incident.Open || i.State == incident.Waiting) {
		return i
	}
	return nil
}

// beginOrJoin lets a call take over the incident of a location that overtook it.
func (v visit) beginOrJoin(source incident.Source, event string) *incident.Incident {
	if i := v.recent(); i != nil && i.Source == incident.Location && i.State != incident.Closed {
		i.Source = source
		return i
	}
	return v.begin(source, event)
}

// call takes news of a person on the line.
func (v visit) call() {
	i := v.t.Linked(v.callLink())
	if i == nil {
		i = v.unanswered()
	}
	if i == nil || i.Source == incident.Location {
		i = v.beginOrJoin(incident.Call, emergencyCall)
	}
	isNew := i.ID == 0
	v.file(i, "caller "+v.fields[sdk.FieldCaller], cmp.Or(v.fields[sdk.FieldOperator], alert.OneLine(v.Text)))
	if isNew {
		v.raise(v.t, i)
	}
}

// location takes an AML message. A phone sends one only during an emergency call,
// so one with no incident is an alarm: the call itself may never have got through.
func (v visit) location(l aml.Location, unreadable error) {
	i := v.recent()
	if i == nil || i.State == incident.Closed && v.t.Now.Sub(i.Opened) > lateAfter {
		i = v.begin(incident.Location, emergencyCall)
	}
	isNew, wasUnplaced, detail := i.ID == 0, i.Place == nil, "the phone has no fix"
	if unreadable != nil {
		detail = alert.OneLine(unreadable.Error())
	} else if l.Lat != nil && l.Lon != nil {
		i.Place, i.Radius = &geo.Point{Lat: *l.Lat, Lon: *l.Lon}, l.Radius
		detail = fmt.Sprintf("%.5f,%.5f within %.0f m", *l.Lat, *l.Lon, l.Radius)
	}
	if v.file(i, "location", detail); isNew {
		v.raise(v.t, i)
	} else if wasUnplaced && i.Place != nil && len(i.Alerts) > 0 && i.State != incident.Closed {
		v.callNearby(i)
	}
}

// callNearby raises an alarm again if its route calls those near it. A phone's place
// comes seconds after its call, which so went to nobody, or to the holder's home.
func (v visit) callNearby(i *incident.Incident) {
	if record := v.plan(v.t, i, alert.Alarm); routing.CallsNearAlert(record.Waves) {
		v.send(v.t, i, record, "raised at its place")
	}
}

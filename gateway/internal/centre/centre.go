// Package centre is the call centre: it makes incidents of what terminals, panels
// and callers send, raises each once, and escalates those that nobody takes. It
// also keeps the register of devices, and hears the sirens' reports.
//
// All of it runs inside the engine's turns, so a message, its incident and its
// alert are stored together, before the sender is answered. What cannot be
// verified or recognised is raised as such, and never dropped. Start at
// [Centre.Receive].
package centre

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/aml"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// mostReminders ends the calls about an incident that nobody is there to take.
const mostReminders = 30

// A Centre is one config's way of dealing with emergencies.
type Centre struct {
	Settings
	Sirens    siren.Settings
	Router    *routing.Router
	Templates map[string]alert.Template
	Defaults  alert.Defaults
	People    func() *directory.Directory
	Register  *Register
	// Changed is called after each commit that changes an incident or what is due.
	Changed func()
}

// A visit is one message being dealt with.
type visit struct {
	*Centre
	t *dispatch.Turn
	*store.Message
	fields map[string]string
}

// Receive takes a message if it tells of an emergency, or comes from a terminal.
func (c *Centre) Receive(t *dispatch.Turn, given sdk.Message, stored *store.Message) (reply sdk.Reply, taken bool) {
	v := visit{c, t, stored, given.Fields}
	sealed, isEnvelope := envelope.Read(given.Text)
	if given.Digits != "" {
		sealed, isEnvelope = envelope.ReadDigits(given.Digits), true
	}
	location, unreadable := aml.Read(given.Text, given.Data)
	switch {
	case isEnvelope && v.isSirens(sealed):
		reply = v.siren(sealed)
	case isEnvelope && v.isStations(sealed):
		v.station(sealed)
	case isEnvelope:
		reply = v.terminal(sealed)
	case given.Fields[sdk.FieldAccount] != "":
		v.panel()
	case given.Fields[sdk.FieldCaller] != "":
		v.call()
	case !errors.Is(unreadable, aml.ErrNotAML):
		v.location(location, unreadable)
	default:
		return reply, false
	}
	return reply, true
}

func (v visit) begin(source incident.Source, event string) *incident.Incident {
	return &incident.Incident{State: incident.Waiting, Opened: v.t.Now, Source: source, Event: event, Caller: v.From, Holder: v.People().Owner(v.From)}
}

func (v visit) callLink() string { return "call " + v.Channel + " " + v.fields[sdk.FieldCall] }

func (v visit) callerLink() string { return "caller " + v.From }

// file puts the message in an incident's timeline, and lets the call and the
// caller's later messages find it.
func (v visit) file(i *incident.Incident, event, detail string) {
	i.Add(v.t.Now, v.Channel, event, detail)
	v.save(v.t, i)
	v.Incident, v.Unread = i.ID, false
	if v.fields[sdk.FieldCall] != "" {
		v.t.Link(v.callLink(), i.ID)
	}
	if v.From != "" {
		v.t.Link(v.callerLink(), i.ID)
	}
}

func (c *Centre) save(t *dispatch.Turn, i *incident.Incident) {
	t.SaveIncident(i)
	t.After(c.Changed)
}

// raise sends the alarm of a saved incident. One that an operator took while it
// was waiting is sent all the same, since its route may be for others too.
func (c *Centre) raise(t *dispatch.Turn, i *incident.Incident) {
	if i.State != incident.Taken {
		i.State, i.TakenBy, i.Due = incident.Open, "", t.Now.Add(c.EscalateAfter)
	}
	c.send(t, i, c.plan(t, i, alert.Alarm), "raised")
}

func (c *Centre) send(t *dispatch.Turn, i *incident.Incident, record *alert.Record, event string) {
	detail := fmt.Sprintf("%s, to %d", record.ID, record.Size())
	if record.Unsent != nil {
		detail = record.ID + ", to nobody: " + record.Unsent.Reason
	}
	t.Accept(record)
	i.Alerts = append(i.Alerts, record.ID)
	i.Add(t.Now, "", event, detail)
	c.save(t, i)
}

func (c *Centre) plan(t *dispatch.Turn, i *incident.Incident, kind alert.Kind) *alert.Record {
	id := fmt.Sprintf("_incident-%d-%d", i.ID, len(i.Alerts)+1)
	record := &alert.Record{By: "incident " + strconv.FormatInt(i.ID, 10), Emergency: i.ID, Incident: id, Alert: alert.Alert{
		ID: id, Kind: kind, Texts: c.word(t.Now, i), Drill: i.Drill, Start: t.Now, Expires: t.Now.Add(alert.DefaultLife),
		Sender: string(i.Source), Topics: []alert.Topic{{Event: i.Event, Area: i.Area()}},
	}}
	if len(i.Alerts) > 0 {
		record.Incident = i.Alerts[0]
	}
	plan, err := c.Router.Plan(record.Alert, routing.Order{}, c.People(), c.Register)
	if err != nil {
		plan.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: err.Error()}
	}
	c.Address(record.Alert, &plan)
	record.Priority, record.Waves, record.Unsent, record.Warnings = plan.Priority, plan.Waves, plan.Unsent, plan.Warnings
	return record
}

// word falls back on English if the template cannot be used.
func (c *Centre) word(now time.Time, i *incident.Incident) []alert.Text {
	holder := cmp.Or(i.Holder, &directory.Entry{})
	values := map[string]string{
		"incident": strconv.FormatInt(i.ID, 10), "event": i.Event, "who": i.Who(), "where": i.Where(), "contacts": holder.Contacts, "notes": holder.Notes,
	}
	if i.Late {
		values["event"] += ", pressed " + now.Sub(i.Issued).Round(time.Minute).String() + " ago"
	}
	request := alert.Request{TemplateName: c.Template, Variables: map[string]string{}}
	for _, name := range c.Templates[c.Template].VariableNames() {
		request.Variables[name] = cmp.Or(values[name], "-")
	}
	if request, err := request.Resolve(c.Templates); err == nil {
		if a, err := request.Alert(now, c.Defaults); err == nil {
			return a.Texts
		}
	}
	opening := "Emergency"
	if i.Reminders > 0 {
		opening = "Nobody has taken emergency"
	}
	text := fmt.Sprintf("%s %d: %s. %s. %s.", opening, i.ID, values["event"], i.Who(), i.Where())
	return []alert.Text{{Language: "en", Body: alert.Shorten(text, alert.MaxText)}}
}

// remind goes by the routes for untaken incidents, or else by the alarm's own again.
func (c *Centre) remind(t *dispatch.Turn, i *incident.Incident) {
	i.Reminders++
	if i.Due = t.Now.Add(c.EscalateAfter); i.Reminders >= mostReminders {
		i.Due = time.Time{}
	}
	record := c.plan(t, i, alert.Untaken)
	if record.Unsent != nil {
		record = c.plan(t, i, alert.Alarm)
		record.Kind = alert.Untaken
	}
	if record.Unsent != nil { // The alarm's own fault still stands.
		c.save(t, i)
		return
	}
	eachAlert(t, i, func(earlier *alert.Record) {
		if earlier.Kind == alert.Untaken {
			t.Stop(earlier, delivery.Stop{State: delivery.Superseded, Reason: "replaced by " + record.ID})
		}
	})
	c.send(t, i, record, "escalated")
}

func eachAlert(t *dispatch.Turn, i *incident.Incident, visit func(*alert.Record)) {
	for _, id := range i.Alerts {
		if record, found := t.Find(id); found {
			visit(record)
		}
	}
}

// Take gives an incident to an operator. Its escalation ends, but those whom its
// alarm is on the way to still get it.
func (c *Centre) Take(t *dispatch.Turn, i *incident.Incident, by string) error {
	if err := i.Take(t.Now, by); err != nil {
		return err
	}
	c.save(t, i)
	eachAlert(t, i, func(record *alert.Record) {
		if record.Kind == alert.Untaken || record.Unsent != nil {
			t.Stop(record, delivery.Stop{State: delivery.Cancelled, Reason: "taken by " + by})
		} else {
			t.Answer(record)
		}
	})
	return nil
}

// Close ends an incident, and stops its alerts.
func (c *Centre) Close(t *dispatch.Turn, i *incident.Incident, by, note string) {
	i.Close(t.Now, by, note)
	c.save(t, i)
	eachAlert(t, i, func(record *alert.Record) {
		t.Stop(record, delivery.Stop{State: delivery.Cancelled, Reason: "the incident was closed by " + by})
	})
}

// Confirmed lets an operator take an incident from a phone.
func (c *Centre) Confirmed(t *dispatch.Turn, record *alert.Record, by delivery.Recipient) {
	id, inDirectory := strings.CutPrefix(by.Target, "id:")
	if i := t.Incident(record.Emergency); i != nil && inDirectory && among(c.Operators, c.People().Find(id)) && c.Take(t, i, by.Target) == nil {
		t.Audit(store.Act{At: t.Now, By: by.Target, Action: "take incident", Subject: strconv.FormatInt(i.ID, 10), Detail: "by confirming"})
	}
}

// SetBack keeps a step of the clock from putting off a reminder, or an alarm that waits for its other copy.
func (c *Centre) SetBack(t *dispatch.Turn) {
	for _, i := range t.Incidents(false, 0, math.MaxInt32) {
		if due := t.Now.Add(c.EscalateAfter); i.Due.After(due) {
			i.Due = due
			c.save(t, &i)
		}
	}
	for _, device := range t.Devices() {
		if !device.Sender.Due(c.For(c.People().Find(device.Holder)).Rule).IsZero() {
			c.tick(t, &device)
			c.saveDevice(t, device)
		}
	}
}

// Attend does a little of what is due, and returns when it is next needed, or zero.
func (c *Centre) Attend(t *dispatch.Turn) (next time.Time) {
	device, deviceDue := t.NextDevice()
	if !deviceDue.IsZero() && !deviceDue.After(t.Now) {
		c.tick(t, &device)
		c.saveDevice(t, device)
		return t.Now
	}
	dues := []time.Time{deviceDue}
	if i := t.NextIncident(); i != nil {
		if dues = append(dues, i.Due); !i.Due.After(t.Now) {
			c.remind(t, i)
			return t.Now
		}
	}
	if dues = slices.DeleteFunc(dues, time.Time.IsZero); len(dues) == 0 {
		return next
	}
	return slices.MinFunc(dues, time.Time.Compare)
}

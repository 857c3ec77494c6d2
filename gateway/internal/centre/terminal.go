package centre

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

const (
	lateAfter     = 2 * time.Minute
	strangerPause = 10 * time.Second
	// replyLife is short because a terminal that gets no answer asks again.
	replyLife = 10 * time.Minute
	// replyPause is the least time between two texts about one message.
	replyPause = 15 * time.Second
)

// terminal takes an envelope, and answers by the path that it came on.
func (v visit) terminal(sealed envelope.Sealed) sdk.Reply {
	device, known := v.t.Device(sealed.Device)
	if device.Role != "" { // Its number must be garbled.
		device, known = incident.Device{}, false
	}
	authentic := known && v.vouches(&device, sealed)
	// The device's number may be the very digits that were garbled.
	if caller, enrolled := v.Register.Of(v.People().Owner(v.From)); !authentic && enrolled && caller.Number != device.Number {
		if known {
			v.saveDevice(v.t, device) // Its guard has counted the failure.
		}
		device, known = v.t.Device(caller.Number)
		device.Vouches(v.t.Now, sealed)
	}
	if !known || !device.Revoked.IsZero() {
		v.stranger(sealed, device)
		return sdk.Reply{}
	}

	v.Unread = false
	v.tick(v.t, &device)
	answer := v.answer(&device, reconcile.Copy{Envelope: sealed.Envelope, Form: sealed.Form, Whole: sealed.Whole, Authentic: authentic})
	v.saveDevice(v.t, device)
	switch {
	case answer.Kind == 0, !authentic && device.Guard.Besieged(v.t.Now):
	case sealed.Form == envelope.Voice:
		digits, _ := device.Seal(answer, envelope.Voice) // If it cannot be signed, silence says as much.
		return sdk.Reply{Digits: digits}
	case answer.Kind == envelope.Repeat:
		v.replyByText(device, answer, 0)
	case answer.Kind != envelope.Notice: // That is queued again already.
		v.replyByText(device, answer, answer.ID)
	}
	return sdk.Reply{}
}

// mayBeAlarm is false only where two fields agree that it is something else.
func mayBeAlarm(e envelope.Envelope) bool {
	other := e.Kind > envelope.Alarm && e.Kind <= envelope.Repeat
	return !other || e.Code != 0 && e.Direction != envelope.ToDevice
}

// answer deals with a copy, and returns what to say back; the zero envelope for nothing.
func (v visit) answer(device *incident.Device, c reconcile.Copy) envelope.Envelope {
	if c.Authentic && c.Kind == envelope.Alarm || !c.Authentic && mayBeAlarm(c.Envelope) {
		return v.alarm(device, c)
	}
	if !c.Authentic {
		return v.askAgain(device)
	}
	if n := device.Sender.Explain(c.Envelope); n != 0 {
		if i := v.t.Linked(messageLink(device, n)); i != nil && i.State == incident.Waiting {
			v.Close(v.t, i, "the gateway", "the garbled copy came again, and was no alarm")
		}
	}
	switch c.Kind {
	case envelope.Test:
		device.TakeTest(v.t.Now, c.Issued, c.Form)
		return c.Acknowledgement()
	case envelope.Ack:
		v.Answers = v.t.Acknowledge(c.Envelope, v.Channel)
	case envelope.Repeat:
		if notice, pending := v.t.Resend(device.Number); pending {
			return notice
		}
	default:
		v.Unread = true
	}
	return envelope.Envelope{}
}

func (v visit) askAgain(device *incident.Device) envelope.Envelope {
	return envelope.Envelope{Direction: envelope.ToDevice, Device: device.Number, ID: rand.IntN(envelope.MaxID), Issued: v.t.Now, Kind: envelope.Repeat}
}

func messageLink(device *incident.Device, n int) string {
	return fmt.Sprint("message ", device.Number, " ", n)
}

func pressLink(e envelope.Envelope) string {
	return fmt.Sprint("press ", e.Device, " ", e.ID, " ", e.Issued.Unix())
}

func (v visit) alarm(device *incident.Device, c reconcile.Copy) envelope.Envelope {
	if c.Authentic && device.Sender.MayHaveForgotten(c.Envelope) {
		if i := v.t.Linked(pressLink(c.Envelope)); i != nil {
			v.file(i, incident.CopyEvent, describe(c))
			return c.Acknowledgement()
		}
	}
	holder := v.People().Find(device.Holder)
	d := device.Sender.Offer(v.t.Now, v.For(holder).Rule, c)
	i := v.t.Linked(messageLink(device, d.Message))
	if i == nil {
		i = v.beginOrJoin(incident.Terminal, "")
		i.Device, i.Holder = device.Number, holder
	}
	v.file(i, incident.CopyEvent, describe(c))
	if v.t.Link(messageLink(device, d.Message), i.ID); c.Authentic {
		v.t.Link(pressLink(c.Envelope), i.ID)
	}
	v.carryOut(v.t, i, d)

	// An answer in a call is free. In text, only a message that still waits is worth one.
	if d.AskAgain && (c.Form == envelope.Voice || d.Verdict != reconcile.Join) {
		return v.askAgain(device)
	}
	if d.Best.Authentic {
		return d.Best.Acknowledgement()
	}
	return envelope.Envelope{}
}

func describe(c reconcile.Copy) string {
	if !c.Authentic {
		return "garbled or forged"
	}
	text := incident.Authentic + ": " + envelope.EventName(c.Code)
	if c.Place != nil {
		text += fmt.Sprintf(" at %.5f,%.5f", c.Place.Lat, c.Place.Lon)
	}
	return text
}

func (c *Centre) carryOut(t *dispatch.Turn, i *incident.Incident, d reconcile.Decision) {
	before := *i
	goBy(i, d.Best, t.Now)
	if d.Verdict != reconcile.Join {
		i.Add(t.Now, "", map[reconcile.Verdict]string{reconcile.Wait: "waiting", reconcile.Act: "decided", reconcile.Verified: "verified"}[d.Verdict], d.Why)
	}
	if d.AskAgain {
		i.Add(t.Now, "", "asked again", "")
	}
	const samePlaceKM = 0.05
	proven, told := i.Verified && !before.Verified, len(i.Alerts) > 0
	moved := i.Place != nil && (before.Place == nil || before.Place.KMTo(*i.Place) > samePlaceKM)
	var due bool
	switch {
	case i.State == incident.Closed: // It was taken for noise, and may have turned out to be real.
		due = proven
	case told: // What was told may have been wrong.
		due = proven && (moved || i.Event != before.Event)
	default:
		due = d.Verdict == reconcile.Act
	}
	if due {
		c.raise(t, i)
	} else {
		c.save(t, i)
	}
}

// goBy takes from a copy what can be believed. A garbled one never makes a drill.
func goBy(i *incident.Incident, c reconcile.Copy, now time.Time) {
	i.Event = "Alarm"
	if c.Authentic || c.Whole && c.Code/100 == 1 {
		i.Event = envelope.EventName(c.Code)
	}
	if (c.Authentic || c.Whole) && c.Place != nil && i.Radius == 0 { // A located phone knows its own accuracy.
		i.Place = &geo.Point{Lat: c.Place.Lat, Lon: c.Place.Lon}
	}
	if c.Authentic && !i.Verified {
		i.Verified, i.Drill, i.Issued, i.Late = true, c.Drill, c.Issued, now.Sub(c.Issued) > lateAfter
	}
}

// tick acts on a device's copies that have waited long enough.
func (c *Centre) tick(t *dispatch.Turn, device *incident.Device) {
	for _, d := range device.Sender.Tick(t.Now, c.For(c.People().Find(device.Holder)).Rule) {
		if i := t.Linked(messageLink(device, d.Message)); i != nil {
			c.carryOut(t, i, d)
		}
	}
}

// stranger takes an envelope that no enrolled device can have sent.
func (v visit) stranger(sealed envelope.Sealed, revoked incident.Device) {
	if !mayBeAlarm(sealed.Envelope) {
		return // It is left for the operator to read.
	}
	link := "stranger " + pressLink(sealed.Envelope)
	i := v.t.Linked(link)
	// Another id is another press, unless it is illegible or one of a flood.
	if last := v.unanswered(); i == nil && last != nil && (!sealed.Whole || last.Event == envelope.EventName(sealed.Code) && v.t.Now.Sub(last.Opened) < strangerPause) {
		i = last
	}
	isNew := i == nil
	if isNew {
		i = v.begin(incident.Terminal, "")
		i.Holder = cmp.Or(i.Holder, v.People().Find(revoked.Holder))
		goBy(i, reconcile.Copy{Envelope: sealed.Envelope, Whole: sealed.Whole}, v.t.Now)
	}
	why := "is not enrolled"
	if revoked.Number != 0 {
		why = "was revoked"
	}
	v.file(i, incident.CopyEvent, fmt.Sprintf("device %d %s", sealed.Device, why))
	if v.t.Link(link, i.ID); isNew {
		v.raise(v.t, i)
	}
}

// replyByText writes only to the holder's own address where there is one, so a
// replayed message cannot make us write to a stranger.
func (v visit) replyByText(device incident.Device, answer envelope.Envelope, about int) {
	to := v.From
	if holder := v.People().Find(device.Holder); holder != nil && v.People().Owner(to) != holder {
		to = cmp.Or(append(v.Router.Addresses(holder, v.Channel, true), to)...)
	}
	priority := replyPriority
	if device.Unit.Status.Conditions.Has(envelope.ClockInDoubt) { // A siren sounds nothing until it has the time.
		priority = alert.MaxPriority
	}
	id := fmt.Sprint("_reply-", device.Number, "-", about, "-", v.t.Now.Truncate(replyPause).Unix())
	v.t.Accept(&alert.Record{
		By: "centre", Incident: id,
		Alert: alert.Alert{
			ID: id, Kind: alert.Reply, Envelope: &answer, Texts: []alert.Text{{Body: "An answer to a device"}},
			Priority: priority, Start: v.t.Now, Expires: v.t.Now.Add(replyLife),
		},
		Waves: []alert.Wave{{
			Size:       1,
			Policy:     delivery.Policy{Until: sdk.Sent, Retry: delivery.Retry{Attempts: 3, Backoff: 5 * time.Second}},
			Recipients: []delivery.Recipient{{Target: "id:" + device.Holder, Device: device.Number, Ways: []delivery.Way{{Channel: v.Channel, Address: to}}}},
		}},
	})
}

// replyPriority is ahead of notices, and behind warnings and the alarms themselves.
const replyPriority = 6

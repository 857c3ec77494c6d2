package centre

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// isSirens reports whether an envelope is for [visit.siren], and so can never be
// taken for a garbled alarm.
func (v visit) isSirens(sealed envelope.Sealed) bool {
	if v.fields[sdk.FieldOnline] != "" || sealed.Whole && sealed.Kind.ForSirens() {
		return true
	}
	sender, _ := v.Register.Of(v.People().Owner(v.From))
	return sender.Role == incident.Siren
}

// siren takes a unit's message, and answers by the path that it came on. What is
// not authentic gets no answer, and is left for the operator to read.
func (v visit) siren(sealed envelope.Sealed) (reply sdk.Reply) {
	device, _ := v.t.Device(sealed.Device)
	if device.Role != incident.Siren {
		return reply
	}
	online, authentic := v.fields[sdk.FieldOnline] != "", v.vouches(&device, sealed)
	switch {
	case !authentic && online:
		return reply
	case !authentic:
		v.Unread = !device.Guard.Besieged(v.t.Now)
		v.saveDevice(v.t, device)
		return reply
	case sealed.Kind == envelope.Report, sealed.Kind == envelope.Patterns:
		if !v.hear(&device, sealed.Envelope, online) {
			return reply
		}
	case sealed.Kind != envelope.Hello || !online:
		return reply
	}
	answer := device.Unit.Answer(v.t.Now, sealed.Envelope)
	if online {
		reply.Text, _ = device.Seal(answer, envelope.Text) // If it cannot be signed, silence says as much.
	} else {
		v.replyByText(device, answer, sealed.ID)
	}
	return reply
}

// hear reports whether the message is worth an answer.
func (v visit) hear(device *incident.Device, e envelope.Envelope, online bool) bool {
	news := device.Unit.Hear(v.t.Now, v.Channel, e)
	if v.Unread = false; e.Kind == envelope.Report && e.Code != 0 {
		v.Answers = v.t.TakeReport(e, siren.Describe(e), v.Channel)
	}
	if news.OnSite {
		v.t.Audit(store.Act{At: v.t.Now, By: "id:" + device.Holder, Action: "use siren on site", Subject: device.Holder, Detail: siren.Describe(e)})
	}
	worth := online || news.Newest || device.Unit.AffordRepeat(v.t.Now)
	v.saveDevice(v.t, *device)
	return worth
}

// Await notes that a siren should speak of a command, or need not after all.
func (c *Centre) Await(t *dispatch.Turn, command envelope.Envelope, awaited bool) {
	device, found := t.Device(command.Device)
	if !found {
		return
	}
	if awaited {
		device.Unit.Await(t.Now, command)
	} else {
		device.Unit.Forget(command.Stamp())
	}
	c.saveDevice(t, device)
}

// WaysTo returns every way by which a stop can reach a siren, all at once.
func (c *Centre) WaysTo(target string) []delivery.Way {
	order := routing.Order{To: []string{target}, Together: func(caps sdk.Capabilities) bool { return len(caps.AddressKinds) > 0 && !isCall(caps) }}
	plan, err := c.Router.Plan(alert.Alert{Kind: alert.Order}, order, c.People(), c.Register)
	if err != nil || len(plan.Waves) == 0 { // It has left the directory.
		return nil
	}
	return plan.Waves[0].Recipients[0].Ways
}

// isCall is true of a channel that would only read an envelope out.
func isCall(caps sdk.Capabilities) bool { return caps.Digits || caps.Audio }

// ResetSiren clears the faults of a unit that have passed.
func (c *Centre) ResetSiren(t *dispatch.Turn, number int) {
	if device, found := t.Device(number); found {
		device.Unit.Reset(t.Now, c.Sirens)
		c.saveDevice(t, device)
	}
}

// addressSirens readies a plan's sirens, and returns the names of those that lack
// their pattern. It leaves out any that the alert has no pattern for.
func (c *Centre) addressSirens(a alert.Alert, plan *routing.Plan) (lacking []string) {
	idle := map[int]bool{}
	for w := range plan.Waves {
		wave := &plan.Waves[w]
		wave.Recipients = slices.DeleteFunc(wave.Recipients, func(r delivery.Recipient) bool {
			unwanted := r.Siren && wave.Signal == "" && a.Envelope == nil
			if unwanted {
				idle[r.Device] = true
			}
			return unwanted
		})
		for i := range wave.Recipients {
			if r := &wave.Recipients[i]; r.Siren && !c.addressSiren(a, wave, r) {
				lacking = append(lacking, strings.TrimPrefix(r.Target, "id:"))
			}
		}
	}
	if len(lacking) > 0 {
		plan.Warnings = append(plan.Warnings, fmt.Sprintf("%d sirens, such as %s, lack the pattern and will not sound", len(lacking), lacking[0]))
	}
	if len(idle) > 0 {
		plan.Waves = routing.Thin(plan.Waves, func(r delivery.Recipient) bool {
			delete(idle, r.Device) // Another route has a signal for it.
			return false
		})
	}
	if len(idle) > 0 {
		why := fmt.Sprintf("%d sirens are left out, as it has no signal", len(idle))
		if len(plan.Waves) == 0 {
			plan.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: why}
		}
		plan.Warnings = append(plan.Warnings, why)
	}
	return lacking
}

func (c *Centre) addressSiren(a alert.Alert, wave *alert.Wave, r *delivery.Recipient) (hasPattern bool) {
	wave.Signal = strings.ToLower(wave.Signal)
	if unit := c.Register.Unit(r.Device); a.Envelope == nil && unit.Lacks(wave.Signal) {
		r.Ways, r.Refusal = nil, fmt.Sprintf("the unit has no pattern %.40q, so nothing was sent", wave.Signal)
		return false
	}
	r.Ways = slices.DeleteFunc(r.Ways, func(way delivery.Way) bool { return isCall(c.Router.Channels[way.Channel]) })
	if a.Silent() && a.Envelope == nil {
		r.Until = sdk.Delivered
	}
	wave.Sirens = append(wave.Sirens, r.Device)
	return true
}

package centre

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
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

// A Register holds the devices that are enrolled now, so that routing need not
// ask the store. It holds no keys. The zero value is empty.
type Register struct {
	mu       sync.RWMutex
	byHolder map[string]incident.Enrolment
	units    map[int]siren.Unit
}

// Put takes note of a device as it is stored.
func (r *Register) Put(device incident.Device) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byHolder == nil {
		r.byHolder, r.units = map[string]incident.Enrolment{}, map[int]siren.Unit{}
	}
	e := device.Enrolment
	if e.Role == incident.Siren {
		r.units[e.Number] = device.Unit
	}
	if holder := directory.Fold(e.Holder); e.Revoked.IsZero() {
		r.byHolder[holder] = e
	} else if r.byHolder[holder].Number == e.Number {
		delete(r.byHolder, holder)
	}
}

// Of returns the device of a holder, who may be nil.
func (r *Register) Of(holder *directory.Entry) (incident.Enrolment, bool) {
	if holder == nil {
		return incident.Enrolment{}, false
	}
	return r.Find(holder.ID)
}

// Find returns the device that is enrolled for an id.
func (r *Register) Find(id string) (e incident.Enrolment, enrolled bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if len(r.byHolder) > 0 {
		e, enrolled = r.byHolder[directory.Fold(id)]
	}
	return e, enrolled
}

// SirenNumber returns the number of the siren that is enrolled for an id, or 0.
func (r *Register) SirenNumber(id string) int {
	if e, _ := r.Find(id); e.Role == incident.Siren {
		return e.Number
	}
	return 0
}

// Unit returns what is known of a siren, to be read only.
func (r *Register) Unit(number int) siren.Unit {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.units[number]
}

// All lists the devices by number.
func (r *Register) All() []incident.Enrolment {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.SortedFunc(maps.Values(r.byHolder), func(a, b incident.Enrolment) int { return a.Number - b.Number })
}

// DeviceSubject and a number announce to the other nodes that a device has changed.
const DeviceSubject = "device "

func (c *Centre) saveDevice(t *dispatch.Turn, device incident.Device) {
	t.SaveDevice(device, device.Sender.Due(c.For(c.People().Find(device.Holder)).Rule))
	t.Announce(DeviceSubject + strconv.Itoa(device.Number))
	t.After(func() {
		if c.Register.Put(device); device.Role == "" { // Only a terminal has anything due.
			c.Changed()
		}
	})
}

// Enrol gives a holder a device, with a new number and key.
func (c *Centre) Enrol(t *dispatch.Turn, holder string, role incident.Role) (incident.Device, error) {
	enrolment := incident.Enrolment{Number: t.LastDevice() + 1, Holder: holder, Role: role, Enrolled: t.Now}
	device := incident.Device{Enrolment: enrolment, Key: envelope.NewKey().Reveal()}
	if _, enrolled := c.Register.Find(holder); enrolled {
		return device, fmt.Errorf("%q has a device already; revoke it first", holder)
	}
	if device.Number > envelope.MaxDevice {
		return device, fmt.Errorf("all %d device numbers have been given out", envelope.MaxDevice)
	}
	c.saveDevice(t, device)
	return device, nil
}

// Revoke ends the trust in a holder's device, and reports whether there was one.
func (c *Centre) Revoke(t *dispatch.Turn, holder string) bool {
	enrolment, _ := c.Register.Find(holder)
	device, found := t.Device(enrolment.Number)
	if found {
		device.Revoked = t.Now
		c.saveDevice(t, device)
	}
	return found
}

// Rekey gives a holder's device its next key. The old one holds until the device uses that.
func (c *Centre) Rekey(t *dispatch.Turn, enrolled incident.Enrolment) (key string, ok bool) {
	device, found := t.Device(enrolled.Number)
	if !found || !device.Revoked.IsZero() {
		return "", false
	}
	device.Rekey(t.Now)
	c.saveDevice(t, device)
	return device.NextKey, true
}

// vouches is [incident.Device.Vouches], for a device that may have just been given its next key.
func (v visit) vouches(device *incident.Device, sealed envelope.Sealed) bool {
	if device.AdoptKey(v.t.Now, sealed) {
		v.saveDevice(v.t, *device)
		v.t.Audit(store.Act{At: v.t.Now, By: "centre", Action: "end old key of device", Subject: device.Holder, Detail: strconv.Itoa(device.Number)})
	}
	return device.Vouches(v.t.Now, sealed)
}

// Address marks the recipients that are devices. A device reports whatever it
// acts on, so nothing less counts as done. It returns the names of the sirens that
// lack their pattern.
func (c *Centre) Address(a alert.Alert, plan *routing.Plan) (lacking []string) {
	for _, wave := range plan.Waves {
		for i := range wave.Recipients {
			r := &wave.Recipients[i]
			id, inDirectory := strings.CutPrefix(r.Target, "id:")
			device, enrolled := c.Register.Find(id)
			if !inDirectory || !enrolled || device.Role == incident.Station {
				continue
			}
			if r.Device, r.Until, r.Siren = device.Number, sdk.Confirmed, device.Role == incident.Siren; !r.Siren {
				c.stage(r.Ways, a.Code, c.For(c.People().Find(id)).BothPaths())
			}
		}
	}
	return c.addressSirens(a, plan)
}

// stage leaves digits until last for a notice with no code, of which they would
// say nothing but that it exists.
func (c *Centre) stage(ways []delivery.Way, code int, together bool) {
	const last = 100
	for i, way := range ways {
		if together {
			ways[i].Stage = 0
		} else if code == 0 && c.Router.Channels[way.Channel].Digits {
			ways[i].Stage += last
		}
	}
	slices.SortStableFunc(ways, func(a, b delivery.Way) int { return a.Stage - b.Stage })
}

// An Overdue is a path by which a terminal should have reported.
type Overdue struct {
	Holder string
	Path   envelope.Form
	Since  time.Time
}

// Overdue allows each report a tenth of its period, and at least the deadline, to arrive.
func (c *Centre) Overdue(now time.Time) (all []Overdue) {
	for _, device := range c.Register.All() {
		if device.Role != "" {
			continue
		}
		terms := c.For(c.People().Find(device.Holder))
		for _, path := range terms.TestBy {
			since, tested := device.Tested[path]
			if !tested {
				since = device.Enrolled
			}
			if now.Sub(since) > terms.TestEvery+max(terms.TestEvery/10, terms.Deadline) {
				all = append(all, Overdue{device.Holder, path, since})
			}
		}
	}
	return all
}

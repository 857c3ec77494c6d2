package control

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// Enrolled is all that a new device must be told. Its key is shown this once.
type Enrolled struct {
	Number    int               `json:"number"`
	Holder    string            `json:"holder"`
	Key       string            `json:"key,omitempty"`
	Phone     string            `json:"phone,omitempty" doc:"The holder's first, which the device is taken to have."`
	Centre    map[string]string `json:"centre" doc:"The centre's addresses, by path."`
	Copies    string            `json:"copies,omitempty"`
	Trust     envelope.Form     `json:"trust,omitempty"`
	Wait      string            `json:"wait,omitempty"`
	Restart   bool              `json:"restart"`
	Requests  int               `json:"requests"`
	Deadline  string            `json:"deadline,omitempty"`
	TestEvery string            `json:"test_every"`
}

// Enrol gives an entry of the directory a device.
func (g *Gateway) Enrol(ctx context.Context, by access.Actor, id string, role incident.Role) (Enrolled, error) {
	if err := require(by, access.Admin, "enrol a device"); err != nil {
		return Enrolled{}, err
	}
	holder, err := g.Entry(by, id)
	if err != nil {
		return Enrolled{}, err
	}
	defer g.Engine.Settle(ctx)
	// One at a time, since the register learns of a device only after its commit.
	g.editing.Lock()
	defer g.editing.Unlock()
	c, device := g.centre.Load(), incident.Device{}
	if role == incident.Siren && c.Sirens.Centre == (siren.Settings{}).Centre {
		return Enrolled{}, refuse(Conflict, "the unit would have nowhere to report; set sirens.centre.link, .sms or .mail in the config, and reload")
	}
	if role == "" && c.Numbers.Voice == "" && c.Numbers.Text == "" {
		return Enrolled{}, refuse(Conflict, "the terminal would have nowhere to call; set alarms.numbers.voice and .text in the config, and reload")
	}
	if err := g.Engine.Do(context.WithoutCancel(ctx), func(t *dispatch.Turn) (err error) {
		if device, err = c.Enrol(t, holder.ID, role); err != nil {
			return Refusal{Conflict, err}
		}
		audit(t, by, "enrol device", holder.ID, strconv.Itoa(device.Number))
		return nil
	}); err != nil {
		return Enrolled{}, err
	}
	terms, canonical := c.For(holder), c.Router.Region.Canonical
	e := Enrolled{Number: device.Number, Holder: holder.ID, Key: device.Key, Phone: cmp.Or(holder.Phones...)}
	switch at := c.Sirens.Centre; role {
	case incident.Station:
		e.Centre = map[string]string{}
	case incident.Siren:
		e.Centre = map[string]string{"link": at.Link, "sms": canonical(at.SMS), "mail": at.Mail}
		e.TestEvery = c.Sirens.ReportEvery.String()
	default:
		e.Centre = map[string]string{"voice": canonical(c.Numbers.Voice), "text": canonical(c.Numbers.Text)}
		e.Copies, e.Trust, e.Wait, e.Restart = string(terms.Mode), terms.Trust, terms.Wait.String(), terms.Restart
		e.Requests, e.Deadline, e.TestEvery = terms.Requests, terms.Deadline.String(), terms.TestEvery.String()
	}
	return e, nil
}

// Revoke ends the trust in a holder's device. Its alarms are unverified from then on.
func (g *Gateway) Revoke(ctx context.Context, by access.Actor, id string) error {
	if err := require(by, access.Admin, "revoke a device"); err != nil {
		return err
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		if !g.centre.Load().Revoke(t, id) {
			return noSuchDevice(id)
		}
		audit(t, by, "revoke device", id, "")
		return nil
	})
}

func noSuchDevice(id string) error {
	return refuse(NotFound, "no device is enrolled for %.130q; see `hayagane device list`", id)
}

// Rekeyed is a device's next key, which is shown this once.
type Rekeyed struct {
	Number int    `json:"number"`
	Holder string `json:"holder"`
	Key    string `json:"key,omitempty"`
}

// Rekey gives a terminal or a siren a new key. The old one holds until the first
// message under the new, so the device is never left untrusted.
func (g *Gateway) Rekey(ctx context.Context, by access.Actor, id string) (Rekeyed, error) {
	if err := require(by, access.Admin, "change a device's key"); err != nil {
		return Rekeyed{}, err
	}
	device, _ := g.register.Find(id)
	if device.Role == incident.Station {
		return Rekeyed{}, refuse(Conflict, "%q is a district station, whose neighbours know its key too; use `hayagane district rekey`", device.Holder)
	}
	rekeyed := Rekeyed{Number: device.Number, Holder: device.Holder}
	err := g.Engine.Do(context.WithoutCancel(ctx), func(t *dispatch.Turn) error {
		var enrolled bool
		if rekeyed.Key, enrolled = g.centre.Load().Rekey(t, device); !enrolled {
			return noSuchDevice(id)
		}
		audit(t, by, "rekey device", device.Holder, strconv.Itoa(device.Number))
		return nil
	})
	return rekeyed, err
}

// Devices lists the enrolled devices by number.
func (g *Gateway) Devices(after int64, limit int) Page[incident.Enrolment] {
	var rest []incident.Enrolment
	for _, device := range g.register.All() {
		if int64(device.Number) > after && len(rest) <= limit {
			rest = append(rest, device)
		}
	}
	return pageOf(rest, limit, func(e incident.Enrolment) (incident.Enrolment, any) { return e, e.Number })
}

func (g *Gateway) overdue(now time.Time) (faults []Fault) {
	for _, o := range g.centre.Load().Overdue(now) {
		faults = append(faults, Fault{
			Kind: "device", Subject: "id:" + o.Holder + " by " + string(o.Path), Down: true,
			Detail: "no test report since " + o.Since.Format(time.RFC3339) + "; check its power and that path",
		})
	}
	return faults
}

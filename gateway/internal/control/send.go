package control

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/store"
	strict "github.com/hayagane/hayagane/sdk/config"
)

// Accepted says that an alert is on disk, and what will become of it.
type Accepted struct {
	ID string `json:"id"`
	// Repeat is set if it had been accepted before, so nothing more was sent.
	Repeat     bool        `json:"repeat,omitempty"`
	State      alert.State `json:"state,omitempty" doc:"Left out on a repeat."`
	Reason     string      `json:"reason,omitempty"`
	Recipients int         `json:"recipients"`
	Replaces   []string    `json:"replaces,omitempty" doc:"The alerts that it stops."`
	Warnings   []string    `json:"warnings,omitempty"`
}

// A draft is an alert that has been planned and not yet stored.
type draft struct {
	*alert.Record
	order    routing.Order
	verdicts []routing.Verdict
	// lacking names the sirens that do not have its signal.
	lacking []string
	// matched are the topics that it was routed by.
	matched []alert.Topic
	// replacing is how the alerts that it replaces are to end.
	replacing delivery.Stop
	// provided is asked in the same transaction, unless the alert is a repeat, and may refuse it.
	provided func(*dispatch.Turn) error
	// alongside is stored in the same transaction.
	alongside func(*dispatch.Turn)
}

// Send accepts an alert. With an id it is safe to repeat.
func (g *Gateway) Send(ctx context.Context, by access.Actor, request alert.Request) (Accepted, error) {
	if err := require(by, access.Drill, "send"); err != nil {
		return Accepted{}, err
	}
	d, err := g.draft(ctx, by, request, alert.Warning)
	if err == nil {
		err = cmp.Or(requireFor(by, d.Drill, "send"), d.refuseLacking(by), g.takePlace(ctx, &d, request.Replaces))
	}
	if err == nil {
		err = d.checkArming(by, request.Arming)
	}
	if err != nil {
		// What was accepted once stays accepted, though the config or the time has moved on.
		if earlier, found := g.repeatOf(ctx, request.ID, digestOf(request)); found {
			return earlier, nil
		}
		return Accepted{}, err
	}
	return g.accept(ctx, by, d)
}

// takePlace has a draft replace the alert with an id, unless that is empty.
func (g *Gateway) takePlace(ctx context.Context, d *draft, id string) error {
	if id == "" {
		return nil
	}
	old, err := g.find(ctx, id)
	switch {
	case err != nil:
		return err
	case old.Drill != d.Drill:
		return refuse(Invalid, "replaces: a drill and a live alert cannot replace each other; cancel the one, and send the other")
	case old.Status.ReplacedBy != "":
		return refuse(Conflict, "%s has been replaced by %s already; name that one", id, old.Status.ReplacedBy)
	case d.Unsent != nil:
		return refuse(Invalid, "it would go to nobody, so %s stays: %s", id, d.Unsent.Reason)
	}
	d.Incident, d.Replaces = old.Incident, []string{id}
	return nil
}

// NewID returns an id for an alert that has none. Ids rise with time, so that a burst of
// them touches few pages of the store's index.
func NewID() string {
	const letters = "abcdefghijklmnopqrstuvwxyz234567"
	id := time.Now().UTC().AppendFormat(make([]byte, 0, 28), "20060102-150405.000")
	id[len(id)-4] = '-'
	for random := rand.Uint64(); len(id) < cap(id); random /= 32 {
		id = append(id, letters[random%32])
	}
	return string(id)
}

func digestOf(request alert.Request) string {
	request.Arming = ""
	encoded, _ := json.Marshal(request) // It holds only strings and numbers.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:16])
}

// compose turns a request into an alert that has no plan yet.
func (g *Gateway) compose(ctx context.Context, c *config.Config, by access.Actor, given alert.Request) (draft, routing.Order, error) {
	request, err := given.Resolve(c.Templates)
	if err != nil {
		return draft{}, routing.Order{}, invalid(err)
	}
	order := routing.Order{To: request.To, Policy: request.Policy, Priority: request.Priority, Signal: request.Signal}
	moment := now()
	a, err := request.Alert(moment, c.Defaults())
	if err != nil {
		return draft{}, order, invalid(err)
	}
	if a.Topics[0].Area, err = c.Router.ReadArea(request.Area); err != nil {
		return draft{}, order, invalid(strict.Below(err, "area"))
	}
	if a.Texts[0].Audio, err = g.findMedia(ctx, "audio", request.Audio); err != nil {
		return draft{}, order, err
	}
	if a.Image, err = g.findMedia(ctx, "image", request.Image); err != nil {
		return draft{}, order, err
	}
	a.Sender, a.Audible = by.Name, a.Drill && request.Arming != "" // Send checks the arming.
	a.Scheduled = by.Automatic && request.Start != ""
	var digest string
	if a.ID == "" { // Nothing can repeat it.
		a.ID = NewID()
	} else {
		digest = digestOf(given)
	}
	d := draft{Record: &alert.Record{Alert: a, Digest: digest, By: by.Name, Own: true, Incident: a.ID}}
	if !moment.Before(a.Expires) {
		d.Unsent = &alert.Unsent{State: alert.Expired, Reason: "it had expired when it arrived"}
	}
	return d, order, nil
}

func (g *Gateway) draft(ctx context.Context, by access.Actor, request alert.Request, kind alert.Kind) (draft, error) {
	c := g.config.Load()
	d, order, err := g.compose(ctx, c, by, request)
	if err != nil {
		return d, err
	}
	d.Kind = kind
	if err = g.route(c, &d, order); err == nil {
		d.review(c, by)
	}
	return d, err
}

// route gives a draft its waves, unless it is not to be sent anyway.
func (g *Gateway) route(c *config.Config, d *draft, order routing.Order) error {
	plan, err := c.Router.Plan(d.Alert, order, g.people.Load(), &g.register)
	if err != nil {
		return invalid(err)
	}
	d.order, d.lacking = order, g.centre.Load().Address(d.Alert, &plan)
	d.Priority, d.verdicts, d.matched = plan.Priority, plan.Verdicts, plan.Topics
	if d.Unsent == nil {
		d.Waves, d.Unsent, d.Warnings = plan.Waves, plan.Unsent, append(d.Warnings, plan.Warnings...)
	}
	return nil
}

// review holds a finished draft for approval if it needs that, and warns of
// texts that a channel will cut.
func (d *draft) review(c *config.Config, by access.Actor) {
	rule, total := c.Approval, d.First(len(d.Waves))-1
	d.Status.Held = total > 0 && !by.Automatic && !slices.Contains(rule.Except, by.Name) &&
		(rule.AboveRecipients != nil && total > *rule.AboveRecipients || rule.FromPriority != nil && d.Priority >= *rule.FromPriority)

	for _, text := range d.Texts {
		if short := dispatch.NoticeText(text.Body); short != text.Body && d.isFor(func(r delivery.Recipient) bool { return r.Device != 0 && !r.Siren }) {
			d.Warnings = append(d.Warnings, fmt.Sprintf("emergency terminals get only %q; put what to do first, or give a code that they have words for", short))
		}
	}
	for channel, caps := range c.Router.Channels {
		tooLong := func(text alert.Text) bool {
			_, shortened := d.Compose(c.Phrases, alert.Wording{Language: text.Language, MaxText: caps.MaxText, ReplyCode: "0000"})
			return shortened
		}
		if caps.MaxText > 0 && slices.ContainsFunc(d.Texts, tooLong) && d.uses(channel) {
			d.Warnings = append(d.Warnings, fmt.Sprintf("%s carries %d characters, so the end of the text is cut there", channel, caps.MaxText))
		}
	}
}

func (d *draft) uses(channel string) bool {
	return d.isFor(func(r delivery.Recipient) bool {
		return slices.ContainsFunc(r.Ways, func(way delivery.Way) bool { return way.Channel == channel })
	})
}

func (d *draft) isFor(some func(delivery.Recipient) bool) bool {
	return slices.ContainsFunc(d.Waves, func(wave alert.Wave) bool { return slices.ContainsFunc(wave.Recipients, some) })
}

// accept stores a draft, and stops what it replaces, in one transaction.
func (g *Gateway) accept(ctx context.Context, by access.Actor, d draft) (Accepted, error) {
	for _, date := range []time.Time{d.Start, d.Expires} {
		if date.Year() < 1970 || date.Year() > 9000 {
			return Accepted{}, refuse(Invalid, "its start or expiry is in the year %d; check the date, or leave it out", date.Year())
		}
	}
	accepted := Accepted{ID: d.ID, Recipients: d.Size(), Replaces: d.Replaces, Warnings: d.Warnings}
	accepted.State, accepted.Reason = d.StateAt(now(), accepted.Recipients)
	action, detail := "send", fmt.Sprintf("%s; priority %d, %d recipients", accepted.State, d.Priority, accepted.Recipients)
	if d.Audible {
		action = "send audible drill"
	} else if d.Drill {
		action = "send drill"
	}

	var earlier *Accepted
	err := g.Engine.DoFor(ctx, d.ID, func(t *dispatch.Turn) (err error) {
		if d.provided != nil {
			if _, taken := t.Alert(d.ID); !taken {
				err = d.provided(t)
			}
		}
		if err != nil || !t.Accept(d.Record) {
			if stored, found := t.Alert(d.ID); found {
				earlier, err = repeat(stored, d.Digest)
			}
			return err
		}
		audit(t, by, action, d.ID, detail)
		if !d.Status.Held {
			replace(t, d.Record, d.replacing)
		}
		if d.alongside != nil {
			d.alongside(t)
		}
		return nil
	})
	if err != nil {
		return Accepted{}, err
	}
	if earlier != nil {
		return *earlier, nil
	}
	g.metrics.alerts.WithLabelValues(string(accepted.State)).Inc()
	if accepted.State == alert.Unrouted {
		g.log.Error("an alert went to nobody", "alert", accepted.ID, "reason", accepted.Reason)
	}
	return accepted, nil
}

// replace stops the alerts that a record replaces.
func replace(t *dispatch.Turn, record *alert.Record, how delivery.Stop) {
	for _, id := range record.Replaces {
		if old, found := t.Find(id); found && (old.Unsent == nil || old.Unsent.State == alert.Unrouted) {
			if old.Status.Stop == nil {
				old.Status.ReplacedBy = record.ID
			}
			t.Stop(old, cmp.Or(how, delivery.Stop{State: delivery.Superseded, Reason: "replaced by " + record.ID}))
			// One that an Update has replaced is stopped already, but its sirens are not.
			if record.Kind == alert.AllClear || record.Kind == alert.Cancel {
				t.Silence(old)
			}
		}
	}
}

func repeat(stored *alert.Record, digest string) (*Accepted, error) {
	if stored.Digest != digest {
		return nil, refuse(Conflict, "the id %q belongs to an alert with other content; give this one its own", stored.ID)
	}
	return &Accepted{ID: stored.ID, Repeat: true, Recipients: stored.Size()}, nil
}

func (g *Gateway) repeatOf(ctx context.Context, id, digest string) (Accepted, bool) {
	if stored, err := g.find(ctx, id); err == nil {
		// What a read shows may not have reached the standby yet.
		if earlier, err := repeat(stored, digest); err == nil && g.Engine.Sync(ctx) == nil {
			return *earlier, true
		}
	}
	return Accepted{}, false
}

// find reads a record for the caller to keep.
func (g *Gateway) find(ctx context.Context, id string) (record *alert.Record, err error) {
	err = g.readAlert(ctx, id, func(_ *store.View, found *alert.Record) error {
		record = found
		return nil
	})
	return record, err
}

func (g *Gateway) readAlert(ctx context.Context, id string, look func(*store.View, *alert.Record) error) error {
	if !alert.ValidID(id) {
		return noSuchAlert(id)
	}
	return g.store.Read(ctx, func(v *store.View) error {
		record, found := v.Alert(id)
		if !found {
			return noSuchAlert(id)
		}
		return look(v, record)
	})
}

func (g *Gateway) changeAlert(ctx context.Context, id string, change func(*dispatch.Turn, *alert.Record) error) error {
	if !alert.ValidID(id) {
		return noSuchAlert(id)
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		record, found := t.Find(id)
		if !found {
			return noSuchAlert(id)
		}
		return change(t, record)
	})
}

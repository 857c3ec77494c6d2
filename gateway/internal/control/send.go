package control

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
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

func digestOf(request alert.Request) string {
	request.Arming = ""
	encoded, _ := json.Marshal(request) // It holds only strings and numbers.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:16])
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

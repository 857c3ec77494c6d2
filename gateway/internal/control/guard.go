package control

import (
	"cmp"
	"context"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
)

// Cancel stops an alert: once it returns, no attempt of that alert starts. It
// is safe to repeat, and clears the fault of an alert that went to nobody.
func (g *Gateway) Cancel(ctx context.Context, by access.Actor, id, reason string) error {
	stop := delivery.Stop{State: delivery.Cancelled, Reason: "cancelled by " + by.Name}
	if reason = alert.OneLine(reason); reason != "" {
		stop.Reason += ": " + reason
	}
	return g.changeAlert(ctx, id, func(t *dispatch.Turn, record *alert.Record) error {
		if err := requireFor(by, record.Drill, "cancel"); err != nil {
			return err
		}
		if latest := latestOf(t, record); latest != record && latest.Status.Stop == nil {
			return refuse(Conflict, "%s has been replaced by %s, which goes on; name that one", id, latest.ID)
		}
		if t.Stop(record, stop) {
			audit(t, by, "cancel", id, reason)
		}
		return nil
	})
}

// latestOf follows an alert's Updates to the last.
func latestOf(t *dispatch.Turn, record *alert.Record) *alert.Record {
	for record.Status.ReplacedBy != "" && record.Status.Stop.State == delivery.Superseded {
		next, found := t.Find(record.Status.ReplacedBy)
		if !found {
			break
		}
		record = next
	}
	return record
}

// Approve lets a held alert go. It takes a dispatcher other than the sender,
// or an override: a reason why no second person could be had.
func (g *Gateway) Approve(ctx context.Context, by access.Actor, id, override string) error {
	if err := require(by, access.Dispatcher, "approve"); err != nil {
		return err
	}
	override = alert.OneLine(override)
	return g.changeAlert(ctx, id, func(t *dispatch.Turn, record *alert.Record) error {
		if record.Status.ApprovedBy != "" {
			return nil
		}
		if state, reason := record.StateAt(t.Now, 1); state != alert.Held {
			return refuse(Conflict, "the alert is not waiting for approval: %s", cmp.Or(reason, "it needed none"))
		}
		switch {
		case by.Name != record.By:
			audit(t, by, "approve", id, override)
		case override != "":
			audit(t, by, "override approval", id, override)
			t.After(func() { g.log.Warn("approval was overridden", "alert", id, "by", by.Name) })
		default:
			return refuse(Forbidden, "%q sent this alert, so someone else must approve it; if nobody can, override with a reason", by.Name)
		}
		t.Release(record, by.Name)
		replace(t, record, delivery.Stop{})
		return nil
	})
}

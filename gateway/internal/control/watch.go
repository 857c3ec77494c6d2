package control

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const (
	watchInterval = time.Second
	// outagesOwner keeps, by the id of its alert, each outage that has not been called off.
	outagesOwner = "outages"
	// settleTime is how long something must work to count as restored. Without
	// it, a plugin in a crash loop would never be down for long enough to report.
	settleTime = 10 * time.Second
	// unroutedPause spares the duty officer a call for every alert in a feed.
	unroutedPause = 10 * time.Minute
)

// An outage is a run of time in which something was down.
type outage struct {
	Fault
	began, lastSeen time.Time
	// raised is the id of its alert, once there is one.
	raised string
}

// faultWords hold the events that routes match, and what the texts say of the subject.
var faultWords = map[string]struct{ down, restored, isDown, isRestored string }{
	"channel": {"Channel Down", "Channel Restored", " is down", " works again"},
	"device":  {"Device Down", "Device Restored", " is down", " works again"},
	"feed":    {"Feed Stale", "Feed Restored", " is down", " works again"},
	"node":    {"Node Down", "Node Restored", "", ": cleared"},
	"siren":   {"Siren Fault", "Siren Restored", "", ": cleared"},
}

// Watch raises an alert, through the ordinary routes, for whatever goes down
// and comes back and for alerts that went to nobody. Of several nodes, the one that leads
// does so. It returns when ctx ends.
func (g *Gateway) Watch(ctx context.Context) {
	var outages map[[2]string]*outage
	unrouted := unroutedWatch{since: now()}
	every(ctx, watchInterval, func(moment time.Time) {
		if !g.Engine.Leads() {
			outages, unrouted.since = nil, moment.Add(-2*cluster.Lease)
			return
		}
		if outages == nil {
			if outages = g.raisedOutages(ctx, moment); outages == nil {
				return
			}
		}
		for _, fault := range g.faults(moment) {
			if key := [2]string{fault.Kind, fault.Subject}; fault.Down && fault.Kind != "store" {
				if outages[key] == nil {
					outages[key] = &outage{began: moment}
				}
				outages[key].Fault, outages[key].lastSeen = fault, moment
			}
		}
		maps.DeleteFunc(outages, func(_ [2]string, o *outage) bool { return g.report(ctx, o, moment) })
		g.reportUnrouted(ctx, &unrouted, moment)
	})
}

// raisedOutages returns those that have been told of and not yet called off, or nil on failure.
func (g *Gateway) raisedOutages(ctx context.Context, now time.Time) map[[2]string]*outage {
	outages := map[[2]string]*outage{}
	if g.store.Read(ctx, func(v *store.View) error {
		for id, what := range v.State(outagesOwner) {
			kind, subject, _ := strings.Cut(string(what), " ")
			outages[[2]string{kind, subject}] = &outage{Fault: Fault{Kind: kind, Subject: subject}, began: now, lastSeen: now, raised: id}
		}
		return nil
	}) != nil {
		return nil
	}
	return outages
}

func every(ctx context.Context, interval time.Duration, do func(now time.Time)) {
	for ctx.Err() == nil {
		do(now())
		select {
		case <-ctx.Done():
		case <-time.After(interval):
		}
	}
}

// report tells of an outage's beginning or end when that is due, and returns
// whether it is over. What cannot be stored is tried again the next time.
func (g *Gateway) report(ctx context.Context, o *outage, now time.Time) (over bool) {
	c, words := g.config.Load(), faultWords[o.Kind]
	o.began, o.lastSeen = notAfter(o.began, now), notAfter(o.lastSeen, now)
	switch {
	case now.Sub(o.lastSeen) >= settleTime:
		if o.raised == "" {
			return true
		}
		_, err := g.raise(ctx, o.Fault, words.restored, fmt.Sprintf("%s: %s %s%s.", c.Name, o.Kind, o.Subject, words.isRestored), o.raised)
		return err == nil
	case o.raised == "" && (o.sudden || o.lastSeen.Sub(o.began) >= c.FaultAfter):
		o.raised, _ = g.raise(ctx, o.Fault, words.down, fmt.Sprintf("%s: %s %s%s: %s", c.Name, o.Kind, o.Subject, words.isDown, alert.OneLine(o.Detail)), "")
	}
	return false
}

// notAfter keeps a clock that is set back from putting off the news.
func notAfter(at, limit time.Time) time.Time {
	if at.After(limit) {
		return limit
	}
	return at
}

type unroutedWatch struct {
	since, quietUntil time.Time
	// seen is the engine's count at the last look, and told the Seq of the last that was told of.
	seen, told int64
}

func (g *Gateway) reportUnrouted(ctx context.Context, w *unroutedWatch, now time.Time) {
	w.since, w.quietUntil = notAfter(w.since, now), notAfter(w.quietUntil, now.Add(unroutedPause))
	// A read would empty the journal, so none is made without cause.
	unsent := g.Engine.Unsent()
	if now.Before(w.quietUntil) || unsent == w.seen && !g.store.Shared() {
		return
	}
	var latest []alert.Record
	if g.store.Read(ctx, func(v *store.View) error {
		latest = v.Flagged(alert.Unrouted, w.since, 1)
		return nil
	}) != nil {
		return
	}
	if len(latest) == 0 || latest[0].Accepted.Before(w.since) || latest[0].Seq <= w.told {
		w.seen = unsent
		return
	}
	text := fmt.Sprintf("%s: the alert %s went to nobody: %s", g.config.Load().Name, latest[0].ID, alert.OneLine(latest[0].Texts[0].Body))
	if _, err := g.raise(ctx, Fault{Kind: "alert"}, "Alert Unrouted", text, ""); err == nil {
		w.since, w.told, w.quietUntil = latest[0].Accepted, latest[0].Seq, now.Add(unroutedPause)
	}
}

// raise sends a fault alert, in place of an earlier one unless that is empty.
func (g *Gateway) raise(ctx context.Context, about Fault, event, text, replaces string) (id string, err error) {
	by := access.System("fault", about.Kind)
	d, err := g.draft(ctx, by, alert.Request{Template: alert.Template{Text: text, Language: "en", Event: event}}, alert.Fault)
	if err != nil {
		return "", err
	}
	if replaces != "" {
		d.Incident, d.Replaces = replaces, []string{replaces}
	}
	// A fault that reaches nobody must not raise a fault of its own, for ever.
	if d.Unsent != nil {
		d.Unsent.State = alert.Ignored
	}
	d.alongside = func(t *dispatch.Turn) {
		if replaces != "" {
			t.SetState(outagesOwner, replaces, nil)
		} else if about.Subject != "" {
			t.SetState(outagesOwner, d.ID, []byte(about.Kind+" "+about.Subject))
		}
	}
	accepted, err := g.accept(ctx, by, d)
	return accepted.ID, err
}

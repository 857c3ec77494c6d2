package control

import (
	"context"
	"errors"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const (
	schedulesOwner = "schedules"
	// scheduleLead hands an occurrence over early, so that it starts on the dot.
	scheduleLead = 2 * time.Second
	// Progress that lies further ahead than scheduleSlack was made by a wrong clock. What was sent by it keeps its id.
	scheduleSlack = time.Minute
)

// RunSchedules sends each schedule's alerts until ctx ends. An occurrence that
// was missed while the gateway was down is sent if it has not expired, and
// recorded as expired if it has. A new or changed schedule starts from now.
func (g *Gateway) RunSchedules(ctx context.Context) {
	var done map[string][]byte // By name: the last occurrence dealt with.
	every(ctx, time.Second, func(moment time.Time) {
		if done == nil && g.store.Glance(ctx, func(v *store.View) error {
			done = v.State(schedulesOwner)
			return nil
		}) != nil {
			done = nil
			return
		}
		wanted := map[string]bool{}
		for name, schedule := range g.config.Load().Schedules {
			key := name + " " + schedule.String()
			wanted[key] = true
			last, err := time.Parse(time.RFC3339Nano, string(done[key]))
			if err != nil || last.Sub(moment) > scheduleSlack {
				last = moment
			}
			g.mark(ctx, done, key, g.fire(ctx, name, schedule, last, moment).Format(time.RFC3339Nano))
		}
		for key := range done {
			if !wanted[key] {
				g.mark(ctx, done, key, "")
			}
		}
	})
}

// mark saves progress. Should that fail, ids still keep an occurrence from going twice.
func (g *Gateway) mark(ctx context.Context, done map[string][]byte, key, value string) {
	if string(done[key]) == value || g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		t.SetState(schedulesOwner, key, []byte(value))
		return nil
	}) != nil {
		return
	}
	if done[key] = []byte(value); value == "" {
		delete(done, key)
	}
}

// fire sends the occurrences after last that are due, and returns the new last.
func (g *Gateway) fire(ctx context.Context, name string, schedule config.Schedule, last, now time.Time) time.Time {
	if oldest := now.Add(-alert.MaxLife); last.Before(oldest) {
		last = oldest
	}
	for {
		next := schedule.Next(last).UTC()
		if next.IsZero() || next.After(now.Add(scheduleLead)) {
			return last
		}
		request := schedule.Alert
		request.ID, request.Start = name+next.Format("-20060102T150405Z"), next.Format(time.RFC3339)
		_, err := g.Send(ctx, access.System("schedule", name), request)
		if _, refused := errors.AsType[Refusal](err); refused {
			g.log.Error("a scheduled alert was refused", "schedule", name, "cause", err)
		} else if err != nil {
			return last
		}
		last = next
	}
}

package dispatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	maxChannelState = 2 << 20
	starting        = "starting"
)

// channel is the engine's end of one plugin: it turns what the plugin says
// into work for the next turn.
type channel struct {
	engine *Engine
	name   string
	busy   atomic.Int64
	// owed says that there is a new withdrawal or report to tell.
	owed chan struct{}
	// wanted says that the plugin may now be this node's to run.
	wanted chan struct{}
	gate   gate
	// releases counts the calls of [channel.release] that have yet to be served.
	releases atomic.Int64

	// These are guarded by the engine's mutex.
	line        host.Line
	description host.Description
	// endLife stops what runs beside the plugin.
	endLife context.CancelFunc
	// closing is set from when the plugin is asked to close until it has.
	closing bool
	// reported is the plugin's own word, which counts only while it has a line.
	reported sdk.Health
	watched
	addresses map[string]*watched
	pinned    *quality.Grade
	// seated is set while this is the one node to run it. endHosting is nil unless it does.
	seated     bool
	endHosting context.CancelFunc
	remote     []remoteStatus

	// These belong to the goroutine that takes the turns.
	flights     map[string]*flight
	preemptedAt time.Time
}

func newChannel(e *Engine, name string) *channel {
	c := &channel{
		engine: e, name: name, reported: sdk.Health{Status: sdk.Up},
		addresses: map[string]*watched{}, flights: map[string]*flight{},
		owed: make(chan struct{}, 1), wanted: make(chan struct{}, 1), endLife: func() {},
	}
	c.set(e.clock(), sdk.Health{Status: sdk.Degraded, Detail: starting})
	return c
}

func (c *channel) change(apply func(now time.Time)) {
	c.engine.mu.Lock()
	before, line, hosted := c.health, c.line, c.endHosting != nil
	apply(c.engine.clock())
	after := c.health
	c.engine.summoned = c.engine.summoned || after.Status != before.Status || c.line != line || hosted != (c.endHosting != nil)
	c.engine.mu.Unlock()
	c.engine.changes.Add(1)
	c.engine.poke()

	switch {
	case after.Status == before.Status && (after.Detail == before.Detail || after.Status == sdk.Up):
	case after.Status == sdk.Up:
		c.engine.log.Info("channel is up", "channel", c.name)
	case after.Detail != sdk.Closing.Error() && after.Detail != starting:
		c.engine.log.Warn("channel is "+after.Status.String(), "channel", c.name, "detail", after.Detail)
	}
}

func (c *channel) Opened(line host.Line, description host.Description) {
	c.change(func(now time.Time) {
		c.line, c.description = line, description
		c.set(now, c.reported)
		_, hears := description.Commands[sdk.CommandHear]
		if plugin, ok := line.(host.Orders); ok && (description.Withdraws || hears) {
			life, end := context.WithCancel(c.engine.life)
			c.endLife = end
			go c.tellOwed(life, plugin)
		}
	})
}

func (c *channel) Closed(reason error) {
	c.change(func(now time.Time) {
		health := sdk.Health{Status: sdk.Down, Detail: reason.Error()}
		if c.closing { // A restart is too short to be worth leaving the path for.
			health = sdk.Health{Status: sdk.Degraded, Detail: sdk.Closing.Error()}
		}
		if c.endLife(); slices.Contains(c.description.AddressKinds, sdk.Device) { // Its links went with it.
			clear(c.addresses)
		}
		c.line, c.reported, c.closing = nil, sdk.Health{Status: sdk.Up}, false
		c.set(now, health)
	})
}

func (c *channel) Health(health sdk.Health) {
	c.change(func(now time.Time) {
		if health.Address != "" {
			c.watch(health.Address).set(now, health)
		} else if c.reported = health; c.line != nil {
			c.set(now, health)
		}
	})
}

func (c *channel) Outcome(outcome host.Outcome) {
	c.engine.mu.Lock()
	closing := c.closing
	c.engine.mu.Unlock()
	outcome.Lost = outcome.Lost || closing && outcome.Final && sdk.ClassOf(outcome.Err) != sdk.ClassPermanent
	c.report(outcome)
	if !outcome.Final {
		c.engine.poke()
		return
	}
	if stocked := c.gate.end(c.engine.clock(), outcome.AttemptID); !stocked || outcome.Err != nil {
		c.engine.poke()
	}
	if closing || outcome.Lost || sdk.IsThrottled(outcome.Err) {
		c.giveBack(c.gate.withdraw(func(*flight) bool { return true }))
	}
	c.release()
}

// report queues an outcome. The caller sees to it that a turn is taken.
func (c *channel) report(outcome host.Outcome) {
	var f *flight // Kept here, since a turn that fails runs this again.
	c.engine.queue(job{channel: c, attempt: outcome.AttemptID, do: func(t *Turn) error {
		if f == nil {
			if f = c.flights[outcome.AttemptID]; f == nil {
				return nil
			}
			if outcome.Final {
				delete(c.flights, outcome.AttemptID)
				c.learn(t.Now, f, outcome.Err)
			}
		}
		t.land(c, f, outcome)
		return nil
	}})
}

func (c *channel) Receive(ctx context.Context, message sdk.Message) (sdk.Reply, error) {
	reply := new(sdk.Reply)
	if err := c.engine.Do(ctx, func(t *Turn) error {
		*reply = t.receive(c.name, message)
		return nil
	}); err != nil {
		return sdk.Reply{}, err
	}
	return *reply, nil
}

func (c *channel) Report(ctx context.Context, report sdk.Report) error {
	return c.engine.Do(ctx, func(t *Turn) error {
		t.report(c, report)
		return nil
	})
}

func (c *channel) ReadMedia(ctx context.Context, sha256 string, offset int64, limit int) (data []byte, err error) {
	err = c.engine.store.Glance(ctx, func(v *store.View) error {
		if _, found := v.Media(sha256); !found {
			return fmt.Errorf("the store has no media %s", sha256)
		}
		data = v.MediaAt(sha256, offset)
		return nil
	})
	return data[:min(limit, len(data))], err
}

func (c *channel) stateOwner() string { return "channel " + c.name }

func (c *channel) LoadState(ctx context.Context, prefix string) (state map[string][]byte, err error) {
	err = c.engine.store.Glance(ctx, func(v *store.View) error {
		state = v.State(c.stateOwner())
		return nil
	})
	maps.DeleteFunc(state, func(key string, _ []byte) bool { return !strings.HasPrefix(key, prefix) })
	return state, err
}

func (c *channel) SaveState(ctx context.Context, key string, value []byte) error {
	return c.engine.Do(ctx, func(t *Turn) error {
		if seat := t.lane(c.name).share.Seat; seat == cluster.Standby || seat != cluster.Unneeded && t.joined && c.engine.member {
			return errors.New("another node has taken this channel over")
		}
		if len(value) > 0 && t.StateSize(c.stateOwner(), key)+len(key)+len(value) > maxChannelState {
			return errors.New("a channel's state may have 2 MiB in all; delete what it no longer needs")
		}
		t.SetState(c.stateOwner(), key, value)
		return nil
	})
}

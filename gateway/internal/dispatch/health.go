package dispatch

import (
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/sdk"
)

// maxWatched bounds the addresses of one channel whose quality is remembered.
const maxWatched = 50_000

// watched is the health of a channel or of an address.
type watched struct {
	health sdk.Health
	since  time.Time
	gauge  quality.Gauge
}

func (w *watched) set(now time.Time, health sdk.Health) {
	if health.Status != w.health.Status {
		w.since = now
	}
	w.health = health
	w.gauge.SetHealth(now, health)
}

func (w *watched) condition(now time.Time) Condition {
	return Condition{w.health, w.since, w.gauge.Read(now)}
}

func (c *channel) watch(address string) *watched {
	if c.addresses[address] == nil {
		if len(c.addresses) >= maxWatched {
			c.forget()
		}
		c.addresses[address] = &watched{}
	}
	return c.addresses[address]
}

// forget makes room, keeping if it can the addresses that are known to be down.
func (c *channel) forget() {
	maps.DeleteFunc(c.addresses, func(_ string, w *watched) bool { return w.health.Status != sdk.Down })
	if len(c.addresses) > maxWatched/2 {
		clear(c.addresses)
	}
}

// learn counts how an attempt went. A wrong number, an abort or going too fast
// says nothing about the path.
func (c *channel) learn(now time.Time, f *flight, err error) {
	if f.aborted() || sdk.ClassOf(err) == sdk.ClassPermanent || sdk.IsThrottled(err) {
		return
	}
	c.engine.mu.Lock()
	defer c.engine.mu.Unlock()
	c.gauge.Record(now, err == nil)
	if err != nil || c.addresses[f.address] != nil {
		c.watch(f.address).gauge.Record(now, err == nil)
	}
}

// grade is the best on any node that runs the channel.
func (c *channel) grade(now time.Time, address string) quality.Grade {
	if c.pinned != nil {
		return *c.pinned
	}
	best := quality.Bad
	if c.runsHere() {
		if best = c.gauge.Read(now); c.addresses[address] != nil {
			best = max(best, c.addresses[address].gauge.Read(now))
		}
	}
	for _, remote := range c.remote {
		grade := remote.Grade
		if at, found := slices.BinarySearchFunc(remote.Devices, Condition{Health: sdk.Health{Address: address}}, byAddress); found {
			grade = max(grade, remote.Devices[at].Grade)
		}
		best = min(best, grade)
	}
	return best
}

// Pin fixes a channel's grade for by-quality policies; nil frees it again.
func (e *Engine) Pin(channel string, grade *quality.Grade) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.ensureChannel(channel).pinned = grade
}

package dispatch

import (
	"context"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// Host runs supervise whenever a configured channel is this node's to run, until ctx ends.
func (e *Engine) Host(ctx context.Context, name string, supervise func(context.Context, host.Handler)) {
	e.mu.Lock()
	c := e.channels[name]
	e.mu.Unlock()
	for ctx.Err() == nil {
		life, end := context.WithCancel(ctx)
		if c.beginHosting(end) {
			supervise(life, c)
			c.change(func(time.Time) { c.endHosting = nil })
		} else {
			select {
			case <-c.wanted:
			case <-ctx.Done():
			}
		}
		end()
	}
}

func (c *channel) beginHosting(end context.CancelFunc) (begun bool) {
	c.change(func(now time.Time) {
		if begun = c.runsHere(); begun {
			c.endHosting, c.closing = end, false
			c.set(now, sdk.Health{Status: sdk.Degraded, Detail: starting})
		}
	})
	return begun
}

// Closing says that a channel's plugin is about to be stopped on purpose. It gets
// no more attempts, and those that it has to break off cost no retry.
func (e *Engine) Closing(name string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.channels[name].closing = true
}

// Handler returns what a configured channel's next plugin is to report to, for a caller
// that runs the plugin without [Engine.Host].
func (e *Engine) Handler(name string) host.Handler {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.channels[name].closing = false
	return e.channels[name]
}

// The rest are called with the engine's mutex held.

func (c *channel) runsHere() bool {
	settings, configured := c.engine.settings.Channels[c.name]
	return configured && !settings.Away && (!settings.Sole || c.seated)
}

// seat starts or stops the plugin, if this or the settings call for that.
func (c *channel) seat(seated bool) {
	if c.seated = seated; !c.runsHere() {
		c.unhost()
	} else if c.endHosting == nil {
		signal(c.wanted)
	}
}

func (c *channel) unhost() {
	if c.endHosting != nil {
		c.closing = true
		c.endHosting()
	}
}

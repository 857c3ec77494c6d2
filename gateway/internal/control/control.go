// Package control is everything that can be asked of the gateway, and who may
// ask it. The API is one face of it; feeds, schedules and faults are others.
//
// Each operation checks the actor's role, and stores its line of the audit
// trail in the same transaction as its effect. Start at [Gateway.Send].
package control

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/centre"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/feed"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// A Gateway carries out operations on one store.
type Gateway struct {
	Engine *dispatch.Engine

	store      *store.Store
	log        hclog.Logger
	checkAudio func([]byte) error
	config     atomic.Pointer[config.Config]
	feeds      atomic.Pointer[map[string]*feed.Poller]
	events     hub
	metrics    *metrics
	// own is the config as it was loaded, without other nodes' channels.
	own         *config.Config
	configuring sync.Mutex
	// refusedConfig is why the last reload failed, or nil.
	refusedConfig atomic.Pointer[string]
	restoredAt    atomic.Pointer[time.Time]
	// probing lets one readiness probe in at a time, since strangers can send them.
	probing chan struct{}

	centre          atomic.Pointer[centre.Centre]
	register        centre.Register
	incidentChanged chan struct{}

	people atomic.Pointer[directory.Directory]
	// editing guards changes to the directory, its version, and logged, the length of its log.
	editing sync.Mutex
	version int64
	logged  int
}

// New returns a gateway for a store that this process has claimed. checkAudio
// says whether a recording can be played.
func New(ctx context.Context, s *store.Store, c *config.Config, log hclog.Logger, checkAudio func([]byte) error) (*Gateway, error) {
	g := &Gateway{store: s, log: log, checkAudio: checkAudio, probing: make(chan struct{}, 1), incidentChanged: make(chan struct{}, 1)}
	g.people.Store(new(directory.Directory))
	g.metrics = newMetrics(g)
	g.Engine = dispatch.New(s, c.Identity(), log, g.observe)
	g.Configure(c, nil)
	return g, cmp.Or(g.CatchUp(ctx), s.Read(ctx, func(v *store.View) error {
		g.load(v)
		return nil
	}))
}

// load reads what routing needs to have in memory, but for the directory.
func (g *Gateway) load(v *store.View) {
	for _, device := range v.Devices() {
		g.register.Put(device)
	}
	g.loadPins(v)
	g.loadRestore(v)
}

// Configure swaps in a config, and the pollers of its feeds. Alerts that are
// under way keep the plans they have.
func (g *Gateway) Configure(c *config.Config, feeds map[string]*feed.Poller) {
	g.configuring.Lock()
	g.own = c
	g.use(c)
	g.configuring.Unlock()
	g.feeds.Store(&feeds)
	if g.store.Shared() {
		g.regroup()
	}
}

func (g *Gateway) use(c *config.Config) {
	if g.config.Load() == c {
		return
	}
	callCentre := &centre.Centre{
		Settings: c.Alarms, Sirens: c.Sirens, Router: c.Router, Templates: c.Templates, Defaults: c.Defaults(),
		People: g.people.Load, Register: &g.register, Changed: g.noteIncidentChange,
	}
	g.centre.Store(callCentre)
	g.config.Store(c)
	g.Engine.Configure(dispatch.Settings{
		Channels: c.ChannelSettings(g.store.Shared()), Phrases: c.Phrases, Canonical: c.Region.Canonical, Identify: g.identify,
		Desk: desk{callCentre, g}, TalkLimit: c.TalkLimit, Reread: g.reread, CatchUp: g.CatchUp, Regrouped: g.regroup,
	})
}

// Reloaded notes how a reload went. A refusal is a fault until one succeeds.
func (g *Gateway) Reloaded(ctx context.Context, refusal error) error {
	by := access.System("signal", "SIGHUP")
	if refusal == nil {
		g.refusedConfig.Store(nil)
		return g.record(ctx, by, "reload config", "")
	}
	g.refusedConfig.Store(new(refusal.Error()))
	return g.record(ctx, by, "refuse config", alert.OneLine(refusal.Error()))
}

func (g *Gateway) record(ctx context.Context, by access.Actor, action, detail string) error {
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		audit(t, by, action, "", detail)
		return nil
	})
}

func audit(t *dispatch.Turn, by access.Actor, action, subject, detail string) {
	t.Audit(store.Act{At: t.Now, By: by.Name, Action: action, Subject: subject, Detail: detail})
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

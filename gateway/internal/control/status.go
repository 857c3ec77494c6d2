package control

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/sdk"
	strict "github.com/hayagane/hayagane/sdk/config"
)

const (
	maxListed = 50
	// unroutedLife is how long past its expiry an alert that went to nobody is
	// still shown, so that the morning shift learns of it.
	unroutedLife = 24 * time.Hour
	pinsOwner    = "pins"
)

// Status is all that needs an operator's eye.
type Status struct {
	Emergencies []Emergency `json:"emergencies" doc:"Incidents that have not been closed."`
	Faults      []Fault     `json:"faults"`
	Channels    []Channel   `json:"channels"`
	Nodes       []Node      `json:"nodes,omitempty" doc:"The gateways that share a PostgreSQL store, from the oldest."`
	Held        []Alert     `json:"held" doc:"Alerts that wait for approval."`
	Unread      []Message   `json:"unread" doc:"Messages that no alert was waiting for."`
}

// A Fault is something wrong now.
type Fault struct {
	Kind    string `json:"kind" enum:"store,config,node,channel,device,siren,feed,alert"`
	Subject string `json:"subject"`
	Detail  string `json:"detail"`
	// Down is set when it does not work at all.
	Down bool `json:"down"`
	// sudden is set on an event, which is raised without waiting to see if it lasts.
	sudden bool
}

// Channel is how one channel stands.
type Channel struct {
	Name     string            `json:"name"`
	Plugin   string            `json:"plugin"`
	Status   string            `json:"status" enum:"up,degraded,down"`
	Detail   string            `json:"detail,omitempty"`
	Since    time.Time         `json:"since"`
	Quality  string            `json:"quality" enum:"good,unstable,bad"`
	Pinned   bool              `json:"pinned,omitempty"`
	Busy     int               `json:"busy"`
	Lines    int               `json:"lines"`
	Commands map[string]string `json:"commands,omitempty" doc:"The plugin's own, each with its help."`
}

// Status answers even when the store is away, since that is when it is needed.
func (g *Gateway) Status(ctx context.Context) Status {
	moment := now()
	status := Status{Emergencies: []Emergency{}, Faults: g.faults(moment), Channels: []Channel{}, Held: []Alert{}, Unread: []Message{}}
	status.Nodes = g.nodes()
	for _, c := range g.Engine.Channels() {
		c.Commands = maps.Clone(c.Commands)
		delete(c.Commands, sdk.CommandHear)
		status.Channels = append(status.Channels, Channel{
			Name: c.Name, Plugin: c.Plugin, Status: c.Status.String(), Detail: c.Detail, Since: c.Since.UTC(),
			Quality: c.Grade.String(), Pinned: c.Pinned, Busy: c.Busy, Lines: c.Lines, Commands: c.Commands,
		})
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	err := g.store.Read(ctx, func(v *store.View) error {
		for _, r := range v.Flagged(alert.Unrouted, moment.Add(-unroutedLife), maxListed) {
			status.Faults = append(status.Faults, Fault{Kind: "alert", Subject: r.ID, Detail: "went to nobody: " + r.Unsent.Reason, Down: true})
		}
		for _, r := range v.Flagged(alert.Held, moment, maxListed) {
			status.Held = append(status.Held, viewAlert(v, &r))
		}
		status.Emergencies = emergencies(v, maxListed)
		status.Unread = pageOf(v.Messages(true, 0, maxListed), maxListed, viewMessage).Items
		return nil
	})
	if err != nil && g.Engine.Fault() == nil {
		status.Faults = append(status.Faults, storeFault(err))
	}
	return status
}

func storeFault(err error) Fault {
	return Fault{Kind: "store", Subject: "store", Detail: err.Error(), Down: true}
}

// faults are those that can be told without the store.
func (g *Gateway) faults(now time.Time) []Fault {
	var faults []Fault
	if err := g.Engine.Fault(); err != nil {
		faults = append(faults, storeFault(err))
	}
	if refusal := g.refusedConfig.Load(); refusal != nil {
		faults = append(faults, Fault{Kind: "config", Subject: "reload", Detail: "the old config stays, because: " + *refusal})
	}
	for _, c := range g.Engine.Channels() {
		if c.Status != sdk.Up {
			faults = append(faults, Fault{Kind: "channel", Subject: c.Name, Detail: c.Detail, Down: c.Status == sdk.Down})
		}
		for _, device := range c.Devices {
			if device.Status != sdk.Up && !isLink(c) { // A siren has faults under its own name.
				faults = append(faults, Fault{Kind: "device", Subject: c.Name + ":" + device.Address, Detail: device.Detail, Down: device.Status == sdk.Down})
			}
		}
	}
	faults = slices.Concat(faults, g.nodeFaults(), g.overdue(now), g.sirenFaults(now))
	feeds := *g.feeds.Load()
	for _, name := range slices.Sorted(maps.Keys(feeds)) {
		if problem, stale := feeds[name].Health(now); problem != "" {
			faults = append(faults, Fault{Kind: "feed", Subject: name, Detail: problem, Down: stale})
		}
	}
	return append([]Fault{}, faults...)
}

// Ready returns why the gateway cannot accept alerts, or nil. It proves that by
// taking a turn.
func (g *Gateway) Ready(ctx context.Context) error {
	select {
	case g.probing <- struct{}{}:
		defer func() { <-g.probing }()
		return g.Engine.Do(ctx, func(*dispatch.Turn) error { return nil })
	case <-ctx.Done():
		return ctx.Err()
	}
}

var pinChoices = []string{"auto", "good", "unstable", "bad"}

// Pin fixes a channel's quality for by-quality policies, until it is pinned to
// "auto". It lasts across restarts.
func (g *Gateway) Pin(ctx context.Context, by access.Actor, channel, grade string) error {
	if err := require(by, access.Dispatcher, "pin a channel"); err != nil {
		return err
	}
	if _, err := g.findChannel(channel); err != nil {
		return err
	}
	if !slices.Contains(pinChoices, grade) {
		return refuse(Invalid, "%.20q is not a quality; %s", grade, strict.Suggest(grade, pinChoices))
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		t.SetState(pinsOwner, channel, []byte(grade))
		t.Announce(pinsOwner)
		audit(t, by, "pin", channel, grade)
		t.After(func() { g.pin(channel, grade) })
		return nil
	})
}

func (g *Gateway) pin(channel, name string) {
	g.Engine.Pin(channel, map[string]*quality.Grade{"good": new(quality.Good), "unstable": new(quality.Unstable), "bad": new(quality.Bad)}[name])
}

func (g *Gateway) loadPins(v *store.View) {
	for channel, grade := range v.State(pinsOwner) {
		g.pin(channel, string(grade))
	}
}

package dispatch

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// nodesOwner keeps each node's report on the channels that it runs.
const nodesOwner = "nodes"

// ChannelStatus is how one channel stands.
type ChannelStatus struct {
	Name string
	// Description is zero until the plugin has opened.
	host.Description
	Condition
	Pinned      bool
	Busy, Lines int
	// Devices are the addresses that the plugin has reported on, in order.
	Devices []Condition
	// Nodes names those that run it, in a shared store.
	Nodes []string
}

// A Condition is a health, and since when its status has held.
type Condition struct {
	sdk.Health
	Since time.Time
	Grade quality.Grade
}

// remoteStatus is a channel on one other node.
type remoteStatus struct {
	ChannelStatus
	run int64
}

// Channels returns, by name, the channels of this node's config and of the other nodes'.
func (e *Engine) Channels() (all []ChannelStatus) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(e.channels)) {
		c := e.channels[name]
		settings, configured := e.settings.Channels[name]
		var views []ChannelStatus
		if c.runsHere() || configured && !settings.Away && len(c.remote) == 0 {
			views = append(views, c.status(e.clock()))
		}
		for _, remote := range c.remote {
			views = append(views, remote.ChannelStatus)
		}
		if len(views) == 0 && configured {
			health := sdk.Health{Status: sdk.Down, Detail: "none of its nodes is running; start one, or change the channel's nodes"}
			views = append(views, ChannelStatus{Name: name, Condition: Condition{health, c.since, quality.Bad}})
		} else if len(views) == 0 {
			continue
		}
		status := merge(views)
		if status.Pinned = c.pinned != nil; status.Pinned {
			status.Grade = *c.pinned
		}
		if settings.Lines > 0 {
			status.Lines = min(status.Lines, settings.Lines)
		}
		all = append(all, status)
	}
	return all
}

// status is of this node alone. The engine's mutex is held.
func (c *channel) status(now time.Time) ChannelStatus {
	status := ChannelStatus{
		Name: c.name, Description: c.description, Condition: c.condition(now),
		Busy: int(c.busy.Load()), Lines: c.description.Concurrency,
	}
	if c.engine.store.Shared() {
		status.Nodes = []string{c.engine.identity.String()}
	}
	for _, w := range c.addresses {
		if w.health.Status != 0 {
			status.Devices = append(status.Devices, w.condition(now))
		}
	}
	slices.SortFunc(status.Devices, byAddress)
	return status
}

func byAddress(a, b Condition) int { return cmp.Compare(a.Address, b.Address) }

// merge makes a channel down only if it is down on every node, and degraded if it is not up on all.
func merge(views []ChannelStatus) ChannelStatus {
	if len(views) == 1 {
		return views[0]
	}
	slices.SortFunc(views, func(a, b ChannelStatus) int {
		return cmp.Or(cmp.Compare(a.Status, b.Status), slices.Compare(a.Nodes, b.Nodes))
	})
	whole := ChannelStatus{Name: views[0].Name, Description: views[0].Description, Condition: views[0].Condition}
	var troubles []string
	for _, view := range views {
		whole.Busy, whole.Lines, whole.Grade = whole.Busy+view.Busy, whole.Lines+view.Lines, min(whole.Grade, view.Grade)
		whole.Nodes, whole.Devices = append(whole.Nodes, view.Nodes...), append(whole.Devices, view.Devices...)
		if view.Status != sdk.Up {
			troubles = append(troubles, "on "+strings.Join(view.Nodes, "")+": "+view.Detail)
			whole.Status, whole.Detail = max(whole.Status, sdk.Degraded), strings.Join(troubles, "; ")
		}
	}
	slices.SortFunc(whole.Devices, func(a, b Condition) int { return cmp.Or(byAddress(a, b), cmp.Compare(a.Status, b.Status)) })
	whole.Devices = slices.CompactFunc(whole.Devices, func(a, b Condition) bool { return a.Address == b.Address })
	return whole
}

// describeChannels stores how this node's channels stand, if that has changed.
func (t *Turn) describeChannels() {
	e := t.engine
	var statuses []ChannelStatus
	e.mu.Lock()
	for _, l := range t.lanes {
		if l.local && l.share.Runs() {
			statuses = append(statuses, l.status(t.began))
		}
	}
	e.mu.Unlock()
	t.memory.reportedAt = t.began
	if encoded, _ := json.Marshal(statuses); string(encoded) != t.memory.reported { // It holds only numbers, text and dates.
		t.SetState(nodesOwner, strconv.FormatInt(e.run, 10), encoded)
		t.memory.reported, t.self.Report = string(encoded), t.memory.Turn+1
	}
}

// hearReports takes in how the other nodes' channels stand, if that has changed.
func (t *Turn) hearReports() {
	e, numbers := t.engine, map[int64]int64{}
	for _, node := range t.peers {
		numbers[node.Run] = node.Report
	}
	if !e.store.Shared() || t.memory.heard != nil && maps.Equal(numbers, t.memory.heard) {
		return
	}
	t.memory.heard, t.changed = numbers, true
	remote, reports := map[string][]remoteStatus{}, t.State(nodesOwner)
	for _, node := range t.peers {
		var statuses []ChannelStatus
		_ = json.Unmarshal(reports[strconv.FormatInt(node.Run, 10)], &statuses) // A new node has none yet.
		for _, status := range statuses {
			remote[status.Name] = append(remote[status.Name], remoteStatus{status, node.Run})
		}
	}
	t.After(func() {
		e.mu.Lock()
		for name := range remote {
			e.ensureChannel(name)
		}
		for name, c := range e.channels {
			c.remote = remote[name]
		}
		e.mu.Unlock()
		t.settings.Regrouped()
	})
}

package dispatch

import (
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// A lane is one turn's view of a channel, here and on the other nodes.
type lane struct {
	*channel
	*queue
	limits Limits
	caps   sdk.Capabilities
	// local is set if this node may run the channel.
	local bool
	// open is nil unless the channel can take attempts here.
	open host.Line
	// ahead is how many attempts may be claimed beyond its lines; see [gate].
	ahead, waitingRoom int
	share              cluster.Share
	elsewhere          cluster.Elsewhere
	// launched and aborted take effect if the turn commits.
	launched []*flight
	aborted  map[*flight]sdk.Cause
}

// survey sets out the turn's lanes.
func (t *Turn) survey() {
	e := t.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, node := range t.peers {
		for name := range node.Shares {
			e.ensureChannel(name)
		}
	}
	t.lanes, t.down = nil, map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(e.channels)) {
		l := t.laneOf(e.channels[name])
		here := l.local && l.share.Runs() && !l.share.Down
		// A handover is too short to be worth leaving the path for.
		handover := l.share.Seat != cluster.Taken && !l.elsewhere.Seated && (l.elsewhere.Standby || l.share.Seat == cluster.Standby)
		if t.down[name] = !here && !l.elsewhere.Works && !handover; !t.down[name] {
			l.Swept, l.Cursor = false, store.Head(name, alert.MaxPriority)
		}
		if here && !l.closing && !t.draining {
			l.open = l.line
		}
		t.lanes = append(t.lanes, l)
	}
}

func (t *Turn) laneOf(c *channel) *lane {
	settings, configured := t.settings.Channels[c.name]
	l := &lane{
		channel: c, queue: t.memory.queueOf(c.name), limits: settings.Limits, caps: c.description.Capabilities,
		local: configured && !settings.Away, elsewhere: cluster.Survey(c.name, t.peers),
	}
	if c.description.Plugin == "" && len(c.remote) > 0 {
		l.caps = c.remote[0].Capabilities
	}
	if l.limits.Rate.Interval == 0 && l.limits.Lines == 0 {
		l.ahead, l.waitingRoom = c.gate.pace(t.began), c.description.WaitingRoom
	}
	if l.local && settings.Sole {
		plugin := cluster.Plugin{Running: c.endHosting != nil, Draining: t.draining}
		if c.health.Status == sdk.Down {
			plugin.DownFor = t.began.Sub(c.since)
		}
		l.share = cluster.Reseat(t.self.Shares[c.name], plugin, c.name, t.peers, t.memory.Turn)
	}
	l.share = cluster.Share{Down: c.health.Status == sdk.Down, Seat: l.share.Seat, GaveUp: l.share.GaveUp}
	return l
}

func (t *Turn) lane(channel string) *lane {
	if at := slices.IndexFunc(t.lanes, func(l *lane) bool { return l.name == channel }); at >= 0 {
		return t.lanes[at]
	}
	return nil
}

// free counts the attempts that may still be claimed here. The operator's limit is for all nodes together.
func (l *lane) free() int {
	lines := l.caps.Concurrency + l.ahead
	if l.limits.Lines > 0 {
		lines = min(lines, l.limits.Lines-l.elsewhere.Busy)
	}
	return lines - len(l.flights) - len(l.launched)
}

// roomFor lets a ticket go before less urgent attempts that are claimed and have not left.
func (l *lane) roomFor(priority int) int { return max(l.free()+l.gate.lessUrgent(priority), 0) }

// declaration is this node's share as it will be once the turn has committed.
func (l *lane) declaration() cluster.Share {
	share := l.share
	share.Open, share.Lines, share.Least = l.open != nil, l.caps.Concurrency, alert.MaxPriority
	for _, f := range slices.AppendSeq(slices.Clip(l.launched), maps.Values(l.flights)) {
		if share.Busy++; share.Oldest.IsZero() || f.started.Before(share.Oldest) {
			share.Oldest = f.started
		}
		if l.isAborting(f) {
			share.Aborting++
		} else {
			share.Least = min(share.Least, f.priority)
		}
	}
	return share
}

func (l *lane) isAborting(f *flight) bool { return f.aborted() || l.aborted[f] != 0 }

// nextFor returns when a lane will have work even if nothing arrives.
func (t *Turn) nextFor(l *lane) time.Time {
	next := l.gate.deadline(t.Now)
	switch {
	case t.down[l.name] && !l.Swept, l.hasRipeStrays():
		return t.Now
	case l.open == nil || !l.waits():
		return next
	case l.free() > 0:
		return earliest(next, l.NextSlot)
	default:
		return earliest(next, l.nextVictim(t.Now))
	}
}

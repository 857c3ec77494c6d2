package dispatch

import (
	"context"
	"maps"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/sdk"
)

// company is what a turn knows of the nodes. A gateway on SQLite is a company of one.
type company struct {
	self  *cluster.Node
	peers []*cluster.Node
	// readable is set if the store had a baton.
	readable bool
	// joined is set if this node was not on the roll, and regrouped if anyone has come or gone.
	joined, regrouped bool
	// changed is set if anything was stored since this node's last turn, and declared if its shares differ.
	changed, declared bool
	// urgent has the other nodes woken.
	urgent  bool
	behind  time.Duration
	letters map[int64]*letter
}

// callRoll has this node on the roll, and those whose lease has lapsed off it.
func (t *Turn) callRoll() {
	e, m := t.engine, t.memory
	if t.self = m.Find(e.run); t.self == nil {
		t.join()
	}
	for _, node := range m.watch.Look(t.began, m.Others(e.run)) {
		m.Lose(node, t.Now)
		t.dismiss(node)
		t.After(func() { e.log.Error("a node has gone silent, and its work is taken over", "node", node.String()) })
	}
	if t.peers = m.Others(e.run); t.leaving {
		m.Leave(e.run, t.Now)
		t.dismiss(t.self)
	}
	t.hearReports()
}

func (t *Turn) join() {
	e, m := t.engine, t.memory
	if !e.member {
		// This process has the address, so the last one that had it is dead.
		for _, node := range m.Others(e.run) {
			if node.Identity == e.identity {
				m.Leave(node.Run, t.Now)
				t.dismiss(node)
			}
		}
	}
	t.self = &cluster.Node{Identity: e.identity, Run: e.run, Joined: t.Now}
	m.Join(t.self)
	t.joined, t.regrouped, m.recovered, m.reported = true, true, false, ""
	t.After(func() {
		if e.member && t.readable {
			e.standDown()
		}
		e.member = true
	})
}

// dismiss clears up after a node. Its attempts are put back by [Turn.recover].
func (t *Turn) dismiss(node *cluster.Node) {
	if t.regrouped = true; t.engine.store.Shared() {
		t.DropState(mailOwner(node.Run))
		t.SetState(nodesOwner, strconv.FormatInt(node.Run, 10), nil)
	}
}

// standDown ends what this node was doing when the others took its work. A late outcome
// can add a receipt, and nothing else: a delivery heeds only its current try.
func (e *Engine) standDown() {
	e.log.Warn("this node was silent for too long, and the others took its work; it has joined them again")
	e.mu.Lock()
	channels := maps.Clone(e.channels)
	for name, c := range channels {
		if e.settings.Channels[name].Sole { // Its state may have moved on without it.
			c.unhost()
		}
	}
	e.mu.Unlock()
	for _, c := range channels {
		causes := map[*flight]sdk.Cause{}
		for _, f := range c.flights {
			if f.started.Before(e.memory.At) {
				causes[f] = sdk.DoneElsewhere
			}
		}
		c.abortAll(causes)
	}
}

// leaveSeats stops the plugins that only one node may run, once this node has been without the
// store for so long that another may be running them. Calls in progress are left to end.
func (e *Engine) leaveSeats() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.roster.Nodes) < 2 || e.clock().Sub(e.roster.at) < cluster.Lease {
		return
	}
	for _, c := range e.channels {
		if c.seated && c.gate.isIdle() {
			c.seat(false)
		}
	}
}

// declare brings this node's own entry on the roll up to date.
func (t *Turn) declare() {
	self, shares := t.self, map[string]cluster.Share{}
	for _, l := range t.lanes {
		if l.local {
			shares[l.name] = l.declaration()
			was, now := self.Shares[l.name], shares[l.name]
			t.urgent = t.urgent || was.Open != now.Open || was.Down != now.Down || was.Seat != now.Seat
		}
	}
	if t.began.Sub(t.memory.behindAt) > time.Minute {
		self.Behind = 0
	} else if t.behind > 0 {
		self.Behind = t.behind
	}
	following := t.engine.following.Load()
	t.declared = !maps.Equal(shares, self.Shares) || self.Following != following || self.Draining != t.draining
	self.Shares, self.Following, self.Draining = shares, following, t.draining
}

// A Roster is the company as of this node's latest turn.
type Roster struct {
	// Nodes are from the oldest. It is empty on SQLite.
	Nodes []cluster.Node
	Lost  []cluster.Absence
	// Self is this node's run.
	Self int64
	at   time.Time
}

// publish shows the rest of the gateway what a committed turn has learnt.
func (t *Turn) publish() {
	e := t.engine
	if t.changed || t.regrouped {
		e.changes.Add(1)
	}
	if !e.store.Shared() {
		return
	}
	roster := Roster{Lost: t.memory.Missed(t.Now), Self: e.run, at: t.began}
	for _, node := range t.memory.Nodes {
		roster.Nodes = append(roster.Nodes, *node)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.roster = roster
	for _, l := range t.lanes {
		l.seat(l.share.Seat == cluster.Taken)
	}
}

// Roster says who shares the store.
func (e *Engine) Roster() Roster {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.roster
}

// Leads reports whether this node is the one to do what only one should.
func (e *Engine) Leads() bool {
	r := e.Roster()
	if len(r.Nodes) == 0 {
		return !e.store.Shared()
	}
	return r.Nodes[0].Run == r.Self && (len(r.Nodes) == 1 || e.clock().Sub(r.at) < cluster.Doubt)
}

// Listen has the engine take a turn when another node leaves it something, until ctx ends.
// Without it, that waits for the next beat.
func (e *Engine) Listen(ctx context.Context) {
	own := strconv.FormatInt(e.run, 10)
	e.store.Listen(ctx, func(from string) {
		if from != own {
			e.Summon()
		}
	})
}

// Package cluster decides what the gateways that share a store make of each other: who is
// there, who has gone, and who runs a channel that only one may run.
//
// There is no election. The gateways take turns under the store's lock, and each turn
// reads and rewrites one [Roll]. The package reads no clock and performs no I/O, and
// never compares two machines' clocks to judge a lease. Start at [Roll].
package cluster

import (
	"slices"
	"time"
)

const (
	// absenceLife is how long a lost node is missed if no other takes its place.
	absenceLife = 24 * time.Hour
	// restartTime is how long a node that has left is expected back.
	restartTime = time.Hour
)

// An Identity tells a node from the others, and is the same after a restart.
type Identity struct {
	Name   string `json:"name"`
	Host   string `json:"host"`
	Listen string `json:"listen"`
}

func (i Identity) String() string { return i.Name + " (" + i.Listen + ")" }

// A Node is one run of one gateway.
type Node struct {
	Identity
	Run    int64     `json:"run"`
	Joined time.Time `json:"joined"`
	// Beat is the number of its latest turn, and Report of the one that last described its channels.
	Beat   int64 `json:"beat"`
	Report int64 `json:"report,omitempty"`
	// Mail is set while letters wait for it.
	Mail bool `json:"mail,omitempty"`
	// Following is set while it wants to hear of every change to a delivery.
	Following bool `json:"following,omitempty"`
	Draining  bool `json:"draining,omitempty"`
	// Behind is how far its clock was lately seen to lag another node's, if that is too far.
	Behind time.Duration `json:"behind,omitempty"`
	// Shares are of the channels that it may run.
	Shares map[string]Share `json:"shares,omitempty"`

	// Doubtful is the reader's own view: the node has missed a beat, so nothing waits for it.
	Doubtful bool `json:"-"`
}

// An Absence is a node that went without leaving.
type Absence struct {
	Identity
	Since time.Time `json:"since"`
}

// A Roll lists the nodes from the oldest, which leads.
type Roll struct {
	Nodes []*Node   `json:"nodes"`
	Lost  []Absence `json:"lost,omitempty"`
	// Left has the times at which nodes left that have not come back.
	Left []time.Time `json:"left,omitempty"`
}

// Find returns the node of a run, or nil.
func (r *Roll) Find(run int64) *Node {
	if at := slices.IndexFunc(r.Nodes, func(n *Node) bool { return n.Run == run }); at >= 0 {
		return r.Nodes[at]
	}
	return nil
}

// Others returns every node but one.
func (r *Roll) Others(run int64) []*Node {
	return slices.DeleteFunc(slices.Clone(r.Nodes), func(n *Node) bool { return n.Run == run })
}

// Join adds a node. It makes up for its own absence, or for a node that has just left, or
// else for the oldest absence: a machine that replaces another seldom has its name.
func (r *Roll) Join(node *Node) {
	r.Nodes = append(r.Nodes, node)
	r.Left = slices.DeleteFunc(r.Left, func(left time.Time) bool { return node.Joined.Sub(left) >= restartTime })
	switch own := slices.IndexFunc(r.Lost, func(a Absence) bool { return a.Identity == node.Identity }); {
	case own >= 0:
		r.Lost = slices.Delete(r.Lost, own, own+1)
	case len(r.Left) > 0:
		r.Left = r.Left[1:]
	case len(r.Lost) > 0:
		r.Lost = r.Lost[1:]
	}
}

// Leave removes a node that nobody need miss.
func (r *Roll) Leave(run int64, now time.Time) { r.Nodes, r.Left = r.Others(run), append(r.Left, now) }

// Lose removes a node whose lease has lapsed.
func (r *Roll) Lose(node *Node, now time.Time) {
	r.Nodes, r.Lost = r.Others(node.Run), append(r.Lost, Absence{node.Identity, now})
}

// Missed returns the lost nodes that are still a fault.
func (r *Roll) Missed(now time.Time) []Absence {
	return slices.DeleteFunc(slices.Clone(r.Lost), func(a Absence) bool { return now.Sub(a.Since) >= absenceLife })
}

package cluster

import (
	"math"
	"time"
)

// seatPatience is how long a channel may be down on its node before another tries it.
const seatPatience = 5 * time.Second

// A Share is one node's part in one channel.
type Share struct {
	// Open is set while it takes attempts.
	Open bool `json:"open,omitempty"`
	Down bool `json:"down,omitempty"`
	// Lines are the plugin's own, of which Busy have an attempt and Aborting are being freed.
	Lines    int `json:"lines,omitempty"`
	Busy     int `json:"busy,omitempty"`
	Aborting int `json:"aborting,omitempty"`
	// Least is the lowest priority among the busy lines that are not being freed.
	Least int `json:"least,omitempty"`
	// Oldest is when the first of its attempts began.
	Oldest time.Time `json:"oldest,omitzero"`

	Seat Seat `json:"seat,omitempty"`
	// GaveUp is the number of the turn in which it last gave up its seat.
	GaveUp int64 `json:"gave_up,omitempty"`
}

// A Seat is a node's standing in a channel that runs on one node at a time.
type Seat string

// The standings.
const (
	Unneeded Seat = ""        // Every node may run the channel.
	Standby  Seat = "standby" // It would run the channel.
	Taken    Seat = "taken"
	Leaving  Seat = "leaving" // Its plugin is being stopped.
)

// Runs reports whether the node is to run the channel's plugin.
func (s Share) Runs() bool { return s.Seat == Unneeded || s.Seat == Taken }

// A Plugin is how a channel stands on the node that is deciding.
type Plugin struct {
	Running  bool
	DownFor  time.Duration
	Draining bool
}

// Reseat returns a node's next standing in a channel that only one may run. A seat is
// never taken before the last plugin has stopped or its lease has lapsed. One that does
// not work where it is goes round the nodes, and so finds its hardware.
func Reseat(own Share, plugin Plugin, channel string, others []*Node, turn int64) Share {
	occupied, rival := false, int64(math.MaxInt64) // The earliest GaveUp of those who stand by.
	for _, node := range others {
		switch share := node.Shares[channel]; {
		case share.Seat == Taken, share.Seat == Leaving:
			occupied = true
		case share.Seat == Standby && !node.Doubtful && !node.Draining:
			rival = min(rival, share.GaveUp)
		}
	}
	switch {
	case own.Seat == Taken:
		if plugin.DownFor >= seatPatience && rival != math.MaxInt64 {
			own.Seat, own.GaveUp = Leaving, turn
		}
	case own.Seat == Leaving && plugin.Running:
	case !occupied && !plugin.Draining && own.GaveUp <= rival:
		own.Seat = Taken
	default:
		own.Seat = Standby
	}
	return own
}

// Elsewhere sums up the other nodes' shares in a channel.
type Elsewhere struct {
	// Works is set if one of them runs it and it is not down there.
	Works bool
	// Seated is set if one of them has its seat, and Standby if one would take it.
	Seated, Standby bool
	// Open is set if one of them takes attempts.
	Open bool
	Busy int
	// Free and Aborting count the lines that an urgent ticket can hope for, and Least is
	// the lowest priority that could be pre-empted. Doubtful nodes are left out.
	Free, Aborting, Least int
	// Oldest is zero if none has an attempt.
	Oldest time.Time
}

// Survey sums up a channel on some nodes.
func Survey(channel string, others []*Node) Elsewhere {
	e := Elsewhere{Least: math.MaxInt}
	for _, node := range others {
		share, has := node.Shares[channel]
		e.Works = e.Works || has && share.Runs() && !share.Down
		e.Seated = e.Seated || share.Seat == Taken || share.Seat == Leaving
		e.Standby = e.Standby || share.Seat == Standby
		e.Busy += share.Busy
		if share.Busy > 0 && (e.Oldest.IsZero() || share.Oldest.Before(e.Oldest)) {
			e.Oldest = share.Oldest
		}
		if !share.Open || node.Doubtful {
			continue
		}
		e.Open, e.Free, e.Aborting = true, e.Free+max(share.Lines-share.Busy, 0), e.Aborting+share.Aborting
		if share.Busy > share.Aborting {
			e.Least = min(e.Least, share.Least)
		}
	}
	return e
}

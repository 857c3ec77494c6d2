package cluster

import "time"

const (
	// Beat is the longest that a node with company goes without a turn.
	Beat = time.Second
	// Lease is how long a node may be silent before the others take its work.
	Lease = 6 * time.Second
	// Doubt is the silence after which nothing is left to a node.
	Doubt = 5 * Beat / 2
	// longestLook is what a gap between the observer's own turns counts for. Whatever
	// held it up may have held up the others too.
	longestLook = 3 * Beat / 2
)

// A Watch times the other nodes' silence on one node's own steady clock. The zero value
// has seen nothing, and is where to start again after the store has been away.
type Watch struct {
	last   time.Time
	silent map[int64]silence
}

type silence struct {
	beat   int64
	length time.Duration
}

// Look marks the nodes that are doubtful, and returns those whose lease has lapsed.
func (w *Watch) Look(now time.Time, others []*Node) (lapsed []*Node) {
	passed, before := min(max(now.Sub(w.last), 0), longestLook), w.silent
	w.last, w.silent = now, make(map[int64]silence, len(others))
	for _, node := range others {
		s := silence{beat: node.Beat}
		if earlier, seen := before[node.Run]; seen && earlier.beat == node.Beat {
			s.length = earlier.length + passed
		}
		w.silent[node.Run] = s
		if node.Doubtful = s.length >= Doubt; s.length >= Lease {
			lapsed = append(lapsed, node)
		}
	}
	return lapsed
}

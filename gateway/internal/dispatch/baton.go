package dispatch

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
)

// clockSlack is how far the nodes' clocks may differ without its being a fault.
const clockSlack = 2 * time.Second

// A baton is what one turn hands to the next, which saves it from asking the store what
// is known already. In a shared store it is committed with each turn, since the next may
// be another node's. The zero value knows nothing, and is always safe to start from.
type baton struct {
	Turn int64     `json:"turn"`
	At   time.Time `json:"at"`
	// Writes and Statuses move on with each turn that stores anything, and that changes an alert's status.
	Writes   int64 `json:"writes"`
	Statuses int64 `json:"statuses"`
	cluster.Roll

	Queues map[string]*queue `json:"queues"`
	// These are never later than the truth, so at worst they cause a look.
	NextChore time.Time                        `json:"next_chore"`
	NextTimer [alert.MaxPriority + 1]time.Time `json:"next_timer"`
}

// memory is the baton, and what this node keeps to itself between turns.
type memory struct {
	baton
	// recovered is set once this node has taken stock, and until a turn fails.
	recovered bool
	records   map[int64]*live
	paced     paced
	watch     cluster.Watch
	beatAt    time.Time
	// ownAt is what this node's clock read at its last turn, and markedAt what the store was last told of that.
	ownAt, markedAt time.Time
	// behindAt is when this node's clock last lagged too far.
	behindAt time.Time
	// reported is this node's last report, and heard has the number of each other's.
	reported   string
	reportedAt time.Time
	heard      map[int64]int64
}

// forget drops all that a failed turn may have made untrue. Keeping a slot only slows a channel.
func (m *memory) forget() {
	queues := m.Queues
	*m = memory{}
	for channel, q := range queues {
		m.queueOf(channel).NextSlot = q.NextSlot
	}
}

// takeBaton catches up with the other nodes' turns, and sets the time of this one.
func (t *Turn) takeBaton() {
	m := t.memory
	t.readClock() // The wait for the lock is over.
	var passed baton
	t.readable = json.Unmarshal(t.Baton(), &passed) == nil
	followsOther := t.readable && (passed.Turn != m.Turn || !m.recovered)
	if followsOther {
		if passed.Statuses != m.Statuses {
			m.records = nil
		}
		t.changed, m.baton = passed.Writes != m.Writes, passed
	}
	m.trimRecords()

	switch lag := m.At.Sub(t.Now); {
	case lag <= 0:
	case lag <= clockSlack && len(m.Nodes) > 1: // Time must not go back between turns.
		t.Now = m.At
	default:
		for _, q := range m.Queues {
			q.NextSlot = t.Now.Add(max(q.NextSlot.Sub(m.At), 0))
		}
		if followsOther {
			t.behind, m.behindAt = lag.Round(time.Second), t.began
		}
	}
	m.At = t.Now
}

// passBaton ends a turn. One with requests always writes, so that its commit waits for a
// synchronous standby: even "accepted before" must not rest on what a failover could lose.
func (t *Turn) passBaton(hadJobs bool) {
	m := t.memory
	if hadJobs || t.Wrote() {
		m.Writes++
		t.changed = true
	}
	if !t.engine.store.Shared() {
		return
	}
	t.declare()
	t.postLetters()
	beatDue := len(t.peers) > 0 && t.began.Sub(m.beatAt) >= cluster.Beat-time.Millisecond
	if len(t.peers) > 0 && !t.leaving && (t.began.Sub(m.reportedAt) >= cluster.Beat-time.Millisecond || t.regrouped || t.urgent && t.declared || m.reported == "") {
		t.describeChannels()
	}
	if !hadJobs && !t.Wrote() && !beatDue && !t.regrouped && !t.declared && t.readable {
		return
	}
	m.Turn++
	t.self.Beat, m.beatAt = m.Turn, t.began
	encoded, _ := json.Marshal(&m.baton) // It holds only numbers, texts and dates before the year 10000.
	if t.PassBaton(encoded); len(t.peers) > 0 && (t.urgent || t.regrouped || t.leavesWork()) {
		t.Notify(strconv.FormatInt(t.engine.run, 10))
	}
}

// leavesWork reports whether tickets wait that another node could take sooner than this one.
func (t *Turn) leavesWork() bool {
	for _, l := range t.lanes {
		if l.waits() && l.elsewhere.Open && (l.open == nil || l.free() <= 0) && (l.elsewhere.Free > 0 || l.Head.Priority >= l.limits.PreemptFrom) {
			return true
		}
	}
	return false
}

// SaveStatus stores the part of a record that changes, and has the other nodes read it again.
func (t *Turn) SaveStatus(record *alert.Record) {
	t.memory.Statuses++
	t.Tx.SaveStatus(record)
}

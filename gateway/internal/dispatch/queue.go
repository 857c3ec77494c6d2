package dispatch

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// queue is what the engine remembers of one channel's tickets.
type queue struct {
	// Head is no later than the first ticket that waits; its priority is -1 if none does.
	// Starting there spares each look the tickets that are held, or deleted and not yet vacuumed.
	Head store.Ticket `json:"head"`
	// Front holds, by priority, the place that is being served.
	Front map[int]int64 `json:"front,omitempty"`
	// NextSlot is when the channel's rate allows another attempt.
	NextSlot time.Time `json:"next_slot,omitzero"`
	// Cursor is how far the queue has been swept since the channel went down.
	Cursor store.Ticket `json:"cursor"`
	Swept  bool         `json:"swept,omitempty"`
	// FirstStray is no later than the oldest report that waits for attempts to land.
	FirstStray time.Time `json:"first_stray"`
}

func (q *queue) waits() bool { return q.Head.Priority >= 0 }

func (q *queue) expect(ticket store.Ticket) {
	if ticket.Before(q.Head) {
		q.Head = ticket
	}
}

func (m *memory) queueOf(channel string) *queue {
	if m.Queues == nil {
		m.Queues = map[string]*queue{}
	}
	q := m.Queues[channel]
	if q == nil {
		start := store.Head(channel, alert.MaxPriority)
		q = &queue{Head: start, Cursor: start}
		m.Queues[channel] = q
	}
	if q.Head.Channel, q.Cursor.Channel = channel, channel; q.Front == nil {
		q.Front = map[int]int64{}
	}
	return q
}

// first lists the tickets whose turn it is. The caller must expect those that it leaves.
func (t *Turn) first(q *queue, limit int) []store.Ticket {
	before := q.Head
	before.Path--
	q.Head = store.Head(before.Channel, -1)
	return t.Waiting(before, limit)
}

// enqueue gives a path its place. Each alert numbers its own tickets upwards
// from the front of the queue, so alerts of one priority take turns and a large
// one cannot starve a small one.
func (t *Turn) enqueue(d *working, path int) {
	channel, priority := d.Paths[path].Channel, d.alert.Priority
	q := t.memory.queueOf(channel)
	if _, known := q.Front[priority]; !known {
		q.Front[priority] = 0
		if first := t.Waiting(store.Head(channel, priority), 1); len(first) == 1 && first[0].Priority == priority {
			q.Front[priority] = first[0].Place
		}
	}
	place := max(q.Front[priority], d.alert.places[channel]) + 1
	d.alert.places[channel], d.Paths[path].Place = place, place
	t.Enqueue(d.ticket(path))
	q.expect(d.ticket(path))
}

// fill gives a channel's free lines to the tickets whose turn it is.
func (t *Turn) fill(l *lane, floor int) {
	if l.open == nil || l.Head.Priority < floor {
		return
	}
	room := l.roomFor(l.Head.Priority)
	if room == 0 {
		t.preempt(l)
		return
	}
	if t.Now.Before(l.NextSlot) {
		return
	}
	// One more than can be taken, to learn what is left.
	want, priority := min(room, batch, l.limits.Rate.burst()), l.Head.Priority
	tickets := t.first(l.queue, want+1)
	t.preload(deliveriesOf(tickets[:min(want, len(tickets))]))
	for i, ticket := range tickets {
		if i == want || ticket.Priority < floor || t.Now.Before(l.NextSlot) || ticket.Priority < priority && l.free() <= 0 {
			l.expect(ticket)
			return
		}
		l.Front[ticket.Priority] = max(l.Front[ticket.Priority], ticket.Place)
		t.launch(l, ticket)
	}
}

func deliveriesOf(tickets []store.Ticket) []store.Key {
	keys := make([]store.Key, len(tickets))
	for i, ticket := range tickets {
		keys[i] = ticket.Delivery
	}
	return keys
}

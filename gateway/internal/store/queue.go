package store

import (
	"cmp"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

// A Ticket is one path's entry in its channel's queue. Tickets are served by
// priority, then by place, then by age.
type Ticket struct {
	Channel  string `json:"-"`
	Priority int
	Place    int64
	Delivery Key
	Path     int
}

// Before reports whether a ticket's turn comes before that of another in its queue.
func (t Ticket) Before(other Ticket) bool { return t.compare(other) < 0 }

func (t Ticket) compare(other Ticket) int {
	return cmp.Or(other.Priority-t.Priority, cmp.Compare(t.Place, other.Place), cmp.Compare(t.Delivery, other.Delivery), t.Path-other.Path)
}

// Head returns a ticket that sorts before all of a channel's at a priority.
func Head(channel string, priority int) Ticket {
	return Ticket{Channel: channel, Priority: priority, Place: -1}
}

const (
	thisTicket = ` WHERE channel = $1 AND lane = $2 AND place = $3 AND delivery = $4 AND path = $5`
	// nobody is the holder of a ticket that waits.
	nobody = 0
)

func (t Ticket) args(more ...any) []any {
	args := append(make([]any, 0, 6), t.Channel, alert.MaxPriority-t.Priority, t.Place, int64(t.Delivery), t.Path)
	return append(args, more...)
}

// Enqueue adds a ticket.
func (t *Tx) Enqueue(ticket Ticket) {
	if t.fresh == nil {
		t.fresh = map[Ticket]int64{}
	}
	t.fresh[ticket] = nobody
}

func (t *Tx) writeTickets() {
	for _, ticket := range slices.SortedFunc(maps.Keys(t.fresh), Ticket.compare) {
		t.exec(`INSERT INTO queue (channel, lane, place, delivery, path, holder) VALUES ($1, $2, $3, $4, $5, $6)`, ticket.args(orNull(t.fresh[ticket]))...)
	}
	clear(t.fresh)
}

func orNull(holder int64) any {
	if holder == nobody {
		return nil
	}
	return holder
}

// Hold marks a ticket as being with a plugin of one run of a gateway, which is never 0.
func (t *Tx) Hold(ticket Ticket, holder int64) {
	if _, fresh := t.fresh[ticket]; fresh {
		t.fresh[ticket] = holder
	} else {
		t.exec(`UPDATE queue SET holder = $6`+thisTicket, ticket.args(orNull(holder))...)
	}
}

// PutBack makes a held ticket wait again, in its old place.
func (t *Tx) PutBack(ticket Ticket) { t.Hold(ticket, nobody) }

// Dequeue removes a ticket.
func (t *Tx) Dequeue(ticket Ticket) {
	if _, fresh := t.fresh[ticket]; fresh {
		delete(t.fresh, ticket)
	} else {
		t.exec(`DELETE FROM queue`+thisTicket, ticket.args()...)
	}
}

// Waiting lists, in turn, the tickets that wait behind a given one.
func (t *Tx) Waiting(after Ticket, limit int) []Ticket {
	// SQLite would plan the query again for each value of a bare LIMIT.
	tickets := collect(&t.View, `SELECT 9 - lane, place, delivery, path FROM queue
		WHERE channel = $1 AND (lane, place, delivery, path) > ($2, $3, $4, $5) AND holder IS NULL
		ORDER BY lane, place, delivery, path LIMIT $6 + 0`, after.args(limit), func(t *Ticket) []any {
		t.Channel = after.Channel
		return []any{&t.Priority, &t.Place, &t.Delivery, &t.Path}
	})
	for ticket, holder := range t.fresh {
		if holder == nobody && ticket.Channel == after.Channel && after.Before(ticket) {
			tickets = append(tickets, ticket)
		}
	}
	slices.SortFunc(tickets, Ticket.compare)
	return tickets[:min(limit, len(tickets))]
}

// A Held is a ticket that is with a plugin.
type Held struct {
	Ticket
	Holder int64
}

// Held lists every ticket that is with a plugin, by delivery.
func (t *Tx) Held() []Held {
	t.writeTickets()
	held := collect(&t.View, `SELECT channel, 9 - lane, place, delivery, path, holder FROM queue WHERE holder IS NOT NULL ORDER BY holder`, nil,
		func(h *Held) []any { return []any{&h.Channel, &h.Priority, &h.Place, &h.Delivery, &h.Path, &h.Holder} })
	slices.SortFunc(held, func(a, b Held) int { return cmp.Or(cmp.Compare(a.Delivery, b.Delivery), a.Path-b.Path) })
	return held
}

// Backlog counts a channel's committed, waiting tickets of at least a priority.
func (v *View) Backlog(channel string, priority int) (n int) {
	v.row(`SELECT count(*) FROM queue WHERE channel = $1 AND lane <= $2 AND holder IS NULL`,
		with(channel, alert.MaxPriority-priority), &n)
	return n
}

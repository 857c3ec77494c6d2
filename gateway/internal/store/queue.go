package store

import (
	"cmp"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/pack"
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

// nobody is the holder of a ticket that waits.
const nobody = 0

func (t Ticket) args(more ...any) []any {
	args := append(make([]any, 0, 6), t.Channel, alert.MaxPriority-t.Priority, t.Place, int64(t.Delivery), t.Path)
	return append(args, more...)
}

type ticketRow struct {
	Held
	gone bool
	// fresh is set if the table surely lacks it. Most tickets never get there.
	fresh bool
}

// identity leaves out what follows from the delivery and its path, and so is quick to hash.
func (t Ticket) identity() any { return [3]int64{int64(t.Delivery), int64(t.Path), t.Place} }

func (r *ticketRow) waits() bool { return !r.gone && r.Holder == nobody }

func (*ticketRow) kind() rowKind { return ticketKind }

func (r *ticketRow) fields(c *pack.Coder) {
	pack.Text(c, &r.Channel)
	pack.Int(c, &r.Priority)
	pack.Int(c, &r.Place)
	pack.Int(c, &r.Delivery)
	pack.Int(c, &r.Path)
	pack.Int(c, &r.Holder)
	pack.Bool(c, &r.gone)
}

func (r *ticketRow) write(v *View) {
	switch {
	case !r.gone:
		v.deferred.index(r.Ticket, false)
		v.exec(asWritten+`INSERT INTO queue (channel, lane, place, delivery, path, holder) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (channel, lane, place, delivery, path) DO UPDATE SET holder = $6`, r.args(orNull(r.Holder))...)
	case !r.fresh:
		v.exec(asWritten+`DELETE FROM queue WHERE channel = $1 AND lane = $2 AND place = $3 AND delivery = $4 AND path = $5`, r.args()...)
	}
}

func (t *Tx) putTicket(r *ticketRow) {
	before, replaced := t.put(r).(*ticketRow)
	if replaced {
		r.fresh = before.fresh
	}
	if r.waits() || replaced && before.waits() {
		t.deferred.index(r.Ticket, r.waits())
	}
}

func (d *deferred) index(ticket Ticket, waits bool) {
	tickets := d.waiting[ticket.Channel]
	switch at, found := slices.BinarySearchFunc(tickets, ticket, Ticket.compare); {
	case waits == found:
	case waits:
		d.waiting[ticket.Channel] = slices.Insert(tickets, at, ticket)
	case at == 0:
		d.waiting[ticket.Channel] = tickets[1:]
	default:
		d.waiting[ticket.Channel] = slices.Delete(tickets, at, at+1)
	}
}

// Enqueue adds a ticket that is not in the queue.
func (t *Tx) Enqueue(ticket Ticket) { t.putTicket(&ticketRow{Held: Held{Ticket: ticket}, fresh: true}) }

// Hold marks a ticket as being with a plugin of one run of a gateway, which is never 0.
func (t *Tx) Hold(ticket Ticket, holder int64) { t.putTicket(&ticketRow{Held: Held{ticket, holder}}) }

// PutBack makes a held ticket wait again, in its old place.
func (t *Tx) PutBack(ticket Ticket) { t.Hold(ticket, nobody) }

// Dequeue removes a ticket.
func (t *Tx) Dequeue(ticket Ticket) { t.putTicket(&ticketRow{Held: Held{Ticket: ticket}, gone: true}) }

// Waiting lists, in turn, the tickets that wait behind a given one.
func (t *Tx) Waiting(after Ticket, limit int) (tickets []Ticket) {
	for from, more := after, true; more && len(tickets) < limit; {
		// SQLite would plan the query again for each value of a bare LIMIT.
		page := collect(&t.View, asWritten+`SELECT 9 - lane, place, delivery, path FROM queue
			WHERE channel = $1 AND (lane, place, delivery, path) > ($2, $3, $4, $5) AND holder IS NULL
			ORDER BY lane, place, delivery, path LIMIT $6 + 0`, from.args(limit), func(t *Ticket) []any {
			t.Channel = after.Channel
			return []any{&t.Priority, &t.Place, &t.Delivery, &t.Path}
		})
		for _, from = range page {
			if _, outdated := deferredRow[*ticketRow](&t.View, from.identity()); !outdated {
				tickets = append(tickets, from)
			}
		}
		more = len(page) == limit
	}
	waiting := t.deferred.waiting[after.Channel]
	at, found := slices.BinarySearchFunc(waiting, after, Ticket.compare)
	waiting = waiting[at+bit(found):]
	tickets = append(tickets, waiting[:min(limit, len(waiting))]...)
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
	held := collect(&t.View, `SELECT channel, 9 - lane, place, delivery, path, holder FROM queue WHERE holder IS NOT NULL ORDER BY holder`, nil,
		func(h *Held) []any { return []any{&h.Channel, &h.Priority, &h.Place, &h.Delivery, &h.Path, &h.Holder} })
	slices.SortFunc(held, func(a, b Held) int { return cmp.Or(cmp.Compare(a.Delivery, b.Delivery), a.Path-b.Path) })
	return held
}

// Backlog counts a channel's waiting tickets of at least a priority.
func (v *View) Backlog(channel string, priority int) (n int) {
	v.row(`SELECT count(*) FROM queue WHERE channel = $1 AND lane <= $2 AND holder IS NULL`,
		with(channel, alert.MaxPriority-priority), &n)
	return n
}

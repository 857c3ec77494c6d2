package store

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/incident"
)

// A Revision goes through whole tables, which have no index by person.
//
// Each method shows every row to edit, which reports whether it has changed it, and counts
// those. It reads a page at a time and writes in short transactions, so alerts are not held
// up. A row that is to be saved is read again first, so edit may see it twice. As in a [View],
// the first failure sticks.
type Revision struct {
	store *Store
	ctx   context.Context
	saves bool
	Err   error
}

// Revise begins a revision. Unless it saves, it only looks.
func (s *Store) Revise(ctx context.Context, saves bool) *Revision {
	return &Revision{store: s, ctx: ctx, saves: saves}
}

// A revisable is a table whose rows have a number.
type revisable[T any] struct {
	// from is the query's start, and selects the number first.
	from, number string
	columns      func(*T) []any
	save         func(*Tx, *T)
}

func (table revisable[T]) revise(r *Revision, edit func(*T) bool) (count int) {
	const pageSize, savedAtOnce = 2000, 100
	for after, more := int64(-1), true; more && r.Err == nil; {
		var changed [][]any
		r.Err = r.store.Read(r.ctx, func(v *View) error {
			rows := 0
			v.query(table.from+table.number+` > $1 ORDER BY `+table.number+` LIMIT $2`, [][]any{with(after, pageSize)}, func(row []any) error {
				value := new(T)
				if err := scan(row, append(with(&after), table.columns(value)...)); err != nil {
					return err
				}
				if rows++; edit(value) {
					changed = append(changed, with(after))
				}
				return nil
			})
			more = rows == pageSize
			return nil
		})
		for count += len(changed); r.saves && r.Err == nil && len(changed) > 0; changed = changed[min(len(changed), savedAtOnce):] {
			r.Err = r.store.Write(r.ctx, func(t *Tx) error {
				for _, value := range collectEach(&t.View, table.from+table.number+` = $1`, changed[:min(len(changed), savedAtOnce)],
					func(value *T) []any { return append(with(new(int64)), table.columns(value)...) }) {
					if edit(&value) {
						table.save(t, &value)
					}
				}
				return nil
			})
		}
	}
	return count
}

// Deliveries may change only those that have nothing under way.
func (r *Revision) Deliveries(edit func(*Keyed) bool) int {
	return revisable[Keyed]{`SELECT key, key, body FROM deliveries WHERE `, "key", deliveryColumns,
		func(t *Tx, d *Keyed) { t.SaveDelivery(*d, 0, time.Time{}) }, // A row keeps the priority that it has.
	}.revise(r, edit)
}

// Uncreated shows the recipients whose deliveries do not exist yet, and counts their runs.
func (r *Revision) Uncreated(edit func(*delivery.Recipient) bool) int {
	type run struct {
		first      Key
		recipients []delivery.Recipient
	}
	return revisable[run]{`SELECT first, first, recipients FROM chores WHERE revisit = 0 AND `, "first",
		func(c *run) []any { return with(&c.first, packed(&c.recipients, delivery.StoredRecipients)) },
		func(t *Tx, c *run) {
			t.exec(`UPDATE chores SET recipients = $2 WHERE first = $1 AND revisit = 0`, int64(c.first), packRecipients(c.recipients))
		},
	}.revise(r, func(c *run) (changed bool) {
		for i := range c.recipients {
			changed = edit(&c.recipients[i]) || changed
		}
		return changed
	})
}

// Alerts may change their words, and nothing that their deliveries depend on.
func (r *Revision) Alerts(edit func(*alert.Record) bool) int {
	return revisable[alert.Record]{`SELECT seq, seq, status, body FROM alerts WHERE `, "seq", alertColumns,
		func(t *Tx, a *alert.Record) {
			t.exec(`UPDATE alerts SET body = $2, status = $3 WHERE seq = $1`, a.Seq, asJSON{a}, asJSON{a.Status})
		},
	}.revise(r, edit)
}

// Incidents unlinks any whose caller is gone, since a link may hold their number.
func (r *Revision) Incidents(edit func(*incident.Incident) bool) int {
	return revisable[incident.Incident]{`SELECT seq, body, seq FROM incidents WHERE `, "seq", incidentColumns,
		func(t *Tx, i *incident.Incident) {
			if t.SaveIncident(i); i.Caller == delivery.Erased || i.Caller == "" && i.Note == delivery.Erased {
				t.exec(`DELETE FROM incident_links WHERE incident = $1`, i.ID)
			}
		},
	}.revise(r, edit)
}

// Messages gives those that change a new id too, since a channel may have made it from the sender's.
func (r *Revision) Messages(edit func(*Message) bool) int {
	return revisable[Message]{`SELECT seq, seq, unread, body FROM messages WHERE `, "seq", messageColumns,
		func(t *Tx, m *Message) {
			t.exec(`UPDATE messages SET id = $2, body = $3 WHERE seq = $1`, m.Seq, rand.Text(), asJSON{m})
		},
	}.revise(r, edit)
}

// Acts shows the audit trail.
func (r *Revision) Acts(edit func(*Act) bool) int {
	return revisable[Act]{`SELECT seq, seq, body FROM audit WHERE `, "seq", actColumns,
		func(t *Tx, a *Act) { t.exec(`UPDATE audit SET body = $2 WHERE seq = $1`, a.Seq, asJSON{a}) },
	}.revise(r, edit)
}

// Devices may change only those that are revoked.
func (r *Revision) Devices(edit func(*incident.Device) bool) int {
	return revisable[incident.Device]{`SELECT number, body FROM devices WHERE `, "number", deviceColumns,
		func(t *Tx, d *incident.Device) { t.SaveDevice(*d, time.Time{}) },
	}.revise(r, edit)
}

// DropClaimChecks deletes some.
func (r *Revision) DropClaimChecks(which func(ClaimCheck) bool) {
	if r.Err == nil && r.saves {
		r.Err = r.store.dropClaimChecks(r.ctx, which)
	}
}

package store

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/pack"
	"github.com/hayagane/hayagane/gateway/internal/spread"
)

// A Chore is work put off on a run of one alert's deliveries.
type Chore struct {
	First Key
	Size  int
	// Revisit is set if the deliveries exist, and are to be looked at again.
	// Otherwise they are to be created.
	Revisit  bool
	Priority int
}

// AddChore stores a chore that revisits deliveries.
func (t *Tx) AddChore(c Chore, due time.Time) { t.addChore(c, due, packRecipients(nil)) }

// AddCreating stores the chores that create a run of deliveries, a size at a time. With a
// zero due they wait for [Tx.ScheduleChores].
func (t *Tx) AddCreating(first Key, size, priority int, due time.Time, recipients []delivery.Recipient) {
	runs := slices.Collect(slices.Chunk(recipients, size))
	bodies := make([][]byte, len(runs))
	spread.Over(len(runs), 32, func(from, to int) {
		for i := from; i < to; i++ {
			bodies[i] = packRecipients(runs[i])
		}
	})
	for i, run := range runs {
		t.addChore(Chore{First: first + Key(i*size), Size: len(run), Priority: priority}, due, bodies[i])
	}
}

func packRecipients(recipients []delivery.Recipient) []byte {
	const usualSize = 32
	return pack.Append(make([]byte, 0, usualSize*len(recipients)), &recipients, delivery.StoredRecipients)
}

func (t *Tx) addChore(c Chore, due time.Time, recipients []byte) {
	t.exec(`INSERT INTO chores (first, revisit, size, priority, due, recipients) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT DO NOTHING`, int64(c.First), bit(c.Revisit), c.Size, c.Priority, millis(due), recipients)
}

// ScheduleChores sets when a run of deliveries is to be created.
func (t *Tx) ScheduleChores(first Key, size int, due time.Time) {
	t.exec(`UPDATE chores SET due = $3 WHERE first >= $1 AND first < $2 AND revisit = 0`,
		Run{first, size}.bounds(millis(due))...)
}

// HastenChores has a run of deliveries created by due, if it was to be later.
func (t *Tx) HastenChores(run Run, due time.Time) {
	t.exec(`UPDATE chores SET due = $3 WHERE first >= $1 AND first < $2 AND revisit = 0 AND due > $3`, run.bounds(millis(due))...)
}

// HastenRevisits does the same for every chore that revisits deliveries.
func (t *Tx) HastenRevisits(due time.Time) {
	t.exec(`UPDATE chores SET due = $1 WHERE revisit = 1 AND due > $1`, millis(due))
}

// DropChores forgets the chores for a run of deliveries.
func (t *Tx) DropChores(first Key, size int) {
	t.exec(`DELETE FROM chores WHERE first >= $1 AND first < $2`, Run{first, size}.bounds()...)
}

// A Run is some deliveries with consecutive keys.
type Run struct {
	First Key
	Size  int
}

const butCreating = `(revisit = 1 OR first < $1 OR first >= $2)`

func (r Run) bounds(more ...any) []any {
	return append(with(int64(r.First), int64(r.First)+int64(r.Size)), more...)
}

// DueChore finds the most urgent chore that is due, but for those that create a run. Among
// equals it takes the lowest number, so a small alert is not kept behind the tail of a large one.
func (v *View) DueChore(now time.Time, but Run) (c Chore, found bool) {
	found = v.row(`SELECT first, revisit, priority FROM chores WHERE due IS NOT NULL AND due + 0 <= $3 AND `+butCreating+`
		ORDER BY priority DESC, first & 16777215, first, revisit LIMIT 1`,
		but.bounds(now.UnixMilli()), &c.First, &c.Revisit, &c.Priority)
	return c, found
}

// TakeChore removes a chore from [View.DueChore], filling in the rest of it.
func (t *Tx) TakeChore(c *Chore) (recipients []delivery.Recipient) {
	t.wrote = true
	t.row(`DELETE FROM chores WHERE first = $1 AND revisit = $2 RETURNING size, recipients`,
		with(int64(c.First), bit(c.Revisit)), &c.Size, packed(&recipients, delivery.StoredRecipients))
	return recipients
}

// NextChore returns when [View.DueChore] will find one, or zero.
func (v *View) NextChore(but Run) (due time.Time) {
	v.row(`SELECT due FROM chores WHERE due IS NOT NULL AND `+butCreating+` ORDER BY due LIMIT 1`, but.bounds(), asTime{&due})
	return due
}

// Uncreated lists the recipients in a run whose deliveries do not exist yet.
func (v *View) Uncreated(first Key, size int) (all []delivery.Recipient) {
	for _, run := range collect(v, `SELECT recipients FROM chores WHERE first >= $1 AND first < $2 AND revisit = 0 ORDER BY first`,
		Run{first, size}.bounds(), func(r *[]delivery.Recipient) []any { return []any{packed(r, delivery.StoredRecipients)} }) {
		all = append(all, run...)
	}
	return all
}

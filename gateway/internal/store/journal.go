package store

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// The one gateway of a store commits its deferred rows as a single entry of the journal,
// which touches a few pages where the tables would touch dozens. A row goes to its table
// when its entry is retired, unless a later entry has replaced it.
const (
	// journalSize is how many bytes of entries are kept: long enough for a fast channel to
	// finish with a delivery. They are retired journalSlack at a time, to keep turns short.
	journalSize  = 512 << 10
	journalSlack = 128 << 10
	// To change a row's fields, raise this, and go on reading what a crash may have left.
	journalVersion = 1
)

type entry struct {
	seq   int64
	size  int
	slots []*slot
}

// A rowKind is a row's table, as the journal numbers them.
type rowKind uint8

const (
	alertKind rowKind = iota
	actKind
	deliveryKind
	ticketKind
	checkKind
)

func blankRow(kind rowKind) row {
	switch kind {
	case alertKind:
		return new(alertRow)
	case actKind:
		return new(actRow)
	case deliveryKind:
		return new(deliveryRow)
	case ticketKind:
		return new(ticketRow)
	case checkKind:
		return new(checkRow)
	}
	return nil
}

func storedEntry(slots *[]*slot, c *pack.Coder) {
	c.Version(journalVersion)
	pack.List(c, slots, func(s **slot, c *pack.Coder) {
		var kind rowKind
		if *s != nil {
			kind = (*s).kind()
		}
		if pack.Int(c, &kind); *s == nil {
			*s = &slot{row: blankRow(kind)}
		}
		if (*s).row == nil {
			c.Refuse()
		} else {
			(*s).fields(c)
		}
	})
}

// journal ends a transaction by making its rows an entry.
func (t *Tx) journal(buffer *[]byte) {
	d := t.deferred
	if d.open = slices.DeleteFunc(d.open, func(s *slot) bool { return s.row == nil }); len(d.open) == 0 {
		return
	}
	body := pack.Append((*buffer)[:0], &d.open, storedEntry)
	if len(body) > journalSize {
		t.writeAll()
		return
	}
	added := entry{seq: 1, size: len(body), slots: d.open}
	size := added.size
	for _, e := range d.entries {
		added.seq, size = e.seq+1, size+e.size
	}
	t.exec(`INSERT INTO journal (seq, body) VALUES ($1, $2)`, added.seq, body)
	d.entries, d.open, *buffer = append(d.entries, added), make([]*slot, 0, len(d.open)), body
	if size > journalSize+journalSlack {
		oldest := 0
		for ; size > journalSize; oldest++ {
			size -= d.entries[oldest].size
		}
		t.retire(oldest)
	}
}

// retire writes the rows of the oldest entries to their tables.
func (v *View) retire(oldest int) {
	d := v.deferred
	if oldest == 0 {
		return
	}
	for _, e := range d.entries[:oldest] {
		v.writeSlots(e.slots)
	}
	v.exec(`DELETE FROM journal WHERE seq <= $1`, d.entries[oldest-1].seq)
	d.entries = slices.Delete(d.entries, 0, oldest)
}

// replay empties the journal that a crash, or a transaction that failed, has left.
func (t *Tx) replay() {
	d := t.deferred
	for _, e := range collect(&t.View, `SELECT seq, body FROM journal ORDER BY seq`, nil,
		func(e *entry) []any { return []any{&e.seq, packed(&e.slots, storedEntry)} }) {
		for _, s := range e.slots {
			d.put(s.row)
		}
		d.entries, d.open = append(d.entries, entry{seq: e.seq, slots: d.open}), nil
	}
	t.writeAll()
}

var (
	errBehind   = errors.New("the tables are behind the journal")
	errOnlyRead = errors.New("nothing is to be committed")
)

func (v *View) isBehind() bool { return v.row(`SELECT 1 FROM journal LIMIT 1`, nil, new(int)) }

// readBetweenWrites empties the journal, and takes a snapshot before anything is added to it.
func (s *Store) readBetweenWrites(ctx context.Context, reader *session, look func(*View) error) error {
	s.mu.Lock()
	unlock := sync.OnceFunc(s.mu.Unlock)
	defer unlock()
	if s.write(ctx, func(tx *Tx) error { tx.writeAll(); return nil }) == nil {
		return s.read(ctx, reader, func(v *View) error {
			v.isBehind() // The first query fixes the snapshot.
			unlock()
			return look(v)
		})
	}
	// With the disk full, operators must still see what was accepted.
	var verdict error
	err := s.write(ctx, func(tx *Tx) error {
		verdict = look(&tx.View)
		return errOnlyRead
	})
	if errors.Is(err, errOnlyRead) {
		return verdict
	}
	return err
}

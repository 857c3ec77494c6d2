package store

import (
	"regexp"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// Every message writes to five busy tables, to some of them three times within
// milliseconds. So their rows are held back, and only the last state of each is written:
// at the end of the transaction or, where there is a journal, of a later one.
//
// A statement that names a busy table first has every row written. The few that must be
// fast look among the deferred rows themselves, and say so by starting with asWritten.
var busyTables = regexp.MustCompile(`\b(alerts|audit|deliveries|queue|claim_checks)\b`)

const asWritten = `/* as written */ `

// A row is what one row of a busy table is to become. It is acknowledged before it is
// written, so no value of it may be one that its table would refuse.
type row interface {
	// identity is comparable, or nil for a row that nothing replaces.
	identity() any
	kind() rowKind
	fields(*pack.Coder)
	write(*View)
}

// A slot holds a row until it is written or replaced.
type slot struct {
	row
	id any
}

// deferred are the rows that are not in their tables yet.
type deferred struct {
	latest map[any]*slot
	// entries are in the journal, from the oldest. Open is this transaction's.
	entries []entry
	open    []*slot

	// waiting indexes the tickets among them that wait, by channel and in turn.
	waiting map[string][]Ticket
	// lastAlert is the highest Seq, or 0 if that is not known. Those above writtenAlert are here.
	lastAlert, writtenAlert int64
	needsRows               map[string]bool
}

func newDeferred() *deferred {
	return &deferred{latest: map[any]*slot{}, waiting: map[string][]Ticket{}, needsRows: map[string]bool{}}
}

// put returns the row that r replaces, or nil.
func (d *deferred) put(r row) (replaced row) {
	s := &slot{r, r.identity()}
	if s.id != nil {
		if before := d.latest[s.id]; before != nil {
			replaced, before.row = before.row, nil
		}
		d.latest[s.id] = s
	}
	d.open = append(d.open, s)
	return replaced
}

func (t *Tx) put(r row) (replaced row) {
	t.wrote = true
	return t.deferred.put(r)
}

// deferredRow finds nothing in a read, whose tables are whole.
func deferredRow[R row](v *View, identity any) (found R, ok bool) {
	if v.deferred != nil {
		if s := v.deferred.latest[identity]; s != nil {
			found, ok = s.row.(R)
		}
	}
	return found, ok
}

// writeBefore brings the tables up to date if a statement needs that.
func (v *View) writeBefore(statement string) {
	d := v.deferred
	if d == nil || len(d.open)+len(d.entries) == 0 || strings.HasPrefix(statement, asWritten) {
		return
	}
	needs, known := d.needsRows[statement]
	if !known {
		needs = busyTables.MatchString(statement)
		d.needsRows[statement] = needs
	}
	if needs {
		v.writeAll()
	}
}

func (v *View) writeAll() {
	v.retire(len(v.deferred.entries))
	v.writeSlots(v.deferred.open)
	v.deferred.open = nil
}

func (v *View) writeSlots(slots []*slot) {
	for _, s := range slots {
		if s.row != nil {
			s.write(v)
			delete(v.deferred.latest, s.id)
		}
	}
}

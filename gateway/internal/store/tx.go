package store

import "context"

// A View reads within a transaction.
//
// Its first failure sticks: from then on queries do nothing and find nothing,
// and the transaction ends with that failure whatever its function returns. So
// callers need not check each query, but must not act on the outside world
// before the transaction has ended.
type View struct {
	session session
	ctx     context.Context
	err     error
	baton   []byte
	wrote   bool
	// deferred is nil in a read.
	deferred *deferred
}

// A Tx is a View that also writes.
type Tx struct {
	View
	unusedIDs map[string]bool
}

// Wrote reports whether the transaction has written anything so far.
func (t *Tx) Wrote() bool { return t.wrote }

// ready makes arguments plain, and reports whether the statement is to run.
func (v *View) ready(query string, args []any) bool {
	v.writeBefore(query)
	for i := 0; i < len(args) && v.err == nil; i++ {
		args[i], v.err = plain(args[i])
	}
	return v.err == nil
}

func (v *View) exec(query string, args ...any) {
	if v.wrote = true; v.ready(query, args) {
		v.err = v.session.exec(v.ctx, query, args)
	}
}

// change is exec for a caller who must know how many rows changed. It may cost a round trip.
func (v *View) change(query string, args ...any) (changed int64) {
	if v.wrote = true; v.ready(query, args) {
		changed, v.err = v.session.change(v.ctx, query, args)
	}
	return changed
}

// insert sets seq to that of the new row, and reports whether there is one.
func (v *View) insert(seq *int64, query string, args ...any) bool {
	var inserted int64
	if v.wrote = true; v.ready(query, args) {
		inserted, v.err = v.session.insert(v.ctx, query, args)
	}
	if inserted != 0 {
		*seq = inserted
	}
	return inserted != 0
}

func (v *View) query(query string, runs [][]any, each func(row []any) error) {
	for _, args := range runs {
		v.ready(query, args)
	}
	if v.err == nil && len(runs) > 0 {
		v.err = v.session.query(v.ctx, query, runs, each)
	}
}

// row scans the only row, and reports whether there was one.
func (v *View) row(query string, args []any, into ...any) (found bool) {
	v.query(query, [][]any{args}, func(row []any) error {
		found = true
		return scan(row, into)
	})
	return found && v.err == nil
}

// collect scans every row into the fields that columns points at.
func collect[T any](v *View, query string, args []any, columns func(*T) []any) []T {
	return collectEach(v, query, [][]any{args}, columns)
}

// collectEach is collect for several runs of one query, in one round trip.
func collectEach[T any](v *View, query string, runs [][]any, columns func(*T) []any) (all []T) {
	v.query(query, runs, func(row []any) error {
		var zero T
		all = append(all, zero)
		return scan(row, columns(&all[len(all)-1]))
	})
	if v.err != nil {
		return nil
	}
	return all
}

func with(args ...any) []any { return args }

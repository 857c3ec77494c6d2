package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/pack"
	"github.com/hayagane/hayagane/sdk"
)

// A Key names a delivery by its alert's Seq and its number within the alert.
type Key int64

const (
	// Indexes, and the queries that use them, spell out numberBits.
	numberBits = 24
	lastNumber = 1<<numberBits - 1
)

// KeyOf returns the key of an alert's nth delivery.
func KeyOf(alert int64, n int) Key { return Key(alert<<numberBits | int64(n&lastNumber)) }

// Alert returns the alert's Seq.
func (k Key) Alert() int64 { return int64(k >> numberBits) }

// N returns the delivery's number.
func (k Key) N() int { return int(k & lastNumber) }

// A Keyed is a delivery with its key.
type Keyed struct {
	Key Key
	delivery.Delivery
}

// Planned returns the number that says which wave it belongs to. A responder is
// in no plan, and goes with the call that they answered.
func (d Keyed) Planned() int { return cmp.Or(d.Answers, d.Key.N()) }

func deliveryColumns(d *Keyed) []any { return []any{&d.Key, packed(&d.Delivery, delivery.Stored)} }

type deliveryRow struct {
	Keyed
	priority int
	due      time.Time
}

func (r *deliveryRow) identity() any { return r.Key }

func (*deliveryRow) kind() rowKind { return deliveryKind }

func (r *deliveryRow) fields(c *pack.Coder) {
	pack.Int(c, &r.Key)
	pack.Int(c, &r.priority)
	pack.Time(c, &r.due)
	delivery.Stored(&r.Delivery, c)
}

func (r *deliveryRow) write(v *View) {
	v.exec(asWritten+`INSERT INTO deliveries (key, state, receipt, priority, due, body, reached) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (key) DO UPDATE SET state = $2, receipt = $3, due = $5, body = $6, reached = $7`,
		int64(r.Key), string(r.State), int(r.Receipt), r.priority, millis(r.due), pack.Write(&r.Delivery, delivery.Stored), millis(r.ReachedAt()))
}

// SaveDelivery stores a delivery, to be found by [View.Timers] unless due is zero. From
// then on it may be changed only by [delivery.Delivery.Step], which makes a copy.
func (t *Tx) SaveDelivery(d Keyed, priority int, due time.Time) {
	t.put(&deliveryRow{Keyed: d, priority: priority, due: due})
}

// Delivery finds one delivery.
func (v *View) Delivery(key Key) (Keyed, bool) {
	if found := v.DeliveriesAt([]Key{key}); len(found) > 0 {
		return found[0], true
	}
	return Keyed{}, false
}

// DeliveriesAt finds several in one round trip, and neighbours with one query.
func (v *View) DeliveriesAt(keys []Key) []Keyed {
	found, written := make([]Keyed, 0, len(keys)), []Key(nil)
	for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
		if r, ok := deferredRow[*deliveryRow](v, key); ok {
			found = append(found, r.Keyed)
		} else {
			written = append(written, key)
		}
	}
	var runs [][]any
	for len(written) > 0 {
		size := 1
		for size < len(written) && written[size] == written[0]+Key(size) {
			size++
		}
		runs, written = append(runs, with(int64(written[0]), int64(written[size-1]))), written[size:]
	}
	return append(found, collectEach(v, asWritten+`SELECT key, body FROM deliveries WHERE key >= $1 AND key <= $2`, runs, deliveryColumns)...)
}

// Deliveries pages through an alert's deliveries by number, keeping those in a
// state unless that is empty.
func (v *View) Deliveries(alert int64, after int, state delivery.State, limit int) []Keyed {
	from := int64(KeyOf(alert, after))
	if state == "" {
		return collect(v, `SELECT key, body FROM deliveries WHERE key > $1 AND key <= $2 ORDER BY key LIMIT $3`,
			with(from, int64(KeyOf(alert, lastNumber)), limit), deliveryColumns)
	}
	// The index is in order of key only within a receipt.
	var found []Keyed
	for receipt := range sdk.Confirmed + 1 {
		found = append(found, collect(v, `SELECT key, body FROM deliveries WHERE key >> 24 = $1 AND state = $2 AND receipt = $3 AND key > $4 ORDER BY key LIMIT $5`,
			with(alert, string(state), int(receipt), from, limit), deliveryColumns)...)
	}
	slices.SortFunc(found, func(a, b Keyed) int { return cmp.Compare(a.Key, b.Key) })
	return found[:min(len(found), limit)]
}

// Unsettled lists the deliveries in a run of keys that still have a timer.
func (v *View) Unsettled(first Key, size int) []Key {
	return collect(v, `SELECT key FROM deliveries WHERE key >= $1 AND key < $2 AND due IS NOT NULL ORDER BY key`,
		Run{first, size}.bounds(), func(k *Key) []any { return []any{k} })
}

// A Timer is when a delivery next needs looking at.
type Timer struct {
	Key Key
	Due time.Time
}

// Timers lists the earliest timers of one priority, due or not.
func (v *View) Timers(priority, limit int) []Timer {
	return collect(v, `SELECT key, due FROM deliveries WHERE priority = $1 AND due IS NOT NULL ORDER BY due, key LIMIT $2`,
		with(priority, limit), func(t *Timer) []any { return []any{&t.Key, asTime{&t.Due}} })
}

// A Count is how many of an alert's deliveries have one state and receipt.
type Count struct {
	State   delivery.State
	Receipt sdk.Receipt
	N       int
}

// Counts tallies an alert's deliveries.
func (v *View) Counts(alert int64) []Count {
	return collect(v, `SELECT state, receipt, count(*) FROM deliveries WHERE key >> 24 = $1 GROUP BY state, receipt`,
		with(alert), func(c *Count) []any { return []any{&c.State, &c.Receipt, &c.N} })
}

// A Reach is how many of an alert's deliveries succeeded in one second.
type Reach struct {
	At time.Time
	N  int
}

// Reach lists, in order, the seconds in which any did.
func (v *View) Reach(alert int64) []Reach {
	return collect(v, `SELECT reached / 1000 * 1000, count(*) FROM deliveries
		WHERE key >> 24 = $1 AND reached IS NOT NULL GROUP BY reached / 1000 ORDER BY reached / 1000`,
		with(alert), func(r *Reach) []any { return []any{asTime{&r.At}, &r.N} })
}

package store

import (
	"math"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/pack"
)

const selectAlerts = `SELECT seq, status, body FROM alerts `

func alertColumns(r *alert.Record) []any { return []any{&r.Seq, asJSON{&r.Status}, asJSON{r}} }

func flagOf(r *alert.Record) string {
	switch {
	case r.Unsent != nil && r.Unsent.State == alert.Unrouted && r.Status.Stop == nil:
		return string(alert.Unrouted)
	case r.Status.Held && r.Status.Stop == nil:
		return string(alert.Held)
	}
	return ""
}

type (
	alertID  string
	alertRow struct {
		seq               int64
		id, flag          string
		accepted, expires time.Time
		publish, listed   bool
		status, body      []byte
	}
)

func (r *alertRow) identity() any { return alertID(r.id) }

func (*alertRow) kind() rowKind { return alertKind }

func (r *alertRow) fields(c *pack.Coder) {
	pack.Int(c, &r.seq)
	pack.Text(c, &r.id)
	pack.Text(c, &r.flag)
	pack.Time(c, &r.accepted)
	pack.Time(c, &r.expires)
	pack.Bool(c, &r.publish)
	pack.Bool(c, &r.listed)
	pack.Bytes(c, &r.status)
	pack.Bytes(c, &r.body)
}

func (r *alertRow) write(v *View) {
	v.exec(asWritten+`INSERT INTO alerts (seq, id, accepted, expires, publish, listed, flag, status, body) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		r.seq, r.id, r.accepted.UnixMilli(), r.expires.UnixMilli(), bit(r.publish), bit(r.listed), orNull(r.flag), r.status, r.body)
	v.deferred.writtenAlert = r.seq
}

// LookUpIDs saves [Tx.AddAlert] a round trip for each of some ids.
func (t *Tx) LookUpIDs(ids []string) {
	var runs [][]any
	if t.unusedIDs == nil && len(ids) > 0 {
		t.unusedIDs = make(map[string]bool, len(ids))
	}
	for _, id := range ids {
		if _, taken := deferredRow[*alertRow](&t.View, alertID(id)); !taken {
			t.unusedIDs[id], runs = true, append(runs, with(id))
		}
	}
	for _, taken := range collectEach(&t.View, asWritten+`SELECT id FROM alerts WHERE id = $1`, runs, func(id *string) []any { return []any{id} }) {
		delete(t.unusedIDs, taken)
	}
}

// AddAlert stores a record and sets its Seq. It reports false if the id is taken.
func (t *Tx) AddAlert(r *alert.Record) bool {
	if !t.unusedIDs[r.ID] {
		t.LookUpIDs([]string{r.ID})
	}
	if !t.unusedIDs[r.ID] {
		return false
	}
	delete(t.unusedIDs, r.ID)
	d := t.deferred
	if d.lastAlert == 0 {
		t.row(`SELECT max(seq) FROM alerts`, nil, &d.lastAlert)
		d.writtenAlert = d.lastAlert
	}
	added := &alertRow{
		seq: d.lastAlert + 1, id: r.ID, flag: flagOf(r), accepted: r.Accepted, expires: r.Expires,
		publish: r.Publishable(), listed: r.Kind != alert.Reply, status: t.encode(&r.Status), body: t.encode(r),
	}
	if t.err != nil {
		return false
	}
	r.Seq, d.lastAlert = added.seq, added.seq
	t.put(added)
	t.needMedia(r.Image, r.Expires)
	for _, text := range r.Texts {
		t.needMedia(text.Audio, r.Expires)
	}
	return true
}

// SaveStatus stores the part of a record that changes.
func (t *Tx) SaveStatus(r *alert.Record) {
	t.exec(`UPDATE alerts SET flag = $1, status = $2 WHERE seq = $3`, orNull(flagOf(r)), asJSON{r.Status}, r.Seq)
}

// Alert finds a record by its id.
func (v *View) Alert(id string) (*alert.Record, bool) {
	r := &alert.Record{}
	return r, v.row(selectAlerts+`WHERE id = $1`, with(id), alertColumns(r)...)
}

// AlertAt finds a record by its Seq.
func (v *View) AlertAt(seq int64) (*alert.Record, bool) {
	if found := v.AlertsAt([]int64{seq}); len(found) > 0 {
		return &found[0], true
	}
	return nil, false
}

// AlertsAt finds several records in one round trip.
func (v *View) AlertsAt(seqs []int64) []alert.Record {
	runs := make([][]any, len(seqs))
	for i, seq := range seqs {
		if runs[i] = with(seq); v.deferred != nil && seq > v.deferred.writtenAlert && seq <= v.deferred.lastAlert {
			v.writeAll()
		}
	}
	return collectEach(v, asWritten+selectAlerts+`WHERE seq = $1`, runs, alertColumns)
}

// Alerts lists records from the newest, below a Seq unless that is 0.
func (v *View) Alerts(before int64, limit int) []alert.Record {
	return collect(v, selectAlerts+`WHERE seq < $1 AND listed = 1 ORDER BY seq DESC LIMIT $2`, with(orNewest(before), limit), alertColumns)
}

// Unexpired lists, from the newest, the records that expire after a time.
func (v *View) Unexpired(after time.Time, limit int) []alert.Record {
	// The +0 keeps SQLite from walking the whole history in order of seq.
	return collect(v, selectAlerts+`WHERE seq IN (SELECT seq FROM alerts WHERE listed = 1 AND expires > $1 ORDER BY seq + 0 DESC LIMIT $2)
		ORDER BY seq DESC`, with(millis(after), limit), alertColumns)
}

// Flagged lists, from the newest, the Held or Unrouted alerts that nobody has
// cancelled and that expire after a time.
func (v *View) Flagged(state alert.State, after time.Time, limit int) []alert.Record {
	return collect(v, selectAlerts+`WHERE flag = $1 AND expires > $2 ORDER BY seq DESC LIMIT $3`,
		with(string(state), millis(after), limit), alertColumns)
}

// Publishable lists, from the newest, the alerts for our own CAP feed that have
// not expired. It looks no further back than a fixed number of alerts, so that
// its cost does not grow with the history.
func (v *View) Publishable(now time.Time, limit int) []alert.Record {
	const lookBack = 50_000
	return collect(v, selectAlerts+`WHERE seq > (SELECT max(seq) FROM alerts) - $1 AND publish = 1 AND expires > $2
		ORDER BY seq DESC LIMIT $3`, with(lookBack, millis(now), limit), alertColumns)
}

func orNewest(seq int64) int64 {
	if seq <= 0 {
		return math.MaxInt64
	}
	return seq
}

package store

import (
	"math"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

const selectAlerts = `SELECT seq, status, body FROM alerts `

func alertColumns(r *alert.Record) []any { return []any{&r.Seq, asJSON{&r.Status}, asJSON{r}} }

func flagOf(r *alert.Record) any {
	switch {
	case r.Unsent != nil && r.Unsent.State == alert.Unrouted && r.Status.Stop == nil:
		return string(alert.Unrouted)
	case r.Status.Held && r.Status.Stop == nil:
		return string(alert.Held)
	}
	return nil
}

// AddAlert stores a record and sets its Seq. It reports false if the id is taken.
func (t *Tx) AddAlert(r *alert.Record) bool {
	return t.insert(&r.Seq, `INSERT INTO alerts (id, accepted, expires, publish, listed, flag, status, body) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
		ON CONFLICT (id) DO NOTHING`,
		r.ID, millis(r.Accepted), millis(r.Expires), bit(r.Publishable()), bit(r.Kind != alert.Reply),
		flagOf(r), asJSON{r.Status}, asJSON{r})
}

// SaveStatus stores the part of a record that changes.
func (t *Tx) SaveStatus(r *alert.Record) {
	t.exec(`UPDATE alerts SET flag = $1, status = $2 WHERE seq = $3`, flagOf(r), asJSON{r.Status}, r.Seq)
}

// Alert finds a record by its id.
func (v *View) Alert(id string) (*alert.Record, bool) {
	r := &alert.Record{}
	return r, v.row(selectAlerts+`WHERE id = $1`, with(id), alertColumns(r)...)
}

// AlertAt finds a record by its Seq.
func (v *View) AlertAt(seq int64) (*alert.Record, bool) {
	r := &alert.Record{}
	return r, v.row(selectAlerts+`WHERE seq = $1`, with(seq), alertColumns(r)...)
}

// AlertsAt finds several records in one round trip.
func (v *View) AlertsAt(seqs []int64) []alert.Record {
	runs := make([][]any, len(seqs))
	for i, seq := range seqs {
		runs[i] = with(seq)
	}
	return collectEach(v, selectAlerts+`WHERE seq = $1`, runs, alertColumns)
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

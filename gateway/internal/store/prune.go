package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/incident"
)

// prunedAtOnce bounds a transaction, so that pruning never holds up an alert for long.
const prunedAtOnce = 500

// inSteps commits one step after another, and leaves the store to others in between.
func (s *Store) inSteps(ctx context.Context, step func(*Tx) (more bool)) (err error) {
	const pause = 20 * time.Millisecond
	for more := true; more && err == nil; {
		err = s.Write(ctx, func(t *Tx) error {
			more = step(t)
			return nil
		})
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
	return err
}

// PruneLapsed deletes the claim checks that can no longer be redeemed.
func (s *Store) PruneLapsed(ctx context.Context, now time.Time) error {
	return s.dropClaimChecks(ctx, func(c ClaimCheck) bool { return !c.Lapses.After(now) })
}

// dropClaimChecks looks for them outside any write, since few may be wanted of millions.
func (s *Store) dropClaimChecks(ctx context.Context, which func(ClaimCheck) bool) (err error) {
	var last ClaimCheck
	for more := true; more && err == nil; {
		var page []ClaimCheck
		err = s.Read(ctx, func(v *View) error {
			page = collect(v, `SELECT scope, name, delivery, lapses FROM claim_checks WHERE (scope, name) > ($1, $2) ORDER BY scope, name LIMIT $3`,
				with(last.Scope, last.Name, prunedAtOnce), func(c *ClaimCheck) []any { return []any{&c.Scope, &c.Name, &c.Delivery, asTime{&c.Lapses}} })
			return nil
		})
		if more = len(page) == prunedAtOnce; more {
			last = page[len(page)-1]
		}
		if page = slices.DeleteFunc(page, func(c ClaimCheck) bool { return !which(c) }); len(page) == 0 {
			continue
		}
		err = s.inSteps(ctx, func(t *Tx) bool {
			for _, c := range page {
				if now, _ := t.ClaimCheck(c.Scope, c.Name, time.Unix(0, 0)); now.Delivery == c.Delivery { // Its name may have been used again.
					t.DropClaimCheck(c)
				}
			}
			return false
		})
	}
	return err
}

// PruneHistory deletes what was over by a time: alerts with their deliveries, closed incidents,
// messages that were read, and the audit trail. The newest of each stays, so that no number is
// given out twice.
func (s *Store) PruneHistory(ctx context.Context, before time.Time) error {
	return cmp.Or(
		s.pruneAlerts(ctx, before),
		pruneLog(ctx, s, "incidents", "closed = 1", before, incidentEnd),
		pruneLog(ctx, s, "messages", "unread = 0", before, func(m *Message) time.Time { return m.Received }),
		pruneLog(ctx, s, "audit", "1 = 1", before, func(a *Act) time.Time { return a.At }),
		s.pruneLinks(ctx, before),
	)
}

func incidentEnd(i *incident.Incident) time.Time {
	if len(i.Timeline) == 0 {
		return i.Opened
	}
	return i.Timeline[len(i.Timeline)-1].At
}

func (s *Store) pruneAlerts(ctx context.Context, before time.Time) error {
	type dated struct {
		seq               int64
		accepted, expires time.Time
	}
	var done int64
	return s.inSteps(ctx, func(t *Tx) bool {
		const alertsAtOnce = prunedAtOnce / 10
		budget := int64(prunedAtOnce)
		page := collect(&t.View, `SELECT seq, accepted, expires FROM alerts WHERE seq > $1 AND seq < (SELECT max(seq) FROM alerts) ORDER BY seq LIMIT $2`,
			with(done, alertsAtOnce), func(a *dated) []any { return []any{&a.seq, asTime{&a.accepted}, asTime{&a.expires}} })
		for _, a := range page {
			if !a.accepted.Before(before) {
				return false
			}
			if a.expires.Before(before) && !t.row(`SELECT 1 FROM deliveries WHERE key >> 24 = $1 AND state = 'pending' LIMIT 1`, with(a.seq), new(int)) {
				first := KeyOf(a.seq, 0)
				if budget -= t.change(`DELETE FROM deliveries WHERE key IN (SELECT key FROM deliveries WHERE key >= $1 AND key <= $2 ORDER BY key LIMIT $3)`,
					int64(first), int64(first+lastNumber), budget); budget == 0 {
					return true
				}
				t.DropChores(first, lastNumber)
				t.exec(`DELETE FROM alerts WHERE seq = $1`, a.seq)
			}
			done = a.seq
		}
		return len(page) == alertsAtOnce
	})
}

// pruneLog goes through a table whose rows have a seq and a JSON body, until a whole page is too young.
func pruneLog[T any](ctx context.Context, s *Store, table, finished string, before time.Time, dateOf func(*T) time.Time) error {
	type numbered struct {
		seq  int64
		body T
	}
	var done int64
	return s.inSteps(ctx, func(t *Tx) (more bool) {
		for _, r := range collect(&t.View, `SELECT seq, body FROM `+table+` WHERE seq > $1 AND seq < (SELECT max(seq) FROM `+table+`) AND `+finished+` ORDER BY seq LIMIT $2`,
			with(done, prunedAtOnce), func(r *numbered) []any { return []any{&r.seq, asJSON{&r.body}} }) {
			if done = r.seq; dateOf(&r.body).Before(before) {
				t.exec(`DELETE FROM `+table+` WHERE seq = $1`, r.seq)
				more = true
			}
		}
		return more
	})
}

// pruneLinks deletes what only led to an alert or an incident that has gone.
func (s *Store) pruneLinks(ctx context.Context, before time.Time) error {
	return s.inSteps(ctx, func(t *Tx) bool {
		return t.change(`DELETE FROM incident_links WHERE name IN (SELECT name FROM incident_links
			WHERE NOT EXISTS (SELECT 1 FROM incidents WHERE seq = incident_links.incident) LIMIT $1)`, prunedAtOnce)+
			t.change(`DELETE FROM cap_links WHERE (key, alert_id) IN (SELECT key, alert_id FROM cap_links
			WHERE (alert_id <> '' OR sent < $1) AND NOT EXISTS (SELECT 1 FROM alerts WHERE id = cap_links.alert_id) LIMIT $2)`, before.UnixMilli(), prunedAtOnce) > 0
	})
}

// PruneMedia deletes the recordings and images that nothing has needed since a time.
func (s *Store) PruneMedia(ctx context.Context, before time.Time) error {
	return s.inSteps(ctx, func(t *Tx) bool {
		var sha256 string
		if !t.row(`SELECT sha256 FROM media_use WHERE needed < $1 LIMIT 1`, with(before.UnixMilli()), &sha256) {
			return false
		}
		t.exec(`DELETE FROM media WHERE sha256 = $1`, sha256)
		t.exec(`DELETE FROM media_use WHERE sha256 = $1`, sha256)
		return true
	})
}

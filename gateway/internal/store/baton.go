package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// The lock that every write holds, and the channel of notifications, are named after the
// baton's table, so that stores in one database have their own.
const (
	batonLock    = `'baton'::regclass::oid::bigint`
	batonChannel = `'hayagane_' || 'baton'::regclass::oid`
)

// A writer that is frozen or cut off in mid-transaction would hold up all the others.
// Ending its connection rolls it back, so it can commit nothing when it wakes. One whose
// statement is still running is left alone.
const endStalledWriter = `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
	WHERE locktype = 'advisory' AND granted AND datname = current_database() AND classid = 0 AND objid = 'baton'::regclass::oid AND objsubid = 1
	AND wait_event_type = 'Client' AND state_change < clock_timestamp() - interval '2 seconds'`

var errBlocked = errors.New("another gateway's write does not end; check the database, and that its synchronous standby is up")

// takeBaton begins a write once no other is under way.
func (s *postgresSession) takeBaton(ctx context.Context) (baton []byte, err error) {
	const tries, lockNotAvailable = 4, "55P03"
	for range tries {
		s.pipeline.Queue("BEGIN")
		s.pipeline.Queue(`SELECT pg_advisory_xact_lock(` + batonLock + `)`)
		err = s.query(ctx, `SELECT body FROM baton WHERE one = 1`, [][]any{nil}, func(row []any) error { return scan(row, with(&baton)) })
		if failure, ok := errors.AsType[*pgconn.PgError](err); !ok || failure.Code != lockNotAvailable {
			return baton, err
		}
		if err := s.script(ctx, "ROLLBACK;"+endStalledWriter); err != nil {
			return nil, err
		}
	}
	return nil, errBlocked
}

// Baton returns what was last passed, or nil. Only a shared store has one.
func (t *Tx) Baton() []byte { return t.baton }

// PassBaton leaves something for the next write to a shared store, whoever makes it.
func (t *Tx) PassBaton(baton []byte) {
	t.exec(`INSERT INTO baton (one, body) VALUES (1, $1) ON CONFLICT (one) DO UPDATE SET body = $1`, baton)
}

// Notify has the commit wake everyone who listens to a shared store.
func (t *Tx) Notify(from string) { t.exec(`SELECT pg_notify(`+batonChannel+`, $1)`, from) }

// Listen calls wake for each [Tx.Notify] until ctx ends, and with "" whenever one may have
// been missed. It returns at once if the store is not shared.
func (s *Store) Listen(ctx context.Context, wake func(from string)) {
	const pause = 500 * time.Millisecond
	p, shared := s.engine.(*postgres)
	for shared && ctx.Err() == nil {
		if listener, err := p.dial(ctx, false); err == nil {
			listener.listen(ctx, wake)
			listener.close()
		}
		wake("")
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// listen returns when the connection fails. What is wrong shows in the next write.
func (s *postgresSession) listen(ctx context.Context, wake func(from string)) {
	const quiet = 2 * time.Second
	err := s.script(ctx, `DO $$ BEGIN EXECUTE 'LISTEN ' || `+batonChannel+`; END $$`)
	for wake(""); err == nil; {
		err = within(ctx, quiet, func(ctx context.Context) error {
			notification, err := s.conn.WaitForNotification(ctx)
			if notification != nil {
				wake(notification.Payload)
			}
			return err
		})
		if errors.Is(err, errSilent) {
			err = s.script(ctx, ";")
		}
	}
}

// Package store keeps everything that must survive a crash, in SQLite or in
// PostgreSQL, behind one set of queries.
//
// When [Store.Write] returns nil the change is synced to disk. Writes take place one
// at a time, also between processes, and never wait for a read. The package holds
// no rules: what to write is decided above it.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
)

// maxReaders bounds the connections, and so the memory, spent on reads.
const maxReaders = 4

// A Store is an open database.
type Store struct {
	engine engine
	// readers holds a place for each reader, which is nil until it has connected.
	readers chan session
	closed  atomic.Bool

	// journals is set once this process is the store's only gateway.
	journals atomic.Bool

	mu     sync.Mutex
	writer session
	// deferred is nil unless it is known to match the journal.
	deferred *deferred
	buffer   []byte
}

// engine is what differs between the two databases.
type engine interface {
	// forMigrating returns a pool that no other process is migrating with, until it is closed.
	forMigrating() (*sql.DB, error)
	// translate rewrites the few words of a migration that are not portable.
	translate(schema string) string
	connect(ctx context.Context, writes bool) (session, error)
	claim() error
	close()
}

// A session is one connection, made for either reading or writing. It keeps its
// statements prepared. Arguments and columns are nil, int64, string or []byte.
type session interface {
	// begin returns the baton, if the session writes to a shared store.
	begin(ctx context.Context) (baton []byte, err error)
	// exec may put the statement off, and its failure too, until the next that has a result.
	exec(ctx context.Context, query string, args []any) error
	// change returns how many rows changed.
	change(ctx context.Context, query string, args []any) (int64, error)
	// insert returns the new row's seq, or 0 if none was inserted.
	insert(ctx context.Context, query string, args []any) (int64, error)
	// query runs once for each list of arguments. The rows' bytes are the caller's to keep.
	query(ctx context.Context, query string, runs [][]any, each func(row []any) error) error
	close()
}

// ErrInUse means that another gateway is serving from a folder.
var ErrInUse = errors.New("another gateway is using this store; stop it first, or have both share a PostgreSQL store")

var errClosed = errors.New("it has been closed")

// IsURL reports whether a location is a PostgreSQL URL, and not a folder.
func IsURL(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

// Open opens a folder or a postgres:// URL, and brings its schema up to date.
func Open(ctx context.Context, location string) (*Store, error) {
	s, open := &Store{readers: make(chan session, maxReaders)}, openSQLite
	for range maxReaders {
		s.readers <- nil
	}
	if IsURL(location) {
		open = openPostgres
	}
	var err error
	if s.engine, err = open(location); err == nil {
		err = s.migrate(ctx)
	}
	if isDiskFault(err) {
		return nil, fmt.Errorf("cannot open the store; check that the disk of %s has room, and is sound: %w", location, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot open the store: %w", err)
	}
	return s, nil
}

// Shared reports whether several gateways may use the store at once.
func (s *Store) Shared() bool {
	_, shared := s.engine.(*postgres)
	return shared
}

// Claim makes this process the only gateway of a store that is not shared, until Close.
// Two would each take the other's running attempts for lost, and send them again.
// Only the claimant's reads are sure to show the latest alerts, deliveries and audit trail.
func (s *Store) Claim() error {
	err := s.engine.claim()
	s.journals.Store(err == nil && !s.Shared())
	return err
}

// Close waits for the transactions that are under way, and releases the store.
func (s *Store) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	for range maxReaders {
		reader := <-s.readers
		drop(&reader)
		defer func() { s.readers <- nil }()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	drop(&s.writer)
	s.engine.close()
	return nil
}

// Write runs change in one transaction, and commits unless change or any of its
// queries failed. If the commit itself fails, it may yet have happened.
func (s *Store) Write(ctx context.Context, change func(*Tx) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.write(ctx, change)
}

func (s *Store) write(ctx context.Context, change func(*Tx) error) error {
	journals, carried := s.journals.Load(), s.deferred
	// Once begun it is seen through. A silent server is given up by its session.
	tx := &Tx{View: View{ctx: context.WithoutCancel(ctx), deferred: carried}}
	if s.deferred = nil; carried == nil {
		tx.deferred = newDeferred()
	}
	err := s.transact(&s.writer, true, &tx.View, func() error {
		if journals && carried == nil {
			tx.replay()
		}
		err := change(tx)
		if err == nil && journals {
			tx.journal(&s.buffer)
		} else if err == nil {
			tx.writeAll()
		}
		return err
	})
	if err == nil && journals {
		s.deferred = tx.deferred
	}
	return err
}

// Read runs look on one consistent snapshot. It may wait for the write that is under way.
func (s *Store) Read(ctx context.Context, look func(*View) error) error {
	return s.withReader(ctx, func(reader *session) error {
		err := s.read(ctx, reader, func(v *View) error {
			if s.journals.Load() && v.isBehind() {
				return errBehind
			}
			return look(v)
		})
		if errors.Is(err, errBehind) {
			return s.readBetweenWrites(ctx, reader, look)
		}
		return err
	})
}

// Glance is a [Store.Read] that neither waits for a write nor causes one. It may miss the
// latest alerts, deliveries and audit trail.
func (s *Store) Glance(ctx context.Context, look func(*View) error) error {
	return s.withReader(ctx, func(reader *session) error { return s.read(ctx, reader, look) })
}

func (s *Store) withReader(ctx context.Context, use func(*session) error) error {
	select {
	case reader := <-s.readers:
		defer func() { s.readers <- reader }()
		return use(&reader)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) read(ctx context.Context, reader *session, look func(*View) error) error {
	view := &View{ctx: ctx}
	return s.transact(reader, false, view, func() error { return look(view) })
}

// transact leaves a session nil if it is in doubt.
func (s *Store) transact(held *session, writes bool, v *View, body func() error) (err error) {
	if v.baton, err = s.begin(v.ctx, held, writes); err != nil {
		return Unavailable{err}
	}
	v.session = *held
	ended := false
	defer func() {
		if !ended { // Closing the connection rolls back, also after a panic.
			drop(held)
		}
	}()
	if err = body(); err == nil {
		v.change("COMMIT")
	} else {
		v.change("ROLLBACK")
	}
	if ended = v.err == nil; !ended {
		return Unavailable{v.err}
	}
	return err
}

// begin replaces a connection that was lost while idle, unless finding that out took long.
func (s *Store) begin(ctx context.Context, held *session, writes bool) (baton []byte, err error) {
	if s.closed.Load() {
		return nil, errClosed
	}
	wasIdle := *held != nil
	if !wasIdle {
		if *held, err = s.engine.connect(ctx, writes); err != nil {
			return nil, err
		}
	}
	if baton, err = (*held).begin(ctx); err == nil {
		return baton, nil
	}
	if drop(held); wasIdle && ctx.Err() == nil && !errors.Is(err, errSilent) && !errors.Is(err, errBlocked) {
		return s.begin(ctx, held, writes)
	}
	return nil, err
}

func drop(held *session) {
	if *held != nil {
		(*held).close()
		*held = nil
	}
}

// Unavailable wraps every failure of the database itself.
type Unavailable struct{ Err error }

func (u Unavailable) Error() string { return "the store is unavailable: " + u.Err.Error() }

func (u Unavailable) Unwrap() error { return u.Err }

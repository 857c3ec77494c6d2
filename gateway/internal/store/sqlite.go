package store

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	modernc "modernc.org/sqlite"
)

const (
	sqliteFile = "hayagane.db"
	// walPages is how long the write-ahead log gets before it is used again from its start.
	walPages = 4000
)

type sqlite struct {
	dir, source string
	lock        *os.File
}

// syncOnlyData spares each commit a write of the file's dates, as SQLite's own builds
// do. Where that cannot be had, the full sync stays.
var syncOnlyData = sync.OnceFunc(func() { _, _ = modernc.Fdatasync(true) })

func openSQLite(dir string) (engine, error) {
	syncOnlyData()
	path, err := filepath.Abs(filepath.Join(dir, sqliteFile))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// Made here so that it is private; SQLite gives its other files the same mode.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = file.Close() // Nothing was written.
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	settings := url.Values{"_txlock": {"immediate"}, "_pragma": {
		"busy_timeout(10000)", "journal_mode(WAL)", "synchronous(FULL)",
		"fullfsync(1)", // On macOS a plain fsync stops at the drive's cache.
		"cache_size(-8192)", "wal_autocheckpoint(" + strconv.Itoa(walPages) + ")",
	}}
	return &sqlite{dir: dir, source: (&url.URL{Scheme: "file", Path: path, RawQuery: settings.Encode()}).String()}, nil
}

// isDiskFault knows that SQLite may call a full disk an I/O error.
func isDiskFault(err error) bool {
	const primary, ioError, full = 0xff, 10, 13
	failure, isSQLite := errors.AsType[*modernc.Error](err)
	return isSQLite && (failure.Code()&primary == ioError || failure.Code()&primary == full)
}

func (s *sqlite) forMigrating() (*sql.DB, error) { return sql.Open("sqlite", s.source) }

func (*sqlite) translate(schema string) string {
	return strings.NewReplacer("SERIAL", "INTEGER", "ROWID PRIMARY", "INTEGER PRIMARY").Replace(schema)
}

// LockFile names the file that a gateway holds while it uses the store in dir.
func LockFile(dir string) string { return filepath.Join(dir, "gateway.lock") }

func (s *sqlite) claim() (err error) {
	if s.lock == nil {
		if s.lock, err = os.OpenFile(LockFile(s.dir), os.O_CREATE|os.O_RDWR, 0o600); err != nil {
			return err
		}
	}
	if err = syscall.Flock(int(s.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return ErrInUse
	}
	return err
}

// Preallocate gives SQLite's write-ahead log its full length at once, since a sync takes
// longer while the file is growing. Frames of zeros are past the log's end.
func (s *Store) Preallocate(ctx context.Context) error {
	folder, ok := s.engine.(*sqlite)
	if !ok {
		return nil
	}
	return s.Write(ctx, func(*Tx) error { // Nobody else can append meanwhile.
		const frame = 4096 + 24
		log, err := os.OpenFile(filepath.Join(folder.dir, sqliteFile+"-wal"), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer log.Close()
		size, err := log.Seek(0, io.SeekEnd)
		for zeros := make([]byte, frame); err == nil && size < walPages*frame; size += frame {
			_, err = log.Write(zeros)
		}
		return cmp.Or(err, log.Sync())
	})
}

func (s *sqlite) close() {
	if s.lock != nil {
		_ = s.lock.Close() // It holds no data.
	}
}

// sqliteSession speaks to the driver itself, since database/sql would cost as much
// again as a short statement does.
type sqliteSession struct {
	conn       driver.Conn
	writes     bool
	statements map[string]sqliteStatement
	args       []driver.NamedValue
}

type sqliteStatement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

func (s *sqlite) connect(_ context.Context, writes bool) (session, error) {
	conn, err := new(modernc.Driver).Open(s.source)
	if err != nil {
		return nil, err
	}
	return &sqliteSession{conn: conn, writes: writes, statements: map[string]sqliteStatement{}}, nil
}

func (s *sqliteSession) begin(ctx context.Context) ([]byte, error) {
	if s.writes {
		return nil, s.exec(ctx, "BEGIN IMMEDIATE", nil)
	}
	return nil, s.exec(ctx, "BEGIN", nil)
}

// prepare also readies s.args.
func (s *sqliteSession) prepare(query string, args []any) (sqliteStatement, error) {
	s.args = s.args[:0]
	for i, arg := range args {
		s.args = append(s.args, driver.NamedValue{Ordinal: i + 1, Value: arg})
	}
	if s.statements[query] == nil {
		statement, err := s.conn.Prepare(query)
		if err != nil {
			return nil, err
		}
		s.statements[query] = statement.(sqliteStatement)
	}
	return s.statements[query], nil
}

func (s *sqliteSession) run(ctx context.Context, query string, args []any) (changed, seq int64, err error) {
	statement, err := s.prepare(query, args)
	if err != nil {
		return 0, 0, err
	}
	result, err := statement.ExecContext(ctx, s.args)
	if err != nil {
		return 0, 0, err
	}
	if changed, err = result.RowsAffected(); changed > 0 {
		seq, err = result.LastInsertId()
	}
	return changed, seq, err
}

func (s *sqliteSession) exec(ctx context.Context, query string, args []any) error {
	_, _, err := s.run(ctx, query, args)
	return err
}

func (s *sqliteSession) change(ctx context.Context, query string, args []any) (int64, error) {
	changed, _, err := s.run(ctx, query, args)
	return changed, err
}

func (s *sqliteSession) insert(ctx context.Context, query string, args []any) (int64, error) {
	_, seq, err := s.run(ctx, query, args)
	return seq, err
}

func (s *sqliteSession) query(ctx context.Context, query string, runs [][]any, each func([]any) error) error {
	for _, args := range runs {
		statement, err := s.prepare(query, args)
		if err != nil {
			return err
		}
		rows, err := statement.QueryContext(ctx, s.args)
		if err != nil {
			return err
		}
		if err := errors.Join(eachRow(rows, each), rows.Close()); err != nil {
			return err
		}
	}
	return nil
}

func eachRow(rows driver.Rows, each func([]any) error) error {
	width := len(rows.Columns())
	values, row := make([]driver.Value, width), make([]any, width)
	for {
		if err := rows.Next(values); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i, value := range values {
			row[i] = value
		}
		if err := each(row); err != nil {
			return err
		}
	}
}

func (s *sqliteSession) close() {
	for _, statement := range s.statements {
		_ = statement.Close() // Nothing is left to do about a failure.
	}
	_ = s.conn.Close()
}

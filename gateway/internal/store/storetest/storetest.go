// Package storetest gives a test an empty store of each kind.
package storetest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

const sqliteFile = "hayagane.db"

// Each runs a test on SQLite and on PostgreSQL.
func Each(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, t.TempDir()) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// Postgres returns a schema of its own in the database that
// HAYAGANE_TEST_POSTGRES names, and drops it when the test ends.
func Postgres(tb testing.TB) (location string) {
	tb.Helper()
	database := os.Getenv("HAYAGANE_TEST_POSTGRES")
	address, err := url.Parse(database)
	if database == "" {
		err = errors.New("HAYAGANE_TEST_POSTGRES is not set to its URL")
	}
	sdktest.Need(tb, "PostgreSQL", err)

	schema := "test_" + strings.ToLower(rand.Text())
	Exec(tb, database, "CREATE SCHEMA "+schema)
	tb.Cleanup(func() { Exec(tb, database, "DROP SCHEMA "+schema+" CASCADE") })
	query := address.Query()
	query.Set("search_path", schema)
	query.Set("application_name", schema)
	address.RawQuery = query.Encode()
	return address.String()
}

func open(tb testing.TB, location string) *sql.DB {
	tb.Helper()
	driver, source := "pgx", location
	if !store.IsURL(location) {
		driver, source = "sqlite", filepath.Join(location, sqliteFile)+"?_pragma=busy_timeout(10000)"
	}
	db, err := sql.Open(driver, source)
	if err != nil {
		tb.Fatal(err)
	}
	return db
}

// Exec runs a statement behind the store's back, to cause a fault.
func Exec(tb testing.TB, location, statement string) {
	tb.Helper()
	db := open(tb, location)
	defer db.Close()
	if _, err := db.ExecContext(context.WithoutCancel(tb.Context()), statement); err != nil {
		tb.Fatal(err)
	}
}

// Dump returns every value in every table, end to end, to be searched.
func Dump(tb testing.TB, location string) (dump []byte) {
	tb.Helper()
	db, tables := open(tb, location), `SELECT name FROM sqlite_master WHERE type = 'table'`
	defer db.Close()
	if store.IsURL(location) {
		tables = `SELECT table_name FROM information_schema.tables WHERE table_schema = current_schema()`
	}
	for _, table := range values(tb, db, tables) {
		for _, value := range values(tb, db, "SELECT * FROM "+string(table)) {
			dump = append(append(dump, value...), '\n')
		}
	}
	return dump
}

func values(tb testing.TB, db *sql.DB, query string) (all [][]byte) {
	tb.Helper()
	rows, err := db.QueryContext(tb.Context(), query)
	if err != nil {
		tb.Fatal(err)
	}
	defer rows.Close()
	columns, err := rows.Columns()
	for err == nil && rows.Next() {
		row, into := make([][]byte, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		err = rows.Scan(into...)
		all = append(all, row...)
	}
	if err = errors.Join(err, rows.Err()); err != nil {
		tb.Fatal(err)
	}
	return all
}

package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// Move copies an SQLite store into an empty PostgreSQL one, wholly or not at all, and
// counts the rows. It finds the tables for itself, so no migration can be forgotten.
// The folder is left as it was.
func Move(ctx context.Context, folder, url string) (rows int64, err error) {
	if IsURL(folder) || !IsURL(url) {
		return 0, errors.New("a store moves from a folder to a postgres:// URL; between servers, use pg_dump")
	}
	if err := mustExist(folder, "move"); err != nil {
		return 0, err
	}
	var stores [2]*Store
	for i, location := range []string{folder, url} {
		if stores[i], err = Open(ctx, location); err != nil {
			return 0, err
		}
		defer stores[i].Close()
		if err := stores[i].Claim(); err != nil {
			return 0, err
		}
	}
	err = stores[0].Read(ctx, func(from *View) error {
		return stores[1].Write(ctx, func(to *Tx) error {
			for _, table := range collect(from, `SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'migrations' AND name NOT LIKE 'sqlite%'`,
				nil, func(name *string) []any { return []any{name} }) {
				copied, err := copyTable(from, to, table)
				if rows += copied; err != nil {
					return fmt.Errorf("nothing was moved, because of the table %s: %w", table, err)
				}
			}
			return from.err
		})
	})
	return rows, err
}

func copyTable(from *View, to *Tx, table string) (copied int64, err error) {
	name := pgx.Identifier{table}
	if to.row(`SELECT 1 FROM `+name.Sanitize()+` LIMIT 1`, nil, new(int)) {
		return 0, errors.New("it is not empty; move to a database or a schema that no gateway has used")
	}
	columns := collect(from, `SELECT name FROM pragma_table_info($1) ORDER BY cid`, with(table), func(name *string) []any { return []any{name} })
	if to.err != nil {
		return 0, to.err
	}
	var rows [][]any
	send := func() error {
		sent, err := to.session.(*postgresSession).conn.CopyFrom(to.ctx, name, columns, pgx.CopyFromRows(rows))
		copied, rows = copied+sent, nil
		return err
	}
	from.query(`SELECT * FROM `+name.Sanitize(), [][]any{nil}, func(row []any) error {
		if rows = append(rows, slices.Clone(row)); len(rows) < longestPipeline {
			return nil
		}
		return send()
	})
	if from.err != nil {
		return 0, from.err
	}
	if err := send(); err != nil {
		return 0, err
	}
	for _, column := range columns { // Numbering goes on from where it was.
		var sequence string
		if to.row(`SELECT pg_get_serial_sequence($1, $2)`, with(name.Sanitize(), column), &sequence); sequence != "" {
			to.change(`SELECT setval($1::text, max(`+pgx.Identifier{column}.Sanitize()+`)) FROM `+name.Sanitize(), sequence)
		}
	}
	return copied, to.err
}

package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/jackc/pgx/v5"
)

const postgresVariable = "HAYAGANE_TEST_POSTGRES"

// makeSchema returns the URL of an empty schema that lasts as long as the heat.
func makeSchema(ctx context.Context, h *heat) (string, error) {
	database := os.Getenv(postgresVariable)
	store, err := url.Parse(database)
	if err != nil {
		return "", fmt.Errorf("%s is not a URL; write it like postgres://USER@HOST/DATABASE", postgresVariable)
	}
	execute := func(ctx context.Context, statement string) error {
		conn, err := pgx.Connect(ctx, database)
		if err != nil {
			return err
		}
		defer conn.Close(ctx)
		_, err = conn.Exec(ctx, statement)
		return err
	}
	schema := "bench_" + strings.ToLower(rand.Text())
	if err := execute(ctx, "CREATE SCHEMA "+schema); err != nil {
		return "", err
	}
	h.onStop(func() error { return execute(context.WithoutCancel(ctx), "DROP SCHEMA "+schema+" CASCADE") })
	query := store.Query()
	query.Set("search_path", schema)
	store.RawQuery = query.Encode()
	return store.String(), nil
}

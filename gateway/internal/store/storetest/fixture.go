package storetest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Freeze returns a store that is closed, to be kept: SQLite's file, or pg_dump's SQL, in gzip.
func Freeze(tb testing.TB, location string) []byte {
	tb.Helper()
	var content []byte
	var err error
	if store.IsURL(location) {
		content, err = dumpSchema(location)
	} else {
		content, err = os.ReadFile(filepath.Join(location, sqliteFile))
	}
	var frozen bytes.Buffer
	packer := gzip.NewWriter(&frozen)
	_, _ = packer.Write(content) // A buffer takes anything.
	if err = errors.Join(err, packer.Close()); err != nil {
		tb.Fatal(err)
	}
	return frozen.Bytes()
}

// dumpSchema leaves out the schema's name, and all that belongs to the session or to psql.
func dumpSchema(location string) ([]byte, error) {
	address, err := url.Parse(location)
	if err != nil {
		return nil, err
	}
	query := address.Query()
	schema := query.Get("search_path")
	query.Del("search_path")
	address.RawQuery = query.Encode()
	dump, err := exec.Command("pg_dump", "--inserts", "--no-owner", "--schema", schema, address.String()).Output()
	return regexp.MustCompile(`(?m)^(--|\\|SET |CREATE SCHEMA|SELECT pg_catalog.set_config).*\n|`+schema+`\.`).ReplaceAll(dump, nil), err
}

// Thaw puts what [Freeze] returned where there is no store yet.
func Thaw(tb testing.TB, frozen []byte, location string) {
	tb.Helper()
	var content []byte
	unpacker, err := gzip.NewReader(bytes.NewReader(frozen))
	if err == nil {
		content, err = io.ReadAll(unpacker)
	}
	switch {
	case err != nil:
	case store.IsURL(location):
		Exec(tb, location, string(content))
	default:
		err = os.WriteFile(filepath.Join(location, sqliteFile), content, 0o600)
	}
	if err != nil {
		tb.Fatal(err)
	}
}

package store_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/store"
)

func TestStoreThatItsDiskFailsSaysWhereToLook(t *testing.T) {
	dir := t.TempDir()
	s, err := store.Open(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	s.Close()
	// SQLite gives the same "disk I/O error" for a journal that it cannot read as for a full disk.
	if err := os.Mkdir(filepath.Join(dir, "hayagane.db-journal"), 0o700); err != nil {
		t.Fatal(err)
	}
	if _, err := store.Open(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "check that the disk of "+dir+" has room") {
		t.Errorf("got %v", err)
	}
}

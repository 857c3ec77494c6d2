package store

import (
	"context"
	"errors"
	"fmt"
)

// Compact rewrites a folder's store that no gateway is using. SQLite leaves the bytes of
// what was deleted in its file until it needs the room; after this they are gone.
func Compact(ctx context.Context, folder string) error {
	if IsURL(folder) {
		return errors.New("the store is in PostgreSQL; run VACUUM FULL there while the gateways are stopped")
	}
	if err := mustExist(folder, "compact"); err != nil {
		return err
	}
	s, err := Open(ctx, folder)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Claim(); err != nil {
		return err
	}
	if err := s.Write(ctx, func(*Tx) error { return nil }); err != nil { // It replays the journal.
		return err
	}
	var inUse bool
	err = inFolder(ctx, folder, func(v *View) {
		v.exec(`VACUUM`)
		v.row(`PRAGMA wal_checkpoint(TRUNCATE)`, nil, &inUse, new(int), new(int))
	})
	if err != nil {
		return fmt.Errorf("the store is whole, but was not compacted; that takes free space of twice its size: %w", err)
	}
	if inUse {
		return errors.New("another program is reading the store, so its log still holds old rows; stop that, and compact again")
	}
	return nil
}

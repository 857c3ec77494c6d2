package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Backup writes one snapshot of a folder's store to a new file, while a gateway goes on
// using it. The file appears whole or not at all.
func Backup(ctx context.Context, folder, file string) error {
	if IsURL(folder) {
		return errors.New("the store is in PostgreSQL; back it up with pg_dump, or by its write-ahead log")
	}
	if err := mustExist(folder, "back up"); err != nil {
		return err
	}
	if _, err := os.Lstat(file); err == nil {
		return fmt.Errorf("%s exists already, and was left as it is; name another file", file)
	}
	part, err := os.CreateTemp(filepath.Dir(file), ".hayagane-backup-")
	if err != nil {
		return err
	}
	defer os.Remove(part.Name())
	defer part.Close()
	if err := inFolder(ctx, folder, func(v *View) { v.exec(`VACUUM INTO $1`, part.Name()) }); err != nil {
		return fmt.Errorf("nothing was backed up: %w", err)
	}
	if err := part.Sync(); err != nil {
		return err
	}
	return publish(part.Name(), file)
}

// mustExist keeps a mistyped folder from being made into an empty store.
func mustExist(folder, verb string) error {
	if _, err := os.Stat(filepath.Join(folder, sqliteFile)); err != nil {
		return fmt.Errorf("there is no store to %s: %w", verb, err)
	}
	return nil
}

// inFolder runs statements outside any transaction, and migrates nothing.
func inFolder(ctx context.Context, folder string, do func(*View)) error {
	engine, err := openSQLite(folder)
	if err != nil {
		return err
	}
	v := &View{ctx: ctx}
	if v.session, err = engine.connect(ctx, false); err != nil {
		return err
	}
	defer v.session.close()
	do(v)
	return v.err
}

func publish(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

// Restore makes a store of a backup, where there is none. No gateway can use it before
// prepare has been committed.
func Restore(ctx context.Context, file, location string, prepare func(*Tx)) error {
	beside := ""
	if !IsURL(location) {
		for _, name := range []string{sqliteFile, sqliteFile + "-wal"} {
			if _, err := os.Lstat(filepath.Join(location, name)); !errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s holds a store already, which was left as it is; stop the gateway, and move that folder aside", location)
			}
		}
		if err := os.MkdirAll(location, 0o700); err != nil {
			return err
		}
		beside = location
	}
	work, err := os.MkdirTemp(beside, ".hayagane-restore-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := unpack(ctx, file, work); err != nil {
		return err
	}
	if err := Prepare(ctx, work, prepare); err != nil {
		return err
	}
	if IsURL(location) {
		_, err = Move(ctx, work, location)
		return err
	}
	if _, err := os.Stat(filepath.Join(work, sqliteFile+"-wal")); err == nil {
		return errors.New("the restored store could not be written out; check that the disk has room")
	}
	return publish(filepath.Join(work, sqliteFile), filepath.Join(location, sqliteFile))
}

func unpack(ctx context.Context, file, folder string) error {
	from, err := os.Open(file)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(filepath.Join(folder, sqliteFile), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	if err = errors.Join(err, to.Sync(), to.Close()); err != nil {
		return err
	}
	var verdict string
	err = inFolder(ctx, folder, func(v *View) {
		v.row(`SELECT 1 FROM migrations, alerts LIMIT 1`, nil, new(int))
		v.row(`PRAGMA integrity_check(1)`, nil, &verdict)
	})
	if err == nil && verdict != "ok" {
		err = errors.New(verdict)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged, or is no backup of a store; try another: %w", file, err)
	}
	return nil
}

// Prepare makes one change to a store that no gateway is using.
func Prepare(ctx context.Context, location string, change func(*Tx)) error {
	s, err := Open(ctx, location)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Claim(); err != nil {
		return err
	}
	return s.Write(ctx, func(t *Tx) error {
		change(t)
		t.exec(`DELETE FROM baton`)
		t.writeAll()
		return nil
	})
}

// Unfinished lists the alerts that have deliveries to make or to wait for.
func (v *View) Unfinished() []int64 {
	return collect(v, `SELECT key >> 24 FROM deliveries WHERE due IS NOT NULL UNION SELECT first >> 24 FROM chores ORDER BY 1`,
		nil, func(seq *int64) []any { return []any{seq} })
}

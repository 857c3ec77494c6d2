package doctor

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hayagane/hayagane/internal/checkup"
)

const (
	diskCheck = "disk"
	// leastFree would not hold one large recording and its journal.
	leastFree = 128 << 20
	ampleFree = 1 << 30
	// slowSync matters since every alert waits for one.
	slowSync = time.Second
)

// A disk is what was found where the store is, or will be.
type disk struct {
	folder           string
	free             uint64
	inMemory, remote bool
	// foreign is set if the store belongs to another user.
	foreign bool
	sync    time.Duration
	// unwritable is why the store could not be written.
	unwritable error
}

func examineDisk(storeFolder string) checkup.Finding {
	d, nearest := disk{folder: storeFolder}, storeFolder
	info, err := os.Stat(nearest)
	if err == nil {
		owner, _ := info.Sys().(*syscall.Stat_t)
		d.foreign = int(owner.Uid) != os.Geteuid()
	}
	for errors.Is(err, fs.ErrNotExist) { // The gateway would make it.
		nearest = filepath.Dir(nearest)
		_, err = os.Stat(nearest)
	}
	var space unix.Statfs_t
	if err == nil {
		err = unix.Statfs(nearest, &space)
	}
	if err != nil {
		return checkup.Fail.Of(diskCheck, "cannot look at %s (%v); check store, and run this as the gateway's user", storeFolder, err)
	}
	d.free = space.Bavail * uint64(space.Bsize)
	d.inMemory, d.remote = kindOf(&space)
	d.sync, d.unwritable = trySync(nearest)
	entries, _ := os.ReadDir(storeFolder) // There may be none yet.
	for _, entry := range entries {
		path := filepath.Join(storeFolder, entry.Name())
		if err := unix.Access(path, unix.R_OK|unix.W_OK); errors.Is(err, fs.ErrPermission) {
			d.unwritable = &fs.PathError{Op: "access", Path: path, Err: err}
		}
	}
	return judgeDisk(d)
}

func trySync(folder string) (time.Duration, error) {
	file, err := os.CreateTemp(folder, ".doctor-")
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil { // At once, so that not even a kill leaves it.
		return 0, err
	}
	began := time.Now()
	if _, err = file.Write(make([]byte, 4096)); err == nil {
		err = file.Sync()
	}
	return time.Since(began), err
}

func judgeDisk(d disk) checkup.Finding {
	switch free := d.free >> 20; {
	case d.free < leastFree:
		return checkup.Fail.Of(diskCheck, "%s has only %d MiB free, and a full disk stops every alert; free some space", d.folder, free)
	case d.unwritable != nil:
		return checkup.Fail.Of(diskCheck, "cannot write to the store (%v); make it a folder that belongs, with its files, to the gateway's user", d.unwritable)
	case d.inMemory:
		return checkup.Warn.Of(diskCheck, "%s is in memory, so a power cut loses every alert; put store on a disk", d.folder)
	case d.remote:
		return checkup.Warn.Of(diskCheck, "%s is on a network file system, where SQLite is not safe; use a local disk, or PostgreSQL", d.folder)
	case d.free < ampleFree:
		return checkup.Warn.Of(diskCheck, "%s has %d MiB free; free some space before it fills", d.folder, free)
	case d.sync > slowSync:
		return checkup.Warn.Of(diskCheck, "a write to %s took %v, and every alert waits for one; use a faster or less busy disk", d.folder, d.sync.Round(time.Millisecond))
	case d.foreign:
		return checkup.Warn.Of(diskCheck, "%s belongs to another user, whose rights were not tried; run this as the gateway's user", d.folder)
	default:
		return checkup.OK.Of(diskCheck, "%s has %d MiB free, and syncs in %v", d.folder, free, d.sync.Round(100*time.Microsecond))
	}
}

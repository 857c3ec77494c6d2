package doctor

import (
	"time"

	"golang.org/x/sys/unix"
)

func clockError() (bound time.Duration, known bool) {
	var state unix.Timex // With no modes set, it only reads.
	_, err := unix.Adjtimex(&state)
	return time.Duration(state.Maxerror) * time.Microsecond, err == nil
}

func kindOf(space *unix.Statfs_t) (inMemory, remote bool) {
	switch uint32(space.Type) {
	case unix.TMPFS_MAGIC, unix.RAMFS_MAGIC:
		return true, false
	case unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC:
		return false, true
	default:
		return false, false
	}
}

//go:build !linux

package doctor

import (
	"time"

	"golang.org/x/sys/unix"
)

func clockError() (bound time.Duration, known bool) { return 0, false }

func kindOf(*unix.Statfs_t) (inMemory, remote bool) { return false, false }

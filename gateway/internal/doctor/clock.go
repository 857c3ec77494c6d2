package doctor

import (
	"os"
	"runtime/debug"
	"time"

	"github.com/hayagane/hayagane/internal/checkup"
)

const (
	clockCheck = "clock"
	// tolerable is small beside the minutes for which a device takes a command as fresh.
	tolerable = 5 * time.Second
)

// A clock is this machine's time, and what there is to judge it by.
type clock struct {
	now time.Time
	// committed is the date of this program's source, and written that of the store.
	committed, written time.Time
	// maxError is the kernel's bound, where it gives one. It grows while no source corrects it.
	maxError time.Duration
	known    bool
}

func readClock(storeFolder string) (c clock) {
	c.maxError, c.known = clockError()
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range build.Settings {
			if setting.Key == "vcs.time" {
				c.committed, _ = time.Parse(time.RFC3339, setting.Value) // Zero proves nothing.
			}
		}
	}
	entries, _ := os.ReadDir(storeFolder) // There may be none yet.
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.ModTime().After(c.written) {
			c.written = info.ModTime()
		}
	}
	c.now = time.Now()
	return c
}

func judgeClock(c clock) checkup.Finding {
	const cure = "run `timedatectl set-ntp true`, or give it a time source with chrony"
	switch now := c.now.UTC().Format(time.RFC3339); {
	case c.committed.Sub(c.now) > 24*time.Hour:
		return checkup.Fail.Of(clockCheck, "it reads %s, which is before this program was written; %s", now, cure)
	case c.written.Sub(c.now) > tolerable:
		return checkup.Fail.Of(clockCheck, "it reads %s, but the store was written %v later, so one of the two times is wrong; %s", now, c.written.Sub(c.now).Round(time.Second), cure)
	case !c.known:
		return checkup.Skipped.Of(clockCheck, "it reads %s, and this system does not say whether that is synchronised", now)
	case c.maxError > tolerable:
		return checkup.Warn.Of(clockCheck, "it reads %s and is not synchronised, and devices refuse a command that seems old or early; %s", now, cure)
	default:
		return checkup.OK.Of(clockCheck, "it is synchronised to within %v", c.maxError.Round(time.Millisecond))
	}
}

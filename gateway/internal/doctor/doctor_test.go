package doctor

import (
	"crypto/x509"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/internal/checkup"
)

// These are the faults that a test cannot give a real machine. The rest are in the command's tests.
func TestReadingsAreJudged(t *testing.T) {
	const day = 24 * time.Hour
	now := time.Date(2030, 3, 11, 0, 0, 0, 0, time.UTC)
	valid := func(from, until time.Duration) checkup.Finding {
		return judgeDates(now, "a.pem", &x509.Certificate{NotBefore: now.Add(from), NotAfter: now.Add(until)})
	}
	gateway, channels := judgeStatus(&config.Config{Channels: map[string]config.Channel{"new": {}}}, control.Status{
		Faults:   []control.Fault{{Kind: "channel"}, {Kind: "store", Detail: "it is away; start it", Down: true}, {Kind: "feed", Detail: "late; wait"}},
		Channels: []control.Channel{{Name: "sms", Status: "degraded", Detail: "weak; move it"}},
	})
	for _, c := range []struct {
		got   checkup.Finding
		want  checkup.Verdict
		words string
	}{
		{judgeClock(clock{now: now, committed: now.Add(time.Hour), written: now, known: true, maxError: time.Second}), checkup.OK, "within 1s"},
		{judgeClock(clock{now: now, known: true, maxError: 16 * time.Second}), checkup.Warn, "not synchronised"},
		{judgeClock(clock{now: time.Unix(0, 0), committed: now, known: true}), checkup.Fail, "1970-01-01"},
		{judgeClock(clock{now: now}), checkup.Skipped, "does not say"},

		{judgeDisk(disk{free: ampleFree}), checkup.OK, "1024 MiB free"},
		{judgeDisk(disk{free: ampleFree - 1}), checkup.Warn, "before it fills"},
		{judgeDisk(disk{free: leastFree - 1, inMemory: true}), checkup.Fail, "only 127 MiB"},
		{judgeDisk(disk{free: ampleFree, unwritable: fs.ErrPermission}), checkup.Fail, "permission denied"},
		{judgeDisk(disk{free: ampleFree, inMemory: true}), checkup.Warn, "power cut"},
		{judgeDisk(disk{free: ampleFree, remote: true}), checkup.Warn, "network file system"},
		{judgeDisk(disk{free: ampleFree, sync: 3 * time.Second}), checkup.Warn, "took 3s"},
		{judgeDisk(disk{free: ampleFree, foreign: true}), checkup.Warn, "another user"},

		{judgeDatabase(database{syncs: true, skew: time.Second}), checkup.OK, "takes writes"},
		{judgeDatabase(database{}), checkup.Fail, "fsync"},
		{judgeDatabase(database{syncs: true, skew: time.Minute}), checkup.Warn, "1m0s apart"},

		{valid(-300*day, 31*day), checkup.OK, "valid until"},
		{valid(-300*day, 29*day), checkup.Warn, "expires"},
		{valid(-3*day, 3*day), checkup.OK, "valid until"},
		{valid(-5*day, day), checkup.Warn, "expires"},

		{gateway[1], checkup.Fail, "it is away"},
		{gateway[2], checkup.Warn, "late"},
		{channels["sms"], checkup.Warn, "degraded: weak"},
		{channels["new"], checkup.Warn, "reload"},
	} {
		hasCure := c.want == checkup.OK || c.want == checkup.Skipped || strings.Contains(c.got.Detail, "; ")
		if c.got.Verdict != c.want || !strings.Contains(c.got.Detail, c.words) || !hasCure {
			t.Errorf("got %+v, want %s with %q and a cure", c.got, c.want, c.words)
		}
	}
}

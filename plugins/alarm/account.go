package alarm

import (
	"fmt"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// maxBehind and maxAhead are the standard's window for a timestamp.
	maxBehind = 40 * time.Second
	maxAhead  = 20 * time.Second
	// maxGrace leaves a panel time to try a heartbeat three times, 20 s apart.
	maxGrace = 90 * time.Second
	// maxRetryGap is the longest between two tries of one report.
	maxRetryGap = 2 * time.Minute
)

// An account is what is known of one panel.
type account struct {
	name string
	// listed is set if the config names it.
	listed    bool
	heartbeat time.Duration
	// While its key is being changed, it may also use previousKeys, or none if wasClear.
	keys, previousKeys []dc09.Key
	wasClear           bool
	// usesPrevious is set while its latest frame did.
	usesPrevious bool

	// heard is its last sign of life, or when listening began.
	heard time.Time
	// clockFault is in words, and empty while its clock is right.
	clockFault string
	// last is its latest frame with events, which came at lastAt.
	last   dc09.Frame
	lastAt time.Time
	// shown is the health that the gateway has been given.
	shown sdk.Health
}

func listedAccount(now time.Time, name string, s accountSettings) *account {
	a := &account{name: strings.ToUpper(name), listed: true, heartbeat: s.Heartbeat, wasClear: s.PreviousKey == noKey, heard: now}
	a.keys, _ = dc09.Keys(string(s.Key)) // Validate allows only a good key, or none.
	a.previousKeys, _ = dc09.Keys(string(s.PreviousKey))
	return a
}

// accountID drops case and leading zeros, as the gateway does. Otherwise 01234
// would be a way round the key of 1234.
func accountID(name string) string { return strings.TrimLeft(strings.ToUpper(name), "0") }

// hear notes a frame, and says whether the panel should be told the time.
func (a *account) hear(now time.Time, f dc09.Frame) (correct bool) {
	again, fault := a.isRetry(now, f), clockFault(now, f)
	if f.Stamp != "" && (!again || f.Stamp != a.last.Stamp) { // An unchanged retry is rightly old.
		a.clockFault = fault
	}
	if !f.IsHeartbeat() {
		a.last, a.lastAt = f, now
	}
	// A stale encrypted frame may be a recording, played to hide a dead panel.
	stale := f.Encrypted && fault != ""
	if !stale {
		a.heard = now
	}
	// A panel that ignores one NAK would hold its later alarms behind this one.
	return stale && !again
}

// isRetry says whether f is the last report again, with its clock no different.
// A panel that restarts for each alarm may repeat all else, and needs its NAK
// each time, or the new alarm would pass for the old one.
func (a *account) isRetry(now time.Time, f dc09.Frame) bool {
	return !f.IsHeartbeat() && f.Sequence == a.last.Sequence && f.Data == a.last.Data &&
		now.Sub(a.lastAt) <= maxRetryGap && f.Time().Sub(a.last.Time()).Abs() <= maxRetryGap
}

// clockFault says what is wrong with a frame's timestamp, if it has one.
func clockFault(now time.Time, f dc09.Frame) string {
	now = now.Truncate(time.Second)
	switch sent := f.Time(); {
	case f.Stamp == "":
		return ""
	case sent.IsZero():
		return "the panel's clock gives no real date"
	case now.Sub(sent) > maxBehind:
		return "the panel's clock is " + span(now.Sub(sent)) + " behind"
	case sent.Sub(now) > maxAhead:
		return "the panel's clock is " + span(sent.Sub(now)) + " ahead"
	default:
		return ""
	}
}

func span(d time.Duration) string {
	const day = 24 * time.Hour
	if d >= 2*day {
		return fmt.Sprintf("%d days", d/day)
	}
	return d.String()
}

func (a *account) health(now time.Time) sdk.Health {
	health := sdk.Health{Address: a.name, Status: sdk.Up}
	var faults []string
	if a.clockFault != "" {
		health.Status = sdk.Degraded
		faults = append(faults, a.clockFault+"; set it to UTC, or mend this machine's clock if every panel is out")
	}
	if a.usesPrevious {
		health.Status = sdk.Degraded
		faults = append(faults, "the panel has not taken up its new key; type that into it, and then remove previous_key")
	}
	if a.heartbeat > 0 && now.Sub(a.heard) > a.heartbeat+min(2*a.heartbeat, maxGrace) {
		health.Status = sdk.Down
		faults = append(faults, fmt.Sprintf("no valid heartbeat since %s, though one is due every %v; check the panel's power, network and key",
			a.heard.UTC().Format(time.RFC3339), a.heartbeat))
	}
	health.Detail = strings.Join(faults, "; also ")
	return health
}

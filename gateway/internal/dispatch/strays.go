package dispatch

import "time"

// horizon is when the oldest attempt in flight on any node began. A report that came earlier
// cannot have overtaken any, so all that it could match is in the store.
func (l *lane) horizon() time.Time {
	horizon := never
	if l.elsewhere.Busy > 0 {
		horizon = l.elsewhere.Oldest
	}
	for _, f := range l.flights {
		horizon = earliest(horizon, f.started)
	}
	return horizon
}

func (l *lane) hasRipeStrays() bool {
	return l.FirstStray.Before(never) && l.FirstStray.Before(l.horizon())
}

// settleStrays decides on a batch of the reports that have nothing more to wait for.
func (t *Turn) settleStrays() {
	for _, l := range t.lanes {
		if !l.hasRipeStrays() {
			continue
		}
		horizon := l.horizon()
		l.FirstStray = never
		var unmatched []string
		for i, stray := range t.Strays(l.name, batch+1) {
			if i == batch || !stray.Received.Before(horizon) {
				l.FirstStray = stray.Received
				break
			}
			t.DropStray(l.name, stray)
			if matches := t.match(l.channel, stray.Report); len(matches) != 1 && stray.Decisive() {
				unmatched = append(unmatched, t.describe(stray.Report, matches))
			}
		}
		if len(unmatched) > 0 {
			t.showUnmatched(l.name, unmatched)
		}
	}
}

package machine

import (
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

// tolerance is how far the clock may be from the centre's before it is set.
const tolerance = 2 * time.Second

// A clock runs on from its last setting, whatever the system's does.
type clock struct {
	// reading is the date as it was at the moment set.
	reading, set time.Time
	// doubt is why commands cannot be judged by it, or empty.
	doubt string
	// proven is set while the centre's word on it stands.
	proven bool
	// lead is how far ahead it may be, having been set by a slow answer.
	lead time.Duration
}

// newClock doubts the system's clock unless it is told not to. A board with no
// battery resumes from the time at which it lost power, which is just the time at
// which a command that has waited for hours in the network looks fresh.
func newClock(now, saved time.Time, trusted bool) clock {
	c := clock{reading: now.Round(0), set: now}
	if !trusted {
		c.doubt = "the unit has just started"
	} else if c.reading.Before(saved.Add(-envelope.ClockSlack)) {
		c.doubt = "the clock is behind where it was"
	}
	return c
}

func (c *clock) read(now time.Time) time.Time { return c.reading.Add(now.Sub(c.set)) }

// Doubt holds commands until the centre has given the time, and asks for it.
func (m *Machine) Doubt(now time.Time, why string) {
	if m.now = now; m.clock.doubt == "" {
		m.clock.doubt, m.clock.proven = why, false
		m.reportStatus()
	}
}

// ClockDoubt returns why the clock is in doubt, or nothing.
func (m *Machine) ClockDoubt() string { return m.clock.doubt }

// learnTime takes the centre's time from its answer to a report that was written
// at asked. The answer may have been held up, so the date lies anywhere between
// that time and one round trip later. A replay cannot name a report of this life.
func (m *Machine) learnTime(centre, asked time.Time) {
	trip, own := m.now.Sub(asked), m.date()
	latest, wasInDoubt := centre.Add(trip), m.clock.doubt != ""
	quick := trip <= max(m.MaxAge/2, tolerance)
	switch {
	case own.After(latest.Add(tolerance)), quick && (wasInDoubt || own.Before(centre.Add(-tolerance))):
		m.setClock(latest) // Better to take a command for older than it is, than for newer.
		m.clock.lead = trip
	case own.Before(centre.Add(-tolerance)):
		m.setClock(centre)
	}
	m.clock.lead = min(m.clock.lead, max(m.date().Sub(centre), 0))
	if quick {
		m.clock.doubt, m.clock.proven = "", true
		m.forgetFuture()
	} else if wasInDoubt {
		m.reportStatus() // A newer question may have a quicker answer.
	}
}

func (m *Machine) setClock(date time.Time) {
	m.clock.reading, m.clock.set = date, m.now
	for i := range m.book.Runs { // One that lay ahead would count against the duty for too long.
		m.book.Runs[i].Start = earliest(m.book.Runs[i].Start, date)
	}
}

// forgetFuture keeps a mark that was made by a wrong clock, here or at the centre,
// from deafening the unit until that date comes.
func (m *Machine) forgetFuture() {
	date := m.date()
	for _, mark := range []*envelope.Stamp{&m.book.Floor, &m.book.Stop, &m.book.Heat} {
		if mark.Time().Sub(date) > envelope.ClockSlack {
			*mark = envelope.StampAt(date)
		}
	}
	for i, seen := range m.book.Seen { // It stays seen, but is no later word than the commands to come.
		if seen.Stamp.Time().Sub(date) > tolerance {
			m.book.Seen[i].Rank = 0
		}
	}
}

func (m *Machine) maxAge(c *command) time.Duration {
	limit := m.MaxAge
	if c.pattern != nil {
		limit = c.pattern.MaxAge
	}
	if c.Kind == envelope.Sound && c.Seconds > 0 {
		limit = min(limit, time.Duration(c.Seconds)*time.Second)
	}
	return limit
}

// judge returns why a command is not fresh, with its distance from now, or 0.
func (m *Machine) judge(c *command) (envelope.Outcome, time.Duration) {
	age := m.date().Sub(c.Stamp().Time())
	switch {
	case c.OnSite:
	case age < -envelope.ClockSlack:
		return envelope.Future, age
	case age > m.maxAge(c):
		return envelope.Stale, age
	}
	return 0, age
}

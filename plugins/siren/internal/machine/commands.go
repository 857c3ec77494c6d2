package machine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/siren/internal/pattern"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	mostSeen    = 256
	mostWaiting = 16
)

// Seen is a command that has arrived.
type Seen struct {
	Stamp envelope.Stamp `json:"stamp"`
	// Rank is set if it was sounded, and not called off.
	Rank int `json:"rank,omitempty"`
}

// A command is a [envelope.Sound] or a [envelope.Heat] that has not ended.
type command struct {
	envelope.Envelope
	change
	pattern *pattern.Pattern
	// via is the path that it came by.
	via string
	// sounded is set once there has been a sign of that.
	sounded bool
	// questioned is set once it has been the cause of a doubt about the clock.
	questioned bool
	// blocked is set while only the outputs keep it waiting.
	blocked bool
}

// urgency is the pattern's, but a drill gives way to anything real.
func (c *command) urgency() int {
	if c.Drill {
		return 0
	}
	return c.pattern.Urgency
}

// rank goes by urgency, and then by the alert's priority.
func (c *command) rank() int {
	if c.pattern == nil {
		return 0
	}
	return 1 + 10*c.urgency() + c.Priority
}

// Hear takes an envelope that came by a path, and has been found authentic.
func (m *Machine) Hear(now time.Time, via string, e envelope.Envelope) {
	if m.now = now; e.Device != m.Device {
		return
	}
	if e.Kind == envelope.Answer {
		m.takeAnswer(e)
		return
	}
	if !m.see(e.Stamp()) {
		return
	}
	e.OnSite = false
	c := &command{Envelope: e, via: via, change: m.changed()}
	if e.Kind == envelope.Sound {
		c.pattern = m.Patterns[e.Text]
	}
	switch {
	case e.Kind == envelope.Poll:
		m.tell(c, envelope.Done, 0)
	case e.Kind == envelope.Stop:
		m.stop(c)
	case e.Stamp() < m.book.Stop:
		m.tell(c, envelope.Stopped, 0)
	case c.pattern == nil && (e.Kind != envelope.Heat || !m.Wired[Heater]):
		m.tell(c, envelope.Unknown, 0)
	default:
		m.admit(c)
	}
}

// see reports whether a command is new, and remembers it.
func (m *Machine) see(stamp envelope.Stamp) bool {
	at, found := m.findSeen(stamp)
	if found || stamp <= m.book.Floor {
		return false
	}
	if m.book.Seen = slices.Insert(m.book.Seen, at, Seen{Stamp: stamp}); len(m.book.Seen) > mostSeen {
		m.book.Floor, m.book.Seen = m.book.Seen[0].Stamp, m.book.Seen[1:]
	}
	return true
}

func (m *Machine) findSeen(stamp envelope.Stamp) (int, bool) {
	return slices.BinarySearchFunc(m.book.Seen, stamp, func(s Seen, stamp envelope.Stamp) int { return cmp.Compare(s.Stamp, stamp) })
}

func (m *Machine) setRank(stamp envelope.Stamp, rank int) {
	if at, found := m.findSeen(stamp); found {
		m.book.Seen[at].Rank = rank
	}
}

// admit puts a command in line: the most urgent first, and then the oldest.
func (m *Machine) admit(c *command) {
	m.waiting = append(m.waiting, c)
	slices.SortStableFunc(m.waiting, func(a, b *command) int { return cmp.Or(b.rank()-a.rank(), cmp.Compare(a.Stamp(), b.Stamp())) })
	if !c.OnSite {
		m.tell(c, envelope.Received, 0)
	}
	if len(m.waiting) > mostWaiting {
		m.dismiss(m.waiting[mostWaiting], envelope.Overtaken, 0)
	}
}

func (m *Machine) dismiss(c *command, outcome envelope.Outcome, lapse time.Duration) {
	m.waiting = slices.DeleteFunc(m.waiting, func(other *command) bool { return other == c })
	m.tell(c, outcome, lapse)
}

// stop needs no clock and has no age limit: however late, it ends only what was
// issued before it.
func (m *Machine) stop(c *command) {
	ends := func(other *command) bool { return other.Stamp() == c.About && !other.OnSite }
	if c.About == 0 {
		m.book.Stop = max(m.book.Stop, c.Stamp())
		ends = func(other *command) bool {
			if other.OnSite { // Only our own clock dates it, so the stop gets the benefit of any doubt.
				return m.clock.doubt != "" || m.clock.read(other.at).Sub(c.Stamp().Time()) < m.clock.lead+tolerance
			}
			return other.Stamp() < c.Stamp()
		}
		if m.book.Heat < c.Stamp() {
			m.heating.override = envelope.HeatAuto
		}
		if m.clock.doubt == "" && c.Stamp().Time().Sub(m.date()) > envelope.ClockSlack {
			m.Doubt(m.now, "a stop is dated ahead of the clock")
		}
	} else if m.see(c.About) { // It has overtaken its command, which now counts as seen.
		m.tell(&command{Envelope: envelope.Envelope{Kind: envelope.Sound}.Stamped(c.About), via: c.via}, envelope.Stopped, 0)
	}
	m.setRank(c.About, 0)
	m.endAll(envelope.Stopped, ends)
	m.tell(c, envelope.Done, 0)
}

func (m *Machine) endAll(outcome envelope.Outcome, ends func(*command) bool) {
	if m.blast != nil && ends(m.blast.command) {
		m.endBlast(outcome)
	}
	for _, c := range slices.Clone(m.waiting) {
		if ends(c) {
			m.dismiss(c, outcome, 0)
		}
	}
}

// startNext refuses the waiting commands that must not be obeyed, and obeys those
// whose turn it is.
func (m *Machine) startNext() {
	ahead := false // Something more urgent is still waiting.
	for _, c := range slices.Clone(m.waiting) {
		refusal, lapse, judged := m.refusal(c)
		switch {
		case refusal != 0:
			m.dismiss(c, refusal, lapse)
		case !judged: // It may be held for ever, and so must not keep someone on site waiting.
		case !m.isStored(c.change) || m.awaitsStop(c):
			ahead = true
		case c.Kind == envelope.Heat:
			m.book.Heat = c.Stamp()
			m.overrideHeat(c.Code, time.Duration(c.Seconds)*time.Second)
			m.dismiss(c, envelope.Done, 0)
		case ahead || !m.isTurnOf(c):
			ahead = true
		case !m.affords(c):
			m.dismiss(c, envelope.OverDuty, 0)
		case m.overruns(c.pattern): // It takes over after a moment's break.
			if ahead = true; m.blast != nil {
				m.giveWay(c)
				m.quietSince = time.Time{}
			}
		default:
			m.begin(c)
		}
	}
}

// refusal returns why a command must not be obeyed. It cannot be judged while the
// clock is in doubt.
func (m *Machine) refusal(c *command) (why envelope.Outcome, lapse time.Duration, judged bool) {
	switch {
	case m.isLockedOut():
		return envelope.Locked, 0, true
	case c.OnSite && m.now.Sub(c.at) > diskPatience+time.Second: // Whoever asked has stopped expecting it.
		return envelope.Unreachable, 0, true
	case c.OnSite:
		return 0, 0, true
	case m.clock.doubt != "":
		return 0, 0, false
	}
	why, lapse = m.judge(c)
	// Nothing waits on a link, so there it is the clocks that differ, and the centre is there to be asked.
	switch {
	case why != 0 && !c.questioned && (why == envelope.Future || !m.clock.proven || c.via == LinkPath || lapse-m.clock.lead <= m.maxAge(c)):
		c.questioned = true
		m.Doubt(m.now, "a command does not fit the clock")
		return 0, 0, false
	case why == envelope.Stale && c.blocked:
		why = envelope.Unreachable
	case why == 0 && m.isOvertaken(c):
		why = envelope.Overtaken
	}
	return why, lapse, true
}

// isOvertaken keeps a command that was held up from having the last word over a
// later one that matters as much, as a warning would over the next one.
func (m *Machine) isOvertaken(c *command) bool {
	if c.Kind == envelope.Heat {
		return c.Stamp() < m.book.Heat
	}
	at, _ := m.findSeen(c.Stamp())
	return slices.ContainsFunc(m.book.Seen[at:], func(later Seen) bool {
		return later.Stamp > c.Stamp() && later.Rank >= c.rank() && later.Stamp.Time().Sub(m.date()) <= envelope.ClockSlack
	})
}

const (
	// gap parts two patterns that would otherwise be heard as one.
	gap = 5 * time.Second
	// A text that is older than heldUp waits for stopPatience.
	heldUp       = 30 * time.Second
	stopPatience = 3 * time.Second
)

// awaitsStop holds a command that has lain in a mailbox or in the network for a
// moment more, as its stop may lie just behind it.
func (m *Machine) awaitsStop(c *command) bool {
	return !c.OnSite && c.via != LinkPath && m.now.Sub(c.at) < stopPatience && m.clock.read(c.at).Sub(c.Stamp().Time()) > m.clock.lead+heldUp
}

func (m *Machine) isTurnOf(c *command) bool {
	_, lockKnown := m.senses.Inputs[Lockout]
	cutOff := slices.ContainsFunc(c.pattern.Spans, func(s pattern.Span) bool { return !m.senses.CanDrive(s.Output) })
	if c.blocked = cutOff || m.Wired[Lockout] && !lockKnown; c.blocked {
		return false
	}
	if m.blast != nil {
		return c.rank() > m.blast.rank()
	}
	follows := c.at.Before(m.quietSince) || !c.OnSite && c.rank() < m.lastRank
	return !follows || m.now.Sub(m.quietSince) >= gap
}

func (m *Machine) onSite(kind envelope.Kind, name string) *command {
	e := envelope.Envelope{Kind: kind, Text: name, OnSite: true}.Stamped(envelope.StampAt(m.date()))
	return &command{Envelope: e, change: m.changed()}
}

// Sound starts a pattern for someone on site, now or not at all.
func (m *Machine) Sound(now time.Time, name string) error {
	m.now = now
	p := m.Patterns[name]
	if p == nil && name == "shutter-test" { // The nearest name would run the motor.
		return errors.New("this unit has no shutter; add one under outputs")
	} else if p == nil {
		return fmt.Errorf("this unit has no pattern %.40q; %s", name, config.Suggest(name, slices.Collect(maps.Keys(m.Patterns))))
	}
	c := m.onSite(envelope.Sound, name)
	c.pattern = p
	switch turn := m.isTurnOf(c); {
	case m.isLockedOut():
		return errors.New("the unit is locked out; unlock it first")
	case c.blocked:
		return fmt.Errorf("the outputs cannot be reached: %s", cmp.Or(m.senses.Fault, "they are still starting"))
	case !turn:
		return fmt.Errorf("%s is sounding, and is no less urgent; stop it first", m.blast.Text)
	case len(m.waiting) > 0 && m.waiting[0].rank() >= c.rank() && m.clock.doubt == "":
		return fmt.Errorf("%s is about to sound, and is no less urgent; stop it first", m.waiting[0].Text)
	case !m.affords(c):
		return errors.New("the motor has run too long of late; let it rest")
	}
	m.admit(c)
	return nil
}

// Stop is for someone on site. It ends what has arrived, and nothing that is still to.
func (m *Machine) Stop(now time.Time) {
	m.now = now
	m.endAll(envelope.Stopped, func(c *command) bool { return c.Kind == envelope.Sound })
	m.tell(m.onSite(envelope.Stop, ""), envelope.Done, 0)
}

// Heat overrides the thermostat for someone on site.
func (m *Machine) Heat(now time.Time, code int, lasts time.Duration) error {
	switch m.now = now; {
	case !m.Wired[Heater]:
		return errors.New("this unit has no heater; add one under outputs")
	case m.isLockedOut():
		return errors.New("the unit is locked out; unlock it first")
	}
	m.overrideHeat(code, lasts)
	m.tell(m.onSite(envelope.Heat, ""), envelope.Done, 0)
	return nil
}

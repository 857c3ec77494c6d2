package delivery

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

// A timeline keeps its beginning and its latest entries.
const (
	maxTimeline  = 200
	timelineHead = 50
)

// Step returns the delivery after an event, and what must be done about it.
// The receiver is left as it was.
func (d Delivery) Step(now time.Time, rules Rules, event Event) (Delivery, []Action) {
	d.Paths = slices.Clone(d.Paths)
	d.Timeline = slices.Clip(d.Timeline)
	rules.Until = cmp.Or(d.Until, rules.Until)
	s := step{Delivery: d, now: now, rules: rules}
	s.followClock()
	event.apply(&s)
	s.advance()
	return s.Delivery, s.actions
}

// step is a delivery in the middle of a change.
type step struct {
	Delivery
	now     time.Time
	rules   Rules
	actions []Action
}

// ClockSlack is how far time may seem to go back before the clock counts as set back.
const ClockSlack = 2 * time.Second

// followClock goes on from the last entry of the timeline, if that now lies ahead.
// A rest until a date ends early, and is then taken again.
func (s *step) followClock() {
	if len(s.Timeline) == 0 || s.State != Pending {
		return
	}
	back := s.Timeline[len(s.Timeline)-1].At.Sub(s.now)
	if back <= ClockSlack {
		return
	}
	for i := range s.Paths {
		p := &s.Paths[i]
		if p.Phase == Resting {
			p.RestUntil = p.RestUntil.Add(-back)
		}
		if p.WaitUntil.After(s.endOfWait()) {
			p.WaitUntil = s.endOfWait()
		}
	}
	s.note("", "waiting", "the clock was set back")
}

// endOfWait is for a path that begins now.
func (s *step) endOfWait() time.Time {
	return latest(latest(s.now, s.rules.Start), s.rules.QuietUntil).Add(s.rules.Wait)
}

func (Tick) apply(*step) {}

// advance does whatever the time and the rules call for.
func (s *step) advance() {
	expired := !s.now.Before(s.rules.Expires)
	switch {
	case s.rules.Stop != nil:
		s.end(s.rules.Stop.State, s.rules.Stop.Reason)
		if expired || s.State != Confirmed && s.State != Declined { // Let them hear that their key was taken.
			s.abortAll(sdk.Cancelled, -1)
		}
	case expired:
		s.end(Expired, cmp.Or(s.summary(), "the alert expired before it was tried"))
		s.abortAll(sdk.Expired, -1)
	case s.State == Pending:
		for i, p := range s.Paths {
			if p.Phase == Resting && !s.now.Before(p.RestUntil) {
				s.queue(i)
			}
		}
		for begun := true; begun; {
			begun = s.waitIsOver() && s.beginNextStage()
		}
		if !s.anyPath(func(p Path) bool { return p.Phase != Spent }) {
			s.end(Failed, cmp.Or(s.Reason, s.summary(), "has no address that the policy's channels can reach"))
		}
	}
}

// waitIsOver reports whether every path begun so far has had its chance.
func (s *step) waitIsOver() bool {
	over := true
	for i := range s.Paths {
		p := &s.Paths[i]
		switch {
		case p.WaitUntil.IsZero():
		case !s.now.Before(p.WaitUntil):
			p.WaitUntil = time.Time{}
		case p.Phase == Queued && s.rules.Down[p.Channel]:
			// It stays queued, in case the channel recovers first.
			p.WaitUntil, p.Note = time.Time{}, "the channel is down"
			s.note(p.Channel, "waiting", p.Note)
		default:
			over = false
		}
	}
	return over
}

func (s *step) beginNextStage() bool {
	stage := -1
	for _, p := range s.Paths {
		if p.Phase == Idle && (stage < 0 || p.Stage < stage) {
			stage = p.Stage
		}
	}
	for i, p := range s.Paths {
		if p.Phase == Idle && p.Stage == stage {
			s.queue(i)
			s.Paths[i].WaitUntil = s.endOfWait()
		}
	}
	return stage >= 0
}

func (s *step) queue(i int) {
	if s.keepQuiet(i) {
		return
	}
	p := &s.Paths[i]
	if from := s.rules.Start.Add(-p.Lead); s.now.Before(from) {
		p.Phase, p.RestUntil, p.Note = Resting, from, "waiting for the start"
		return
	}
	if p.Tries == 0 {
		p.Note = "waiting for a line"
	}
	p.Phase, p.RestUntil = Queued, time.Time{}
	s.act(Enqueue, i)
	s.note(p.Channel, "queued", "")
}

// keepQuiet rests a path until quiet hours are over, if they have begun.
func (s *step) keepQuiet(i int) bool {
	if !s.now.Before(s.rules.QuietUntil) {
		return false
	}
	p := &s.Paths[i]
	p.Phase, p.RestUntil, p.Note = Resting, s.rules.QuietUntil, "held for quiet hours"
	s.note(p.Channel, "waiting", "quiet hours last until "+s.rules.QuietUntil.Format("15:04 MST"))
	return true
}

// end gives a pending delivery its final state, and drops all that has not
// started. Running attempts are left to the caller.
func (s *step) end(state State, reason string) {
	if s.State != Pending {
		return
	}
	s.State, s.Reason = state, reason
	s.note("", string(state), reason)
	for i := range s.Paths {
		p := &s.Paths[i]
		if p.Phase == Queued {
			s.act(Dequeue, i)
		}
		if p.Phase != Running {
			p.Phase = Spent
		}
		p.WaitUntil, p.RestUntil = time.Time{}, time.Time{}
	}
}

func (s *step) abortAll(cause sdk.Cause, except int) {
	for i := range s.Paths {
		if i != except {
			s.abort(i, cause)
		}
	}
}

func (s *step) abort(i int, cause sdk.Cause) {
	if p := &s.Paths[i]; p.Phase == Running && p.Aborting == 0 {
		p.Aborting = cause
		s.actions = append(s.actions, Action{Do: Abort, Path: i, Cause: cause})
	}
}

func (s *step) act(verb Verb, path int) { s.actions = append(s.actions, Action{Do: verb, Path: path}) }

func (s *step) note(channel, event, detail string) {
	entry := Entry{N: 1, At: s.now, Channel: channel, Event: event, Detail: detail}
	if len(s.Timeline) > 0 {
		entry.N = s.Timeline[len(s.Timeline)-1].N + 1
	}
	if len(s.Timeline) >= maxTimeline {
		s.Timeline = slices.Concat(s.Timeline[:timelineHead], s.Timeline[timelineHead+1:])
	}
	s.Timeline = append(s.Timeline, entry)
}

// summary gives the latest word on each path that has one.
func (d Delivery) summary() string {
	var notes []string
	for _, p := range d.Paths {
		if p.Note != "" {
			notes = append(notes, p.Channel+": "+p.Note)
		}
	}
	return strings.Join(notes, "; ")
}

// Standing says in one line why a delivery is where it is.
func (d Delivery) Standing() string { return cmp.Or(d.Reason, d.summary()) }

func (d Delivery) anyPath(is func(Path) bool) bool { return slices.ContainsFunc(d.Paths, is) }

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

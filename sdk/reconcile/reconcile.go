// Package reconcile makes one message of the copies that come over two paths, in
// any order, twice, garbled or never.
//
// It is pure, and the same at the gateway and on a device. Store a [Sender]
// together with what its decisions call for, before acknowledging the copy.
// Checking MACs belongs to package envelope. Start at [Sender.Offer].
package reconcile

import (
	"cmp"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

// A Copy is one arrival of a message.
type Copy struct {
	envelope.Envelope
	// Form stands for the path that it came by.
	Form envelope.Form `json:"form"`
	// Authentic is set if it passed [envelope.Guard.Passes].
	Authentic bool `json:"authentic,omitempty"`
	// Whole is as in [envelope.Sealed].
	Whole bool `json:"whole,omitempty"`
}

// A Decision says what is to be done about one message.
type Decision struct {
	// Message numbers the sender's messages, from 1.
	Message int
	// Verdict says whether to act now.
	Verdict Verdict
	// Best is the copy to go by. If it is not authentic, a gateway raises an
	// unverified alarm, and a device does nothing.
	Best Copy
	// AskAgain calls for an [envelope.Repeat].
	AskAgain bool
	// Why is for a timeline.
	Why string
}

// Verdict is the gist of a [Decision].
type Verdict uint8

// Each message gets exactly one Act, and after it at most one Verified.
const (
	Wait Verdict = iota + 1
	Act
	// Verified brings the first authentic copy of what was acted on without one.
	Verified
	// Join is a further copy, which changes nothing.
	Join
)

// A Sender is what is remembered of one peer's messages. The zero value is
// ready, and its JSON is stable.
type Sender struct {
	// Messages holds the latest ones. It is exported only to be stored.
	Messages []*message `json:"messages,omitempty"`
	// Count is the number that the newest was given.
	Count int `json:"count,omitempty"`
	// Requests counts the times in a row that copies were asked for again.
	Requests int `json:"requests,omitempty"`
	// Horizon is the latest issue time of an authentic message that was forgotten.
	Horizon time.Time `json:"horizon,omitzero"`
}

type message struct {
	N int `json:"n"`
	// First and Last are when its copies came.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Acted bool      `json:"acted,omitempty"`
	// Copies holds each path's latest, but never a garbled one in place of a better.
	Copies map[envelope.Form]Copy `json:"copies"`
	// Owed holds the paths that have been asked again, and have not answered.
	Owed map[envelope.Form]bool `json:"owed,omitempty"`
}

func (c Copy) worth() int {
	switch {
	case c.Authentic:
		return 3
	case c.Whole:
		return 2
	case c.Form != "":
		return 1
	}
	return 0
}

// best is the trusted path's copy, unless the other's is worth more.
func (m *message) best(trust envelope.Form) Copy {
	best := m.Copies[trust]
	for _, c := range m.Copies {
		if c.worth() > best.worth() {
			best = c
		}
	}
	// Text says more than digits, and says it more exactly.
	if text := m.Copies[envelope.Text]; text.Authentic && text.Agrees(best.Envelope) {
		best.Envelope = text.Envelope
	}
	return best
}

func (m *message) verified() bool { return m.best("").Authentic }

// Offer takes a copy. Call [Sender.Tick] first, if anything is due.
func (s *Sender) Offer(now time.Time, rule Rule, c Copy) Decision {
	m := s.attribute(now, rule, c)
	wasVerified := m.verified()
	if m.Last = now; c.worth() >= m.Copies[c.Form].worth() {
		m.Copies[c.Form] = c
	}
	delete(m.Owed, c.Form)

	d := Decision{Verdict: Join}
	switch {
	case !m.Acted:
		d = s.weigh(rule, m, c)
	case c.Authentic && !wasVerified:
		d = Decision{Verdict: Verified, Why: "an authentic copy came after all"}
	case !wasVerified:
		d.AskAgain = true
	}
	return s.conclude(rule, m, d)
}

func (s *Sender) weigh(rule Rule, m *message, c Copy) Decision {
	text, voice := m.Copies[envelope.Text], m.Copies[envelope.Voice]
	switch {
	case !c.Authentic:
		return s.mismatch(rule, m, fmt.Sprintf("the %s copy was garbled", c.Form))
	case rule.Mode == First, rule.Mode == Prefer && c.Form == rule.Trust:
		s.Requests = 0
		return Decision{Verdict: Act, Why: fmt.Sprintf("the %s copy is authentic", c.Form)}
	case rule.Mode == Prefer:
		return Decision{Verdict: Wait, Why: fmt.Sprintf("the %s copy is preferred", rule.Trust)}
	case text.Authentic && voice.Authentic && text.Agrees(voice.Envelope):
		s.Requests = 0
		return Decision{Verdict: Act, Why: "both copies agree"}
	case text.Authentic && voice.Authentic && len(m.Owed) == 0:
		return s.mismatch(rule, m, "the copies differ")
	}
	return Decision{Verdict: Wait, Why: "the other copy is awaited"}
}

// mismatch does not wait for the answer to the last request: a line that has
// failed so often is not worth more of anyone's time.
func (s *Sender) mismatch(rule Rule, m *message, why string) Decision {
	m.Owed = map[envelope.Form]bool{envelope.Text: true, envelope.Voice: true}
	if s.Requests++; s.Requests < rule.Requests {
		return Decision{Verdict: Wait, AskAgain: true, Why: why}
	}
	s.Requests = 0
	return Decision{Verdict: Act, AskAgain: true, Why: fmt.Sprintf("%s, which makes %d mismatches in a row", why, rule.Requests)}
}

func (s *Sender) conclude(rule Rule, m *message, d Decision) Decision {
	if d.Verdict == Act {
		m.Acted, m.Owed = true, nil
	}
	d.Message, d.Best = m.N, m.best(rule.Trust)
	return d
}

func (m *message) due(rule Rule) time.Time {
	wait := rule.Deadline
	if rule.Mode == Prefer && rule.Restart {
		wait = min(wait, m.Last.Sub(m.First)+rule.Wait)
	} else if rule.Mode == Prefer {
		wait = min(wait, rule.Wait)
	}
	return m.First.Add(wait)
}

// Tick acts on the messages that have waited long enough.
func (s *Sender) Tick(now time.Time, rule Rule) (decisions []Decision) {
	for _, m := range s.Messages {
		// A clock that was set back must not prolong the wait.
		if !m.Acted && (!now.Before(m.due(rule)) || now.Before(m.First)) {
			why := fmt.Sprintf("the wait of %v is over", m.due(rule).Sub(m.First).Round(time.Second))
			decisions = append(decisions, s.conclude(rule, m, Decision{Verdict: Act, Why: why}))
		}
	}
	return decisions
}

// Due returns when [Sender.Tick] is next needed, or zero.
func (s *Sender) Due(rule Rule) (due time.Time) {
	for _, m := range s.Messages {
		if !m.Acted && !m.due(rule).After(cmp.Or(due, m.due(rule))) {
			due = m.due(rule)
		}
	}
	return due
}

package terminal

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

const (
	// patience is how long an alarm stays with the path that was chosen for it.
	patience = 20 * time.Second
	// Only an alarm is tried for ever.
	otherTries = 3
	// mostRepeats bounds what replayed requests can cost.
	mostRepeats = 8
	mostWaiting = 1000
	keptAlarms  = 20
)

// An outgoing is a message on its way to the centre.
type outgoing struct {
	envelope.Envelope
	// Legs are the paths that it has been given to.
	Legs    map[envelope.Form]*leg `json:"legs"`
	Acked   time.Time              `json:"acknowledged,omitzero"`
	Repeats int                    `json:"repeats,omitempty"`
	// began is by this run's clock, which no step of the wall clock can move.
	began time.Time
}

type leg struct {
	Tries int `json:"tries,omitempty"`
	// Through is set once this path's own copy has left, or been acknowledged.
	Through bool   `json:"through,omitempty"`
	Acked   bool   `json:"acknowledged,omitempty"`
	Note    string `json:"note,omitempty"`
	next    time.Time
}

func (o *outgoing) open(forms ...envelope.Form) {
	for _, form := range forms {
		if o.Legs[form] == nil {
			o.Legs[form] = &leg{}
		}
	}
}

// wants reports whether a path has more to do for the message.
func (o *outgoing) wants(now time.Time, rule reconcile.Rule, form envelope.Form) bool {
	l := o.Legs[form]
	switch {
	case l == nil:
		return false
	case o.Kind == envelope.Test:
		return !l.Acked && l.Tries < otherTries
	case o.Kind != envelope.Alarm:
		return !l.Through && l.Tries < otherTries
	case o.Acked.IsZero():
		return true
	}
	// The centre has it, and may be waiting for the other copy.
	return rule.BothPaths() && !l.Through && now.Sub(o.Acked).Abs() < rule.Deadline
}

// tried notes the end of an attempt, and sets the pause before the next.
func (o *outgoing) tried(now time.Time, form envelope.Form, err error) {
	l := o.Legs[form]
	first, longest := time.Second, time.Minute
	switch {
	case err != nil:
		l.Note = err.Error()
	case form == envelope.Text: // Its answer may be slow, and each text costs.
		l.Through, l.Note, first, longest = true, "sent", 45*time.Second, 15*time.Minute
	default:
		l.Through, l.Note = l.Acked || o.Kind == envelope.Ack || o.Kind == envelope.Repeat, "called"
	}
	l.next = now.Add(min(first<<min(l.Tries, 10), longest))
	l.Tries++
}

// pathsFor chooses an alarm's paths. While nothing is acknowledged it only adds to them.
func pathsFor(now time.Time, s *settings, o *outgoing, voice, text quality.Grade) []envelope.Form {
	both := []envelope.Form{envelope.Voice, envelope.Text}
	troubled := now.Sub(o.began) >= patience || o.Repeats > 0
	for _, l := range o.Legs {
		troubled = troubled || l.Tries > 0 && !l.Through
	}
	switch {
	case s.SendBy == "voice" || s.SendBy == "text":
		return []envelope.Form{envelope.Form(s.SendBy)}
	case s.SendBy == "both" || s.BothPaths() || troubled:
		return both
	case voice == quality.Good:
		return both[:1]
	case voice == quality.Bad && text != quality.Bad:
		return both[1:]
	}
	return both
}

// An outbox is in order of age.
type outbox []*outgoing

func (b *outbox) add(now time.Time, e envelope.Envelope, forms ...envelope.Form) {
	// A newer test or request makes an older one pointless.
	*b = slices.DeleteFunc(*b, func(o *outgoing) bool {
		return o.Kind == e.Kind && (o.Is(e) || e.Kind == envelope.Test || e.Kind == envelope.Repeat)
	})
	o := &outgoing{Envelope: e, Legs: map[envelope.Form]*leg{}, began: now}
	o.open(forms...)
	*b = append(*b, o)
}

// next returns what a free path should send now. While an alarm waits, even
// for its next try, nothing else may tie up the path.
func (b outbox) next(now time.Time, rule reconcile.Rule, form envelope.Form) (found *outgoing) {
	alarmed := slices.ContainsFunc(b, func(o *outgoing) bool { return o.Kind == envelope.Alarm && o.wants(now, rule, form) })
	for _, o := range b {
		if !o.wants(now, rule, form) || now.Before(o.Legs[form].next) || alarmed && o.Kind == envelope.Test {
			continue
		}
		if found == nil || o.Kind == envelope.Alarm && (found.Kind != envelope.Alarm || o.Legs[form].Tries < found.Legs[form].Tries) {
			found = o
		}
	}
	return found
}

// acknowledge returns the message that is acknowledged for the first time, or nil.
func (b outbox) acknowledge(now time.Time, ack envelope.Envelope, form envelope.Form) *outgoing {
	at := slices.IndexFunc(b, func(o *outgoing) bool { return o.Is(ack) && o.Kind != envelope.Ack })
	if at < 0 {
		return nil
	}
	o := b[at]
	if l := o.Legs[form]; l != nil {
		l.Acked, l.Through = true, true
	}
	if !o.Acked.IsZero() {
		return nil
	}
	o.Acked = now
	return o
}

// repeat sends again whatever the centre may be asking for.
func (b outbox) repeat(now time.Time, rule reconcile.Rule) {
	for _, o := range b {
		if o.Kind == envelope.Alarm && o.Repeats < mostRepeats && (o.Acked.IsZero() || now.Sub(o.Acked).Abs() < rule.Deadline) {
			o.Repeats++
			for _, l := range o.Legs {
				l.Through, l.next = false, time.Time{}
			}
		}
	}
}

func (b outbox) unacknowledged() (n int) {
	for _, o := range b {
		if o.Kind == envelope.Alarm && o.Acked.IsZero() {
			n++
		}
	}
	return n
}

// tidy drops what is finished, but for the last test and the last few alarms.
func (b *outbox) tidy(now time.Time, rule reconcile.Rule) {
	spare := len(*b) - keptAlarms
	*b = slices.DeleteFunc(*b, func(o *outgoing) bool {
		if o.wants(now, rule, envelope.Voice) || o.wants(now, rule, envelope.Text) || o.Kind == envelope.Test {
			return false
		}
		spare--
		return o.Kind != envelope.Alarm || spare >= 0 && !o.Acked.IsZero()
	})
}

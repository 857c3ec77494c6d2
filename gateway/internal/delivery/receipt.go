package delivery

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/sdk"
)

func (e Report) apply(s *step) {
	p := &s.Paths[e.Path]
	had, known := p.Parts[e.Reference]
	s.learn(e.Path, e.Facts)
	switch {
	case e.Declined:
		s.credit(e.Path, sdk.Result{Receipt: e.Receipt, Declined: true, Detail: e.Detail})
	case !known:
	case e.Err == nil:
		p.Parts = maps.Clone(p.Parts)
		p.Parts[e.Reference] = max(had, e.Receipt)
		whole := slices.Min(slices.Collect(maps.Values(p.Parts)))
		if whole > p.Receipt {
			s.credit(e.Path, sdk.Result{Receipt: whole, Detail: e.Detail})
			if p.Phase == Awaiting {
				p.Note = s.awaitingNote(whole)
			}
		}
	case had == sdk.Delivered && p.Lead > 0 && p.Phase == Awaiting: // What was held for its start may still miss it.
		s.fail(e.Path, e.Err)
	case had >= sdk.Delivered: // A receipt never moves backwards.
	case had > 0: // The part is still remembered, in case it turns up after all.
		p.Parts = maps.Clone(p.Parts)
		if p.Parts[e.Reference] = 0; p.Phase == Awaiting {
			s.fail(e.Path, e.Err)
		} else {
			s.note(p.Channel, "error", e.Err.Error())
		}
	}
}

func (e Reply) apply(s *step) {
	result := sdk.Result{Receipt: sdk.Confirmed, Detail: fmt.Sprintf("replied %q", e.Text)}
	if e.Declined {
		result.Receipt, result.Declined = sdk.Delivered, true
	}
	s.credit(e.Path, result)
}

func (e Acknowledgement) apply(s *step) {
	s.credit(s.pathOn(e.Channel), sdk.Result{Receipt: sdk.Confirmed, Detail: "the device acknowledged it"})
}

func (e DeviceReport) apply(s *step) {
	path := s.pathOn(e.Channel)
	switch {
	case e.Receipt > s.Receipt && !e.Failed || s.State == Pending && e.Receipt >= s.rules.Until:
		s.credit(path, sdk.Result{Receipt: e.Receipt, Detail: e.Words})
	case !s.noted(e.Channel, "reports", e.Words):
		s.note(e.Channel, "reports", e.Words)
	}
	s.Exposed, s.Receipt = true, max(s.Receipt, e.Receipt)
	if e.Failed {
		s.end(Failed, e.Channel+": "+e.Words)
		s.abortAll(sdk.DoneElsewhere, -1)
	}
}

func (e Response) apply(s *step) {
	p := &s.Paths[0]
	if e.To != "" {
		p.Phase, p.Tries = Awaiting, 1
		s.note(p.Channel, "answered", e.To)
	}
	s.credit(0, e.Result)
	p.Note = s.awaitingNote(p.Receipt)
}

func (e Note) apply(s *step) { s.note(e.Channel, e.Event, e.Detail) }

// pathOn falls back on the first, since a device may answer by a channel that it was not sent by.
func (s *step) pathOn(channel string) int {
	return max(slices.IndexFunc(s.Paths, func(p Path) bool { return p.Channel == channel }), 0)
}

// mostResends bounds what a replayed request can cost.
const mostResends = 8

func (Resend) apply(s *step) {
	for i, p := range s.Paths {
		if s.State == Pending && p.Tries <= mostResends && (p.Phase == Awaiting || p.Phase == Resting) {
			s.note(p.Channel, "asked again", "the device's copies did not agree")
			s.queue(i)
		}
	}
}

// credit records how far a path has got, and ends the delivery if that is far
// enough. It is safe to repeat.
func (s *step) credit(i int, result sdk.Result) {
	s.learn(i, result.Facts)
	p := &s.Paths[i]
	event := result.Receipt.String()
	if result.Declined {
		event, result.Receipt = string(Declined), min(result.Receipt, sdk.Delivered)
	} else if result.Receipt == 0 {
		return
	}
	if !s.noted(p.Channel, event, result.Detail) {
		s.note(p.Channel, event, result.Detail)
	}
	s.Exposed = true
	p.Receipt = max(p.Receipt, result.Receipt)
	s.Receipt = max(s.Receipt, result.Receipt)

	state := State(s.rules.Until.String())
	if result.Declined {
		state = Declined
	} else if result.Receipt < s.rules.Until {
		return
	}
	reason := p.Channel + ": " + cmp.Or(result.Detail, event)
	if s.State == Failed || s.State == Expired {
		s.State, reason = Pending, reason+" (late)"
	}
	s.end(state, reason)
	// Only the person's own answer cuts off a call. A carrier's receipt on
	// another path is no reason to hang up on someone who is listening.
	if result.Declined || result.Receipt == sdk.Confirmed {
		s.abortAll(sdk.DoneElsewhere, i)
	}
}

// mostFacts bounds one path's.
const mostFacts = 16

// learn keeps a channel's facts, and puts what is new in the timeline.
func (s *step) learn(i int, facts map[string]string) {
	if len(facts) == 0 {
		return
	}
	p := &s.Paths[i]
	for _, subject := range slices.Sorted(maps.Keys(facts)) {
		if had, known := p.Facts[subject]; had == facts[subject] || !known && len(p.Facts) == mostFacts {
			continue
		}
		learnt := map[string]string{}
		maps.Copy(learnt, p.Facts)
		learnt[subject], p.Facts = facts[subject], learnt
		s.note(p.Channel, "reports", subject+": "+facts[subject])
	}
}

// noted reports whether the timeline has said this since the channel's last
// attempt began, as when progress and the final outcome agree.
func (s *step) noted(channel, event, detail string) bool {
	for _, entry := range slices.Backward(s.Timeline) {
		switch {
		case entry.Channel != channel:
		case entry.Event == "trying":
			return false
		case entry.Event == event && entry.Detail == detail:
			return true
		}
	}
	return false
}

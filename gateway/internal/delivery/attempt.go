package delivery

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

func (e Claim) apply(s *step) {
	s.advance() // The alert may have been stopped, or have expired, in the queue.
	p := &s.Paths[e.Path]
	if p.Phase != Queued {
		return
	}
	if s.keepQuiet(e.Path) {
		s.act(Dequeue, e.Path)
		if !p.WaitUntil.IsZero() {
			p.WaitUntil = p.RestUntil.Add(s.rules.Wait)
		}
		return
	}
	p.Tries++
	p.Phase, p.Note = Running, "an attempt is under way"
	s.act(Send, e.Path)
	s.note(p.Channel, "trying", joinWords(p.Address+", attempt "+strconv.Itoa(p.Tries), e.Remark))
}

func (e Preempt) apply(s *step) { s.abort(e.Path, sdk.Preempted) }

func (e Outcome) apply(s *step) {
	p := &s.Paths[e.Path]
	current := p.Phase == Running && p.Tries == e.Try
	if !e.Final || !current {
		if current && !e.Final {
			s.expectReports(e.Path, e.Result.References)
		}
		s.credit(e.Path, e.Result)
		return
	}

	aborting := p.Aborting
	p.Phase, p.Aborting = Spent, 0
	s.credit(e.Path, e.Result)
	if e.Lost || sdk.ClassOf(e.Err) == sdk.ClassUncertain {
		s.Exposed = true
	}
	// Some parts of a failed attempt must not pass for the whole.
	if e.Err == nil {
		s.expectReports(e.Path, e.Result.References)
	}

	switch {
	case s.State != Pending:
		s.act(Dequeue, e.Path)
		if aborting != 0 && e.Err != nil {
			s.note(p.Channel, "stopped", aborting.Error())
		} else if e.Err != nil {
			s.note(p.Channel, "error", e.Err.Error())
		}
	case e.Err == nil && e.Later > e.Result.Receipt:
		s.act(Dequeue, e.Path)
		p.Phase = Awaiting
		p.Note = s.awaitingNote(e.Result.Receipt)
	case e.Err == nil && e.Result.Receipt >= e.Ceiling:
		s.act(Dequeue, e.Path)
		p.WaitUntil = time.Time{}
		p.Note = fmt.Sprintf("%s, which is all that this channel can tell", e.Result.Receipt)
	case aborting == sdk.Preempted:
		s.putBack(e.Path, sdk.Preempted.Error())
	case sdk.IsThrottled(e.Err):
		s.putBack(e.Path, e.Err.Error())
	case e.Lost:
		s.lose(e.Path, cmp.Or(e.Err, error(sdk.Closing)))
	case e.Err == nil: // It fell short, as a call to voicemail does.
		s.act(Dequeue, e.Path)
		p.Note = cmp.Or(e.Result.Detail, "only "+e.Result.Receipt.String())
		s.retry(e.Path, 0)
	default:
		s.act(Dequeue, e.Path)
		s.fail(e.Path, e.Err)
	}
}

func (s *step) expectReports(i int, references []string) {
	if len(references) > 0 {
		s.Paths[i].Parts = make(map[string]sdk.Receipt, len(references))
	}
	for _, reference := range references {
		s.Paths[i].Parts[reference] = sdk.Sent
	}
}

func (s *step) awaitingNote(has sdk.Receipt) string {
	if s.rules.Until == sdk.Confirmed {
		return has.String() + ", but no reply"
	}
	return has.String() + ", but no word that it arrived"
}

func (s *step) putBack(i int, why string) {
	p := &s.Paths[i]
	p.Phase, p.Note = Queued, why
	s.act(PutBack, i)
	s.note(p.Channel, "put back", why)
}

// lose handles an attempt that a crash cut off, which costs no retry. From the
// second time it rests first, in case this very attempt causes the crash.
func (s *step) lose(i int, cause error) {
	p := &s.Paths[i]
	p.Losses++
	p.WaitUntil = time.Time{}
	why := fmt.Sprintf("%v; it may have left", cause)
	if p.Losses == 1 {
		s.putBack(i, why)
		return
	}
	s.act(Dequeue, i)
	p.Note = why
	s.note(p.Channel, "put back", why)
	s.rest(i, s.rules.Retry.rest(p.Losses-1, s.rules.Seed))
}

func (s *step) fail(i int, err error) {
	p := &s.Paths[i]
	p.Note = err.Error()
	if sdk.ClassOf(err) == sdk.ClassUncertain {
		s.note(p.Channel, "uncertain", p.Note)
	} else {
		s.note(p.Channel, "error", p.Note)
	}
	if sdk.ClassOf(err) == sdk.ClassPermanent {
		p.Phase, p.WaitUntil = Spent, time.Time{}
		return
	}
	s.retry(i, sdk.RestOf(err))
}

func (s *step) retry(i int, atLeast time.Duration) {
	p := &s.Paths[i]
	p.Failures++
	p.Phase, p.WaitUntil = Spent, time.Time{}
	if limit := s.rules.Retry.Attempts; limit == 0 || p.Failures < limit {
		s.rest(i, max(atLeast, s.rules.Retry.rest(p.Failures, s.rules.Seed+uint64(i))))
	}
}

func (s *step) rest(i int, pause time.Duration) {
	p := &s.Paths[i]
	p.Phase, p.RestUntil = Resting, s.now.Add(pause)
	if p.RestUntil.Before(s.rules.Expires) {
		s.note(p.Channel, "waiting", fmt.Sprintf("next attempt in %s", pause.Round(100*time.Millisecond)))
	} else {
		s.note(p.Channel, "waiting", "the alert expires before the next attempt is due")
	}
}

func joinWords(words, more string) string {
	if more == "" {
		return words
	}
	return words + "; " + more
}

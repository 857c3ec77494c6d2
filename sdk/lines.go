package sdk

import (
	"context"
	"runtime/debug"
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// A fast channel would stand idle while each outcome went to the host and the next attempt
// came back. So the host may send a few more than there are lines, which wait here. The
// channel itself never has more than its Concurrency.
const waitingPatience = 100 * time.Millisecond

func waitingRoom(lines int) int { return min(3*max(lines, 1), 32) }

var errNoLine = Throttled(0, "it did not leave, since no line came free in time")

// A waiter is an attempt that has no line yet.
type waiter struct {
	Attempt
	leaveBy time.Time
}

func (w *waiter) isOverdue(now time.Time) bool { return !now.Before(w.leaveBy) }

func (s *session) start(attempt Attempt) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch channel := s.channel; {
	case channel == nil: // Closing: the host puts back whatever has no outcome.
	case s.freeLines > 0:
		s.freeLines--
		ctx := s.begin(attempt)
		s.sending.Go(func() { s.work(ctx, channel, attempt) })
	default:
		if len(s.waiting) == 0 {
			s.impatience.Reset(waitingPatience)
		}
		at := len(s.waiting)
		for at > 0 && s.waiting[at-1].Priority < attempt.Priority {
			at--
		}
		s.waiting = slices.Insert(s.waiting, at, &waiter{attempt, time.Now().Add(waitingPatience)})
	}
}

// work keeps a line busy for as long as attempts wait.
func (s *session) work(ctx context.Context, channel Channel, attempt Attempt) {
	for ctx != nil {
		id := attempt.ID
		attempt.progress = func(result Result) { s.report(id, false, result, nil) }
		result, err := s.send(ctx, channel, attempt)
		// The line is free before the host hears so, and fills it.
		ctx, attempt = s.end(id, IsThrottled(err))
		switch {
		case err == nil:
			result.Receipt = max(result.Receipt, Sent)
			s.report(id, true, result, nil)
		case s.ctx.Err() == nil:
			s.report(id, true, result, err)
		default: // Our own shutdown must not cost the delivery a retry.
			s.report(id, false, result, nil)
		}
	}
}

// send keeps one attempt's panic from cutting off the calls beside it.
func (s *session) send(ctx context.Context, channel Channel, attempt Attempt) (result Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.host.log.Error("Send panicked", "panic", cause, "stack", string(debug.Stack()))
			err = Uncertain("the plugin panicked; report this to its author: %v", cause)
		}
	}()
	return channel.Send(ctx, attempt)
}

// end hands an attempt's line to the next that waits. The context is nil if none does.
func (s *session) end(attemptID string, throttled bool) (context.Context, Attempt) {
	s.abort(attemptID, Closing)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) > 0 {
		now := time.Now()
		s.giveBack(func(w *waiter) bool { return throttled || s.ctx.Err() != nil || w.isOverdue(now) })
	}
	if len(s.waiting) == 0 {
		s.freeLines++
		return nil, Attempt{}
	}
	next := s.waiting[0].Attempt
	s.waiting = slices.Delete(s.waiting, 0, 1)
	return s.begin(next), next
}

func (s *session) abort(attemptID string, cause Cause) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if abort, ok := s.aborts[attemptID]; ok {
		abort(cause)
		delete(s.aborts, attemptID)
	} else {
		s.giveBack(func(w *waiter) bool { return w.ID == attemptID })
	}
}

// losePatience gives back what waits behind a channel that has stalled.
func (s *session) losePatience() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if s.giveBack(func(w *waiter) bool { return w.isOverdue(now) }); len(s.waiting) > 0 {
		s.impatience.Reset(waitingPatience / 4)
	}
}

// The next two are called with the mutex held.

func (s *session) begin(attempt Attempt) context.Context {
	ctx, abort := context.WithCancelCause(s.ctx)
	s.aborts[attempt.ID] = abort
	return ctx
}

func (s *session) giveBack(which func(*waiter) bool) {
	s.waiting = slices.DeleteFunc(s.waiting, func(w *waiter) bool {
		if !which(w) {
			return false
		}
		s.report(w.ID, true, Result{}, errNoLine)
		return true
	})
}

func (s *session) report(attemptID string, final bool, result Result, err error) {
	s.host.outbox.Put(&wire.RunResponse{Kind: &wire.RunResponse_Outcome{Outcome: &wire.Outcome{
		AttemptId: attemptID,
		Final:     final,
		Result:    resultToWire(result, s.host.scrub),
		Failure:   failureToWire(err, s.host.scrub),
	}}})
}

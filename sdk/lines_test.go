package sdk

import (
	"context"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// oneLine is a channel that takes as many milliseconds as an attempt's text has bytes.
type oneLine struct {
	mu              sync.Mutex
	sent, throttled []string
}

func (o *oneLine) Send(_ context.Context, a Attempt) (Result, error) {
	time.Sleep(time.Duration(len(a.Text)) * time.Millisecond)
	o.mu.Lock()
	defer o.mu.Unlock()
	o.sent = append(o.sent, a.ID)
	return Result{}, nil
}

func (o *oneLine) hear(response *wire.RunResponse) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if outcome := response.GetOutcome(); outcome.GetFailure().GetThrottled() {
		o.throttled = append(o.throttled, outcome.GetAttemptId())
	}
	return nil
}

func playLine(t *testing.T, play func(*session), wantSent, wantThrottled []string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		line, host := &oneLine{}, newHost(scrubber{}, io.Discard)
		s := newSession(t.Context(), host, 1)
		s.setChannel(line)
		go host.outbox.Drain(line.hear)
		play(s)
		time.Sleep(time.Second)
		host.outbox.Close()
		line.mu.Lock()
		defer line.mu.Unlock()
		if !slices.Equal(line.sent, wantSent) || !slices.Equal(line.throttled, wantThrottled) {
			t.Errorf("it sent %q and gave back %q", line.sent, line.throttled)
		}
	})
}

func TestAttemptsThatWaitGoOneByOneWithTheUrgentFirstAndTheAbortedNever(t *testing.T) {
	playLine(t, func(s *session) {
		for _, a := range []Attempt{{ID: "first", Text: "slow"}, {ID: "second"}, {ID: "aborted"}, {ID: "urgent", Priority: 9}} {
			s.start(a)
		}
		s.abort("aborted", Cancelled)
	}, []string{"first", "urgent", "second"}, []string{"aborted"})
}

func TestAttemptsThatWaitBehindAStallAreGivenBack(t *testing.T) {
	playLine(t, func(s *session) {
		s.start(Attempt{ID: "stalls", Text: string(make([]byte, 500))})
		s.start(Attempt{ID: "early"})
		time.Sleep(60 * time.Millisecond)
		s.start(Attempt{ID: "late"})
	}, []string{"stalls"}, []string{"early", "late"})
}

package sdk

import (
	"context"
	"errors"
	"io"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// session is the plugin's end of the Run stream.
type session struct {
	ctx  context.Context
	host *Host

	mu      sync.Mutex
	channel Channel
	aborts  map[string]context.CancelCauseFunc
	sending sync.WaitGroup
	// waiting are the most urgent first, and only while no line is free.
	freeLines  int
	waiting    []*waiter
	impatience *time.Timer
}

func newSession(ctx context.Context, host *Host, lines int) *session {
	s := &session{ctx: ctx, host: host, aborts: map[string]context.CancelCauseFunc{}, freeLines: max(lines, 1)}
	s.impatience = time.AfterFunc(waitingPatience, s.losePatience)
	return s
}

// run opens the channel and serves it until s.ctx ends, which stop brings about.
func (s *session) run(stream wire.ChannelService_RunServer, settings settings, stop func()) error {
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		s.host.outbox.Drain(stream.Send)
	}()
	defer func() {
		s.host.outbox.Close()
		<-drained
	}()
	go func() {
		s.read(stream)
		stop()
		// Only now, so that a Send cut off from the host is known to be closing.
		<-s.ctx.Done()
		close(s.host.gone)
	}()

	defer s.impatience.Stop()
	s.label()
	defer pprof.SetGoroutineLabels(context.Background())
	channel, err := settings.open(s.ctx, s.host)
	if err != nil {
		return err
	}
	if channel == nil {
		return errors.New("the plugin opened no channel and gave no error; report this to its author")
	}
	s.setChannel(channel)
	s.host.outbox.Put(&wire.RunResponse{Kind: &wire.RunResponse_Opened{Opened: &wire.Opened{}}})

	<-s.ctx.Done()
	s.setChannel(nil)
	s.sending.Wait()
	if closer, ok := channel.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// label marks this goroutine and all that it starts as the channel's.
func (s *session) label() {
	pprof.SetGoroutineLabels(pprof.WithLabels(s.ctx, pprof.Labels(wire.GoroutineLabel, "open")))
}

func (s *session) setChannel(channel Channel) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.channel = channel
}

func (s *session) read(stream wire.ChannelService_RunServer) {
	s.label()
	for {
		request, err := stream.Recv()
		if err != nil {
			return
		}
		switch kind := request.GetKind().(type) {
		case *wire.RunRequest_Attempt:
			s.start(attemptFromWire(kind.Attempt))
		case *wire.RunRequest_Abort:
			s.abort(kind.Abort.GetAttemptId(), Cause(kind.Abort.GetCause()))
		case *wire.RunRequest_Withdraw:
			s.withdraw(kind.Withdraw)
		case *wire.RunRequest_Command:
			s.command(kind.Command)
		case *wire.RunRequest_Answer:
			s.host.answer(kind.Answer)
		case *wire.RunRequest_Ping:
			s.host.outbox.Put(&wire.RunResponse{Kind: &wire.RunResponse_Pong{Pong: &wire.Pong{}}})
		}
	}
}

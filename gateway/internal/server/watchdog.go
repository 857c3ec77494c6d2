package server

import (
	"context"
	"errors"

	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/systemd"
)

// answerToSystemd says that the gateway is ready, that it lives, and at last that it is stopping.
func (s *server) answerToSystemd(ctx context.Context) {
	manager := systemd.Find()
	if err := manager.Ready(); err != nil {
		s.log.Warn("systemd was not told of the start, and will take it for a failure", "cause", err)
	}
	manager.Feed(ctx, func(ctx context.Context) bool { return isTurning(ctx, s.gateway.Engine) })
	<-ctx.Done()
	_ = manager.Stopping() // It sees the exit anyway.
}

// isTurning waits for the engine to take a turn. One that cannot be stored counts:
// a restart would not bring the store back, and would cut the calls in progress.
func isTurning(ctx context.Context, engine *dispatch.Engine) bool {
	err := engine.Do(ctx, func(*dispatch.Turn) error { return nil })
	if errors.Is(err, dispatch.ErrBusy) { // Work piles up behind an absent store, but also behind a stuck turn.
		return engine.Fault() != nil
	}
	return ctx.Err() == nil
}

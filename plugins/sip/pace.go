package sip

import (
	"context"
	"time"
)

// dialInterval is the least time between the starts of two calls. Setting up
// hundreds at once would hold up the audio of those that have been answered.
const dialInterval = 2 * time.Millisecond

// A turnstile lets calls through one at a time, in the order they came.
type turnstile chan struct{}

func newTurnstile() turnstile { return make(turnstile, 1) }

// pass reports whether the call's turn came before ctx ended.
func (t turnstile) pass(ctx context.Context) bool {
	select {
	case t <- struct{}{}:
		time.AfterFunc(dialInterval, func() { <-t })
		return true
	case <-ctx.Done():
		return false
	}
}

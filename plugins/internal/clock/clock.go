// Package clock waits in a way that a plugin's closing, or news, cuts short.
package clock

import (
	"context"
	"time"
)

// Pause reports whether ctx outlasted d.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Poke ends the wait on a channel that has room for one, or else the next wait.
func Poke(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

package sip

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestCallsStartAtIntervalsAndTheFirstAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dialling, began := newTurnstile(), time.Now()
		for i := range 500 {
			if !dialling.pass(t.Context()) || time.Since(began) != time.Duration(i)*dialInterval {
				t.Fatalf("call %d started after %v", i, time.Since(began))
			}
		}
		aborted, abort := context.WithCancel(t.Context())
		abort()
		if dialling.pass(aborted) {
			t.Error("an aborted call was let through out of turn")
		}
	})
}

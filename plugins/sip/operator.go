package sip

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// roundPause keeps operators who are all busy from being called without a break.
	roundPause = 2 * time.Second
	// maxRejoins is how often one caller is put through again after a dead leg.
	maxRejoins = 8
)

// putThrough connects the caller to an operator, and returns when either has
// hung up or the caller has been told that nobody could be had.
func (v *visit) putThrough(ctx context.Context) {
	for rejoins := 0; ; rejoins++ {
		stop := v.entertain(ctx, func() []int16 { return v.prompt(ctx, func(p promptSet) string { return p.Hold }) })
		leg, operator, err := v.findOperator(ctx)
		stop()
		if err != nil {
			if ctx.Err() == nil {
				v.tell(sdk.CallerUnanswered, fmt.Sprintf("Nobody could be had: %v.", err))
				v.announce(ctx, v.promptOr(ctx, busyTone, func(p promptSet) string { return p.Unanswered }), audio.Silence(gap))
			}
			return
		}
		connected := v.party.status(sdk.CallerConnected, "")
		connected.Fields[sdk.FieldOperator] = operator
		v.reporter.report(connected)
		v.bridge(ctx, leg)
		v.rate(operator, leg, 0)
		leg.hangUp()
		v.reserved.release()
		if !leg.dialog.Lost() || ctx.Err() != nil || rejoins == maxRejoins {
			return
		}
		v.tell(sdk.CallerWaiting, "The operator's line went dead.")
	}
}

// findOperator returns a call that has a reserved line. Every operator is tried
// at least once, however short the wait.
func (v *visit) findOperator(ctx context.Context) (leg call, operator string, err error) {
	if len(v.number.Operators) == 0 {
		return call{}, "", errors.New("this number has no operators")
	}
	patience, cancel := context.WithTimeout(ctx, v.number.OperatorWait)
	defer cancel()
	if !v.reserved.takeSecond(patience) {
		return call{}, "", errors.New("no line was free to call an operator")
	}
	for again := true; again; again = clock.Pause(patience, roundPause) {
		for _, operator = range v.number.Operators {
			routes, _ := v.routes(operator) // They were checked with the config.
			if leg, err = v.dial(ctx, routes, v.number.OperatorRing); err == nil {
				return leg, operator, nil
			}
		}
	}
	v.reserved.release()
	return call{}, "", fmt.Errorf("the last try, to %s, ended with: %w", operator, err)
}

// bridge carries sound both ways until either leg ends.
func (v *visit) bridge(ctx context.Context, leg call) {
	ctx, stop := leg.context(ctx)
	defer stop()
	var toCaller sync.WaitGroup
	toCaller.Go(func() { v.call.stream.Relay(ctx, leg.stream) })
	leg.stream.Relay(ctx, v.call.stream)
	toCaller.Wait()
}

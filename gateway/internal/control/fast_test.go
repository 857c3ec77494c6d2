package control_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/sdk"
)

const fastChannel = `
channels:
  smsc: {plugin: scripted}
policies:
  bulk: {paths: [smsc], until: sent}
`

// hurry has the channel smsc end each attempt after 2 ms, which makes 5,000 a second, until stall is called.
func (w *world) hurry() (stall func()) {
	var stalled atomic.Bool
	w.lines["smsc"].onSend = func(a *attempt) {
		if !stalled.Load() {
			time.AfterFunc(2*time.Millisecond, func() { a.finish(sdk.Result{Receipt: sdk.Sent}, nil) })
		}
	}
	return func() { stalled.Store(true) }
}

func TestFastChannelSendsEachOnceAndAnUrgentAlertStillGoesFirst(t *testing.T) {
	story(t, fastChannel, func(w *world) {
		w.hurry()
		id := w.send(order("Notice", "bulk", 3, crowd(1000)...))
		w.advance(51 * time.Millisecond)
		sent := attempts("smsc", w)
		w.send(order("Fire", "bulk", 9, "id:ben"))
		w.advance(time.Second)
		rest := attempts("smsc", w)
		equal(w, "the next after the alarm was accepted", rest[0].Address, ben)

		numbers := map[string]bool{}
		for _, a := range append(sent, rest...) {
			numbers[a.Address] = true
		}
		equal(w, "the attempts, and their addresses", [2]int{len(sent) + len(rest), len(numbers)}, [2]int{1001, 1001})
		equal(w, "the sent count", w.alert(id).Counts[delivery.Sent], 1000)
	})
}

func TestCancelStopsWhatAFastChannelHadClaimed(t *testing.T) {
	story(t, fastChannel, func(w *world) {
		w.hurry()
		id := w.send(order("Mistake", "bulk", 5, crowd(1000)...))
		w.advance(51 * time.Millisecond)
		left := len(attempts("smsc", w))
		w.ok(w.Cancel(w.ctx, duty, id, ""))
		w.expectSilence(time.Second)
		counts := w.alert(id).Counts
		equal(w, "the ended count", counts[delivery.Sent]+counts[delivery.Cancelled], 1000)
		equal(w, "whether only those that left count as sent", counts[delivery.Sent] <= left, true)
	})
}

func TestFastChannelThatStallsGivesBackItsClaimsAndHoldsUpNoDelivery(t *testing.T) {
	story(t, fastChannel, func(w *world) {
		stall := w.hurry()
		id := w.send(order("Notice", "bulk", 3, crowd(1000)...))
		w.advance(51 * time.Millisecond)
		stall()
		w.advance(time.Second)
		running, listed := 0, w.deliveries(id)
		for _, d := range listed {
			if strings.Contains(d.Reason, "under way") {
				running++
			}
		}
		equal(w, "the deliveries, and those with an attempt", [2]int{len(listed), running}, [2]int{1000, capabilities["smsc"].Concurrency})
	})
}

func TestUrgentAlertOnAFastChannelIsClaimedOnlySoFarAhead(t *testing.T) {
	story(t, fastChannel, func(w *world) {
		w.hurry()
		w.send(order("Notice", "bulk", 3, crowd(500)...))
		w.advance(51 * time.Millisecond)
		w.send(order("Fire", "bulk", 9, crowd(1000)...))
		for range 8 {
			w.advance(10 * time.Millisecond)
			claimed := 0
			w.ok(w.Engine.Do(w.ctx, func(t *dispatch.Turn) error { claimed = len(t.Held()); return nil }))
			equal(w, "whether about 10 ms of each alert is claimed", claimed > 10 && claimed <= 130, true)
		}
	})
}

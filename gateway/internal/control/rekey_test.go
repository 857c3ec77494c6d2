package control_test

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// rekeyed returns the same device, once its next key has been put into it.
func (d device) rekeyed(holder string) device {
	d.w.t.Helper()
	d.key = must(envelope.ReadKey(must(d.w.Rekey(d.w.ctx, chief, holder))(d.w).Key))(d.w)
	return d
}

func TestTerminalsOldKeyHoldsUntilItUsesTheNewAndNeverAfter(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		old := w.enrol("aiko")
		lost, renewed := old.rekeyed("aiko"), old.rekeyed("aiko")
		w.crashFor(time.Minute)
		for id := range 30 { // More than the guard lets fail.
			equal(w, "the answer to the old key", old.dial(old.message(envelope.Test, id)).Kind, envelope.Ack)
		}
		lost.text(lost.message(envelope.Test, 31))
		equal(w, "the answer to a key that was replaced unused", old.expectText().Kind, envelope.Repeat)
		equal(w, "whether the new key is awaited", w.Devices(0, 1).Items[0].Rekeying.IsZero(), false)

		equal(w, "the answer to the new key", renewed.dial(renewed.message(envelope.Test, 32)).Kind, envelope.Ack)
		equal(w, "whether it is still awaited", w.Devices(0, 1).Items[0].Rekeying.IsZero(), true)
		w.expectAudit("centre", "end old key of device", "1")
		w.crashFor(time.Minute)
		old.text(old.message(envelope.Alarm, 33))
		w.advance(2 * time.Minute)
		equal(w, "the old key's alarm", [2]any{w.theIncident().State, w.theIncident().Verified}, [2]any{incident.Open, false})
	})
}

func TestSirenIsCommandedThroughoutAChangeOfItsKey(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		poll := func() {
			must(w.PollSirens(w.ctx, duty, control.Selection{All: true}))(w)
			harbour.tell(harbour.expectCommand("poll"), envelope.Done, false)
		}
		old, renewed := harbour.device, harbour.rekeyed("harbour")
		poll()
		harbour.device = renewed
		equal(w, "whether the new key's hello is answered", harbour.say(harbour.write(envelope.Envelope{Kind: envelope.Hello})) != "", true)
		poll()
		harbour.device = old
		equal(w, "the answer to the old key's", harbour.say(harbour.write(envelope.Envelope{Kind: envelope.Hello})), "")
	})
}

func TestOnlyAnEnrolledTerminalOrSirenIsRekeyedAndOnlyByAnAdmin(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		w.enrolAs("ben", incident.Station)
		_, err := w.Rekey(w.ctx, chief, "ben")
		w.refused(err, control.Conflict, "district station")
		renewed := w.enrol("aiko").rekeyed("aiko")
		_, err = w.Rekey(w.ctx, duty, "aiko")
		w.refused(err, control.Forbidden, "admin")

		w.ok(w.Revoke(w.ctx, chief, "aiko"))
		_, err = w.Rekey(w.ctx, chief, "aiko")
		w.refused(err, control.NotFound, "no device")
		equal(w, "the answer to a revoked device's next key", renewed.dial(renewed.message(envelope.Test, 1)).Kind, 0)
	})
}

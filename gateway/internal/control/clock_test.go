package control_test

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// setBackStory plays two runs of a gateway. The first has a clock that is a day
// ahead, and the second begins at once, with the clock put right.
func setBackStory(t *testing.T, yaml string, ahead, putRight func(w *world)) {
	t.Helper()
	c := load(t, yaml)
	storetest.Each(t, func(t *testing.T, location string) {
		inWorld(t, c, location, func(w *world) {
			must(w.Import(w.ctx, chief, []byte(residents), control.ImportOptions{}))(w)
			w.crashFor(24 * time.Hour)
			ahead(w)
		})
		inWorld(t, c, location, putRight)
	})
}

func TestClockThatIsSetBackDoesNotPutOffARetry(t *testing.T) {
	setBackStory(t, policies, func(w *world) {
		w.send(order("Flood", "text", 9, "id:ben"))
		w.expect("sms", ben, "Flood").busy()
	}, func(w *world) {
		w.expectSilence(7 * time.Second)
		w.advance(6 * time.Second)
		w.expect("sms", ben, "Flood")
	})
}

func TestClockThatIsSetBackDoesNotPutOffTheNextPath(t *testing.T) {
	setBackStory(t, policies+"  text-first: {paths: [sms, voice], until: confirmed, wait: 30s}\n", func(w *world) {
		w.send(order("Flood", "text-first", 9, "id:ben"))
		w.expect("sms", ben, "Flood").sent("1")
	}, func(w *world) {
		w.expectSilence(30*time.Second - time.Millisecond)
		w.advance(time.Millisecond)
		w.expect("voice", ben, "Flood")
	})
}

func TestClockThatIsSetBackDoesNotPutOffAnEscalation(t *testing.T) {
	var id string
	setBackStory(t, ladders, func(w *world) {
		id = w.send(order("Flood", "anyone", 9, "id:ben"))
		w.expect("voice", ben, "Flood")
	}, func(w *world) {
		w.expect("voice", ben, "Flood")
		equal(w, "the state", w.alert(id).State, alert.Running)
		w.expectSilence(5*time.Minute - time.Millisecond)
		w.advance(time.Millisecond)
		w.expect("voice", chie, "Flood")
		w.expect("voice", dai, "Flood")
		w.advance(5 * time.Minute)
		w.expect("voice", emi, "Flood")
	})
}

func TestClockThatIsSetBackTurnsNoBroadcastIntoAReservation(t *testing.T) {
	setBackStory(t, districts, func(w *world) {
		w.send(order("Flood", "", 9, "radio:north-1"))
		w.expect("radio", "north-1", "Flood")
	}, func(w *world) {
		equal(w, "its start is still to come", w.expect("radio", "north-1", "Flood").Start.After(time.Now()), false)
	})
}

func TestClockThatIsSetBackLeavesAChosenStartWhereItIs(t *testing.T) {
	var id string
	setBackStory(t, policies, func(w *world) {
		id = w.send(reserved("Market day", "call", time.Hour, "id:ben"))
	}, func(w *world) {
		w.expectSilence(time.Minute)
		w.crashFor(25*time.Hour - 2*time.Minute)
		w.expectSilence(time.Minute - time.Millisecond)
		w.advance(time.Millisecond)
		w.expect("voice", ben, "Market day").confirm()
		w.expectState(id, "Ben", delivery.Confirmed, "")
	})
}

func TestClockThatIsSetBackDoesNotPutOffAnIncidentsReminder(t *testing.T) {
	setBackStory(t, callCentre, func(w *world) {
		w.caller("", "1", sdk.CallerGone)
		w.expect("voice", chie, "Emergency Call").voicemail()
	}, func(w *world) {
		w.run((*control.Gateway).Attend)
		w.advance(10 * time.Minute)
		w.expect("voice", chie, "Nobody has taken emergency 1")
	})
}

func TestClockThatIsSetBackSilencesNoSchedule(t *testing.T) {
	const atOne = `schedules: {check: {at: "00:01", time_zone: UTC, alert: {text: Daily check, to: ["id:ben"], policy: call}}}`
	setBackStory(t, atOne+policies, func(w *world) {
		w.run((*control.Gateway).RunSchedules)
	}, func(w *world) {
		w.run((*control.Gateway).RunSchedules)
		w.advance(time.Minute)
		w.expect("voice", ben, "Daily check")
	})
}

func TestClockThatIsSetBackWhileAnAlertIsPlannedDoesNotPutItOff(t *testing.T) {
	story(t, policies, func(w *world) {
		planned := must(order("Flood", "call", 9, "id:ben").Alert(time.Now().Add(3*time.Hour), w.config.Defaults()))(w)
		planned.ID = "flood"
		w.ok(w.Engine.Do(w.ctx, func(t *dispatch.Turn) error {
			ways := []delivery.Way{{Channel: "voice", Address: ben}}
			t.Accept(&alert.Record{Alert: planned, Waves: []alert.Wave{{Size: 1, Recipients: []delivery.Recipient{{Target: "id:ben", Ways: ways}}}}})
			return nil
		}))
		w.expect("voice", ben, "Flood")
	})
}

func TestClockThatIsSetBackDoesNotHoldAnAlarmThatWaitsForItsOtherCopy(t *testing.T) {
	setBackStory(t, callCentre, func(w *world) {
		terminal := w.enrol("ben")
		terminal.dial(terminal.message(envelope.Alarm, 1))
		w.expectSilence(time.Second)
	}, func(w *world) {
		w.expect("voice", chie, "Medical. Ben")
	})
}

package control_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

func TestErasuresDevicesAndAChannelsStateEndAtTheirLimits(t *testing.T) {
	story(t, callCentre, func(w *world) {
		_, err := w.erase(slices.Repeat([]string{"id:aiko"}, 21)...)
		w.refused(err, control.Invalid, "from 1 to 20 targets")

		w.ok(w.Engine.Do(w.ctx, func(t *dispatch.Turn) error {
			t.SaveDevice(incident.Device{Enrolment: incident.Enrolment{Number: envelope.MaxDevice - 1}}, time.Time{})
			return nil
		}))
		equal(w, "the last number", w.enrol("aiko").number, envelope.MaxDevice)
		_, err = w.Enrol(w.ctx, chief, "dai", "")
		w.refused(err, control.Conflict, "all 999999 device numbers")

		half, sms := make([]byte, 1<<20), w.lines["sms"].handler
		w.ok(sms.SaveState(w.ctx, "a", half))
		if err := sms.SaveState(w.ctx, "b", half); err == nil || !strings.Contains(err.Error(), "2 MiB in all") {
			w.t.Errorf("the second half and its key gave %v", err)
		}
		w.ok(sms.SaveState(w.ctx, "a", nil))
		w.ok(sms.SaveState(w.ctx, "b", half))
	})
}

func TestUntakenIncidentStaysOpenAfterItsLastReminder(t *testing.T) {
	centreStory(t, strings.Replace(callCentre, "escalate_after: 10m", "escalate_after: 10s", 1), func(w *world) {
		w.caller("", "1", sdk.CallerWaiting)
		w.caller("", "1", sdk.CallerGone)
		w.expect("voice", chie, "Emergency Call").voicemail()
		for range 30 {
			w.advance(10 * time.Second)
			w.expect("voice", chie, "Nobody has taken emergency 1").voicemail()
		}
		w.expectSilence(time.Minute)
		equal(w, "what operators see", len(w.Status(w.ctx).Emergencies), 1)
	})
}

func TestSpeakerPastTheLastRoomIsRefusedAndRaisesNothing(t *testing.T) {
	story(t, crew, func(w *world) {
		for i := range 32 {
			equal(w, "a room opened", w.Engine.Rooms.Open(fmt.Sprint(i), func([]int16) {}), true)
		}
		_, id := w.dialIn(dai, "123456")
		equal(w, "the alert", id, "")
		if stored := fmt.Sprint(must(w.Messages(w.ctx, false, 0, 100))(w)); !strings.Contains(stored, "too many people are speaking") {
			w.t.Errorf("the operator is told %s", stored)
		}
		w.expectSilence(2 * time.Minute)
	})
}

func TestRequestPastThoseWaitingIsRefusedAndTheRestAreDone(t *testing.T) {
	story(t, crew, func(w *world) {
		release, done := make(chan struct{}), 0
		go func() { _ = w.Engine.Do(w.ctx, func(*dispatch.Turn) error { <-release; return nil }) }()
		synctest.Wait()
		impatient, cancel := context.WithCancel(w.ctx)
		cancel()
		var err error
		for range 20_001 {
			err = w.Engine.Do(impatient, func(*dispatch.Turn) error { done++; return nil })
		}
		close(release)
		w.advance(time.Second)
		equal(w, "the last is refused", errors.Is(err, dispatch.ErrBusy), true)
		equal(w, "the requests done", done, 20_000)
	})
}

func TestTextPastAChannelsLimitIsCutWithAWarning(t *testing.T) {
	story(t, policies, func(w *world) {
		id := w.send(order(strings.Repeat("津", 501), "text", 5, "id:aiko"))
		equal(w, "the text fits", utf8.RuneCountInString(w.expect("sms", aiko, "津").Text) <= 500, true)
		if warnings := fmt.Sprint(w.alert(id).Warnings); !strings.Contains(warnings, "sms carries 500 characters") {
			w.t.Errorf("the sender is told %s", warnings)
		}
	})
}

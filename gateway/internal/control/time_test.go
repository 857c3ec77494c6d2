package control_test

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/sdk"
)

func TestAlertStartsAtItsLocalTime(t *testing.T) {
	story(t, "time_zone: Asia/Tokyo"+policies, func(w *world) {
		request := order("Drill at ten", "call", 5, "id:ben")
		request.Start = "2000-01-01 09:30"
		equal(w, "the state", w.alert(w.send(request)).State, alert.Scheduled)
		w.expectSilence(30*time.Minute - time.Millisecond)
		w.advance(time.Millisecond)
		w.expect("voice", ben, "Drill at ten")
	})
}

func TestWhatWasMissedWhileDownIsSentOnlyIfItHasNotExpired(t *testing.T) {
	story(t, policies, func(w *world) {
		stale, fresh := order("Stale", "call", 5, "id:aiko"), order("Fresh", "call", 5, "id:ben")
		stale.Start, fresh.Start = "2000-01-01T01:00:00Z", "2000-01-01T02:00:00Z"
		id := w.send(stale)
		w.send(fresh)
		w.crashFor(150 * time.Minute)
		w.expect("voice", ben, "Fresh")
		w.expectSilence(time.Minute)
		w.expectState(id, "Aiko", delivery.Expired, "before it was tried")
	})
}

const daily = `
schedules:
  check:
    at: "09:00"
    time_zone: America/New_York
    alert: {text: Daily check, to: ["id:ben"], policy: call, expires_in: 10m}
` + policies

func TestScheduleKeepsItsLocalTimeAcrossDaylightSavingAndDowntime(t *testing.T) {
	story(t, daily, func(w *world) {
		comeBackAt := func(day, hour, minute int) {
			w.crashFor(time.Until(time.Date(2000, time.April, day, hour, minute, 0, 0, time.UTC)))
		}
		expectCheckAt := func(want string) {
			w.t.Helper()
			w.advance(2 * time.Minute)
			call := w.expect("voice", ben, "Daily check")
			call.confirm()
			equal(w, "its time", call.began.UTC().Format(time.Stamp), want)
		}
		comeBackAt(1, 13, 59)
		w.run((*control.Gateway).RunSchedules)
		expectCheckAt("Apr  1 14:00:00")
		comeBackAt(2, 12, 59) // The clocks went forward that night.
		expectCheckAt("Apr  2 13:00:00")
		comeBackAt(2, 13, 5)
		w.expectSilence(time.Minute)

		comeBackAt(4, 13, 5) // Yesterday's has expired, and today's has not.
		expectCheckAt("Apr  4 13:05:00")
		w.expectSilence(time.Minute)
		equal(w, "yesterday's", w.alert("check-20000403T130000Z").State, alert.Expired)
	})
}

const quiet = `
time_zone: UTC
policies:
  polite: {paths: [voice], quiet_hours: {from: "22:00", to: "00:30", override_from: 7}}
`

func TestQuietHoursHoldAllButUrgentAlerts(t *testing.T) {
	story(t, quiet, func(w *world) {
		notice := w.send(order("Notice", "polite", 6, "id:aiko"))
		w.send(order("Fire", "polite", 7, "id:ben"))
		w.expect("voice", ben, "Fire").confirm()
		w.expectState(notice, "Aiko", delivery.Pending, "quiet hours")
		w.expectSilence(30*time.Minute - time.Millisecond)
		w.advance(time.Millisecond)
		w.expect("voice", aiko, "Notice")
	})
}

func TestAbsurdDateIsRefusedAndHarmsNoOtherAlert(t *testing.T) {
	story(t, policies, func(w *world) {
		for _, date := range []string{"0001-01-01T00:00:00Z", "0000-01-01T00:00:00+09:00"} {
			request := order("Flood", "call", 5, "id:ben")
			request.Expires = date
			_, err := w.Send(w.ctx, duty, request)
			w.refused(err, control.Invalid, "check the date")
		}
		w.send(order("Fire", "call", 9, "id:ben"))
		w.expect("voice", ben, "Fire")
	})
}

func TestHistoryGoesWhenTheConfigSaysAndTheGatewayGoesOn(t *testing.T) {
	story(t, policies+"retention: {history_days: 8}", func(w *world) {
		old := w.send(order("Flood", "text", 5, "id:ben"))
		w.expect("sms", ben, "Flood").sent("17")
		w.advance(2 * time.Hour)
		w.run((*control.Gateway).Prune)
		w.crashFor(7 * 24 * time.Hour)
		recent := w.send(order("Fire", "text", 5, "id:ben"))
		w.expect("sms", ben, "Fire").sent("18")
		w.advance(2 * time.Hour)
		w.alert(old)

		w.crashFor(24 * time.Hour)
		w.advance(2 * time.Hour)
		_, err := w.Alert(w.ctx, old)
		w.refused(err, control.NotFound, "")
		w.report("17", sdk.Delivered, nil)
		w.report("18", sdk.Delivered, nil)
		w.expectState(recent, "Ben", delivery.Delivered, "")
	})
}

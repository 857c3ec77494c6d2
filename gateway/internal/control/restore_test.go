package control_test

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// restoreAfter takes the store as it is now for the backup, and puts it back later.
func (w *world) restoreAfter(downtime time.Duration) (restored control.Restored) {
	w.t.Helper()
	w.crash()
	time.Sleep(downtime)
	w.ok(store.Prepare(w.t.Context(), w.location, func(tx *store.Tx) { restored = control.AfterRestore(tx, chief) }))
	w.start()
	return restored
}

func TestRestoredStoreRepeatsNoAlertOrScheduleAndKeepsWhatIsAhead(t *testing.T) {
	const chime = `schedules: {chime: {at: "00:05", time_zone: UTC, alert: {text: Chime, to: ["id:emi"], policy: text}}}`
	story(t, policies+chime, func(w *world) {
		w.run((*control.Gateway).RunSchedules)
		id := w.send(order("Flood", "call", 5, crowd(300)...))
		later := order("Drill", "text", 5, "id:ben")
		later.Start = "2000-01-01T02:00:00Z"
		w.send(later)
		attempts("voice", w)

		restored := w.restoreAfter(10 * time.Minute)
		equal(w, "the alerts ended, and ahead", [2]int{len(restored.Ended), len(restored.Ahead)}, [2]int{1, 1})
		w.expectSilence(time.Minute)
		equal(w, "the expired count", w.alert(id).Counts[delivery.Expired], 300)
		w.advance(2 * time.Hour)
		w.expect("sms", ben, "Drill")
		w.expectSilence(0)
	})
}

func TestAfterARestoreAPersonJudgesWhatAFeedMayHaveSentAlready(t *testing.T) {
	story(t, everything, func(w *world) {
		old := message("1", "Alert", "")
		w.restoreAfter(10 * time.Minute)
		held := w.take(old)
		equal(w, "the old warning's state", held.State, alert.Held)
		w.expectSilence(time.Minute)
		w.ok(w.Approve(w.ctx, duty, held.ID, ""))
		w.expect("voice", aiko, "Bulletin 1")
		equal(w, "a new warning's state", w.take(message("2", "Alert", "")).State, alert.Running)
	})
}

func TestRestoredIncidentStaysOpenAndRingsNobody(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		terminal := w.enrol("aiko")
		terminal.dial(terminal.message(envelope.Alarm, 11111111))
		w.expect("voice", chie, "Emergency")
		w.restoreAfter(20 * time.Minute)
		w.expectSilence(time.Hour)
		equal(w, "the open emergencies", len(w.Status(w.ctx).Emergencies), 1)
	})
}

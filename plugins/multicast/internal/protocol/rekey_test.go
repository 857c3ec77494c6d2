package protocol

import (
	"slices"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/multicast/internal/desk"
	"github.com/hayagane/hayagane/sdk"
)

// admit gives a roster with one more member to all but those named.
func (w *town) admit(name string, forgotten ...*member) *member {
	m := w.enrol(name)
	for _, other := range w.members {
		if !slices.Contains(forgotten, other) {
			other.do(func(now time.Time) { other.machine.SetRoster(now, w.roster) })
		}
	}
	return m
}

func TestGatewayThatChangesItsKeySendsAgainWhatWasLeftWithAKeeper(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	gateway, sato := w.the("gateway"), w.the("sato")
	w.kill("sato")
	flood, mistake := gateway.send(alert{text: "Flood"}, "sato"), gateway.send(alert{text: "Mistake"}, "sato")
	w.pass(5 * time.Second)
	flood.expect("sato", "sent")

	gateway.identity = w.admit("gateway-2").identity
	gateway.restart()
	w.revoke("gateway")
	gateway.do(func(now time.Time) { gateway.machine.SetRoster(now, w.roster) })
	w.pass(30 * time.Second)
	flood.expect("sato", "retryable")
	mistake.expect("sato", "retryable")

	again := gateway.send(alert{text: "Flood"}, "sato") // The other has been cancelled meanwhile.
	sato.start()
	w.pass(time.Minute)
	sato.expectShown("Flood")
	again.expect("sato", "delivered")
}

func TestNewKeyOnASecondChannelShowsWhoLacksTheNewRoster(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato", "ito")
	next := w.admit("gateway-2", w.the("ito"))
	next.start()
	w.pass(35 * time.Second)
	next.expectSees("keeper", "alive")
	next.expectSees("sato", "alive")
	next.expectSees("ito", "dead")
	w.the("gateway").send(alert{text: "Flood"}, "ito")
	w.pass(time.Second)
	w.the("ito").expectShown("Flood")
}

func TestAlertSentWhileATerminalChangesItsKeyIsPresentedUnderTheNew(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	renewed := w.admit("sato.2")
	w.kill("sato")
	flood := w.the("gateway").send(alert{text: "Flood", until: sdk.Confirmed}, "sato")
	w.pass(5 * time.Second)
	renewed.start()
	w.revoke("sato")
	w.pass(30 * time.Second)
	renewed.expectShown("Flood")
	renewed.press(desk.Confirm, flood)
	w.pass(time.Second)
	flood.expect("sato", "confirmed")
}

func TestAlertLeftWithAKeeperOutlastsAChangeOfItsKey(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	w.kill("sato")
	flood := w.the("gateway").send(alert{text: "Flood"}, "sato")
	w.pass(5 * time.Second)
	renewed := w.admit("keeper-2")
	w.the("keeper").stop()
	renewed.start()
	w.revoke("keeper")
	w.pass(30 * time.Second)
	w.the("gateway").stop()
	w.the("sato").start()
	w.pass(30 * time.Second)
	w.the("sato").expectShown("Flood")
	flood.expect("sato", "sent")
}

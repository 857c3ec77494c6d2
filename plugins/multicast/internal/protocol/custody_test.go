package protocol

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/multicast/internal/desk"
	"github.com/hayagane/hayagane/sdk"
)

// leaveWithKeeper sends to sato, who is dead.
func leaveWithKeeper(t *testing.T) (*town, *alert) {
	w := startTown(t, "gateway", "keeper", "sato")
	w.kill("sato")
	flood := w.the("gateway").send(alert{text: "Flood", size: 50_000}, "sato")
	w.pass(2 * time.Second)
	flood.expectLeftWithKeeper("sato")
	return w, flood
}

func TestGatewayIsToldToTryAgainWhenAKeeperWillNotDeliver(t *testing.T) {
	// Each returns the terminal that is to get the command in the end.
	mishaps := map[string]func(*town) *member{
		"the keeper dies":       func(w *town) *member { w.the("keeper").stop(); return w.the("sato") },
		"the keeper is revoked": func(w *town) *member { w.revoke("keeper"); w.the("keeper").stop(); return w.the("sato") },
		"the keeper is wiped": func(w *town) *member {
			clear(w.the("keeper").files)
			w.the("keeper").restart()
			return w.the("sato")
		},
		"the terminal is replaced": func(w *town) *member {
			replacement := w.enrol("sato.new")
			w.revoke("sato")
			return replacement
		},
	}
	for name, befall := range mishaps {
		for suffix, restarts := range map[string]bool{"": false, ", with the gateway stopped": true} {
			t.Run(name+suffix, func(t *testing.T) {
				w, flood := leaveWithKeeper(t)
				if restarts {
					w.the("gateway").stop()
				}
				terminal := befall(w)
				if restarts {
					w.the("gateway").start()
				}
				w.pass(35 * time.Second)
				flood.expect("sato", "retryable")

				flood.try("sato")
				w.pass(10 * time.Second)
				terminal.start()
				w.pass(10 * time.Second)
				terminal.expectShown("Flood")
				flood.expect("sato", "delivered")
				if len(w.the("gateway").core.handOvers) > 0 {
					t.Error("the hand-over is still saved")
				}
			})
		}
	}
}

func TestGatewayIsToldToTryAgainWhenOnlyTheLostContentWouldDo(t *testing.T) {
	w, flood := leaveWithKeeper(t)
	delete(w.the("keeper").files, flood.heading.ID.String()+contentSuffix)
	w.the("keeper").restart()
	w.the("gateway").restart()
	w.the("sato").start()
	w.pass(35 * time.Second)
	flood.expect("sato", "retryable")
	flood.try("sato")
	w.pass(10 * time.Second)
	w.the("sato").expectShown("Flood")
}

func TestRestartsAndLossCostNoTryWhileTheKeeperHasTheCommand(t *testing.T) {
	w, flood := leaveWithKeeper(t)
	w.loss = 0.2
	for range 20 {
		for _, name := range []string{"keeper", "gateway"} {
			w.the(name).restart()
			w.pass(time.Minute)
		}
	}
	flood.expect("sato", "sent")
}

func TestGatewayPromptsATerminalThatReturnsJustAfterTheKeeperDies(t *testing.T) {
	w, flood := leaveWithKeeper(t)
	w.pass(time.Minute)
	w.the("keeper").stop()
	w.the("sato").start()
	w.pass(6 * time.Second)
	w.the("sato").expectShown("Flood")
	flood.expect("sato", "delivered")
}

func TestConfirmationCountsThoughTheGatewayWasKilledMidAttempt(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	flood := w.the("gateway").send(alert{text: "Flood", until: sdk.Confirmed}, "sato")
	w.pass(time.Second)
	w.the("gateway").stop()
	w.the("sato").press(desk.Confirm, flood)
	w.pass(time.Second)
	w.the("gateway").start()
	w.pass(10 * time.Second)
	flood.expect("sato", "confirmed")
}

func TestCommandThatAWrongClockDatedIsSentAgainOnceTheClockIsRight(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	gateway := w.the("gateway")
	gateway.skew = 3 * time.Hour
	gateway.restart()
	w.pass(time.Second)
	flood := gateway.send(alert{text: "Flood", lasts: 5 * time.Hour}, "sato")
	w.pass(10 * time.Second)
	flood.expectLeftWithKeeper("sato")
	w.the("sato").expectShown()

	gateway.skew = 0
	gateway.restart()
	w.pass(15 * time.Second)
	flood.expect("sato", "retryable")
	flood.try("sato")
	w.pass(10 * time.Second)
	w.the("sato").expectShown("Flood")
	w.pass(4 * time.Hour) // The keeper's copy comes of age.
	w.the("sato").expectShown("Flood")
}

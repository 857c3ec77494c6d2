package protocol

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/multicast/internal/wire"
)

func nthCommand(n int) wire.CommandID { return wire.CommandID{byte(n >> 8), byte(n), 1} }

func TestTerminalKeepsTheContentAndTheIDsOfItsNewestCommands(t *testing.T) {
	for size, want := range map[int]int{1: maxHeld, 32 << 20: 4} {
		t.Run(fmt.Sprint(size, " bytes each"), func(t *testing.T) {
			w := startTown(t, "gateway", "sato")
			sato := w.the("sato").machine.(*Terminal)
			for n := range maxRecords + 1 {
				r := &record{Held: n > maxRecords-2*maxHeld, Size: size}
				r.ID, r.Expires = nthCommand(n), w.now
				sato.Records = append(sato.Records, r)
			}
			sato.prune(w.now)
			firstHeld := slices.IndexFunc(sato.Records, func(r *record) bool { return r.Held })
			if len(sato.Records) != maxRecords || sato.Records[0].ID != nthCommand(1) || firstHeld != maxRecords-want {
				t.Errorf("it remembers %d, and holds those from %d on", len(sato.Records), firstHeld)
			}
		})
	}
}

func TestTransfersPastTheLimitWaitTheirTurnUnlessMoreUrgent(t *testing.T) {
	w := startTown(t, "gateway", "sato")
	sato := w.the("sato").machine.(*Terminal)
	for n := range maxFetches + 1 {
		w.the("gateway").send(alert{text: fmt.Sprint("Routine ", n), size: 200_000}, "sato")
	}
	if w.pass(30 * time.Millisecond); len(sato.fetches) != maxFetches {
		t.Fatalf("%d transfers are under way", len(sato.fetches))
	}
	urgent := w.the("gateway").send(alert{text: "Tsunami", priority: 9, size: 200_000}, "sato")
	if w.pass(30 * time.Millisecond); len(sato.fetches) != maxFetches || sato.fetchOf(urgent.heading.ID) == nil {
		t.Errorf("%d transfers are under way, or not the urgent one", len(sato.fetches))
	}
	if w.pass(time.Minute); len(w.the("sato").person.shown) != maxFetches+2 {
		t.Errorf("%d were shown in the end", len(w.the("sato").person.shown))
	}
}

func TestGatewayForgetsIdleCommandsPastItsLimitButNoneUnderWay(t *testing.T) {
	w := startTown(t, "gateway", "sato")
	gateway := w.the("gateway").core.sender
	flood := w.the("gateway").send(alert{text: "Flood"}, "sato")
	for n := range maxIssued {
		gateway.recollect(w.now, nthCommand(n))
	}
	if len(gateway.issued) != maxIssued {
		t.Errorf("it remembers %d", len(gateway.issued))
	}
	if gateway.evict(maxIssuedBytes); len(gateway.issued) != 1 || gateway.issued[flood.heading.ID] == nil {
		t.Errorf("with no bytes to spare it remembers %d, or not the one under way", len(gateway.issued))
	}
}

func TestOldestCancelsAreForgotten(t *testing.T) {
	w := startTown(t, "gateway")
	gateway := &w.the("gateway").core
	for n := range maxRetired + 1 {
		m := wire.Cancel{Alert: wire.AlertTag(n), Issued: w.now}
		gateway.cancels[m] = true
		gateway.sender.retired = append(gateway.sender.retired, m)
	}
	if gateway.sender.forgetOldCancels(w.now); len(gateway.cancels) != maxRetired {
		t.Errorf("a gateway keeps %d", len(gateway.cancels))
	}
	if gateway.sender.forgetOldCancels(w.now.Add(longestMemory + 1)); len(gateway.cancels) != 0 {
		t.Errorf("after a week a gateway keeps %d", len(gateway.cancels))
	}

	later := func(by time.Duration) cancel { return cancel{Cancel: wire.Cancel{Issued: w.now.Add(by)}} }
	full := slices.Repeat(cancels{later(0)}, maxCancels)
	if kept := full.with(w.now, later(1)); len(kept) != maxCancels || !kept.has(later(1)) {
		t.Errorf("a member keeps %d, or not the newest", len(kept))
	}
	if kept := full.with(w.now.Add(longestMemory+1), later(1)); len(kept) != 1 {
		t.Errorf("after a week a member keeps %d", len(kept))
	}
}

func TestKeeperWithTooManyCommandsHasTheGatewayTryAgain(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	w.kill("sato")
	owed := w.the("gateway").send(alert{text: "Owed"}, "sato")
	w.pass(10 * time.Second)
	owed.expectLeftWithKeeper("sato")
	keeper := w.the("keeper").machine.(*Keeper)
	for n := range maxKept - 1 {
		keeper.kept[nthCommand(n)] = keeper.kept[owed.heading.ID]
	}
	flood := w.the("gateway").send(alert{text: "Flood"}, "sato")
	w.pass(10 * time.Second)
	flood.expect("sato", "retryable")
}

func TestHandOverPastTheLimitIsNotSavedButStillDelivered(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	w.kill("sato")
	gateway := w.the("gateway")
	gateway.core.sender.handOverBytes = maxHandOverBytes
	flood := gateway.send(alert{text: "Flood"}, "sato")
	w.pass(10 * time.Second)
	flood.expectLeftWithKeeper("sato")
	if saved := gateway.core.handOvers[flood.heading.ID]; len(saved.Parties) > 0 {
		t.Errorf("it saved %+v", saved)
	}
	w.the("sato").start()
	w.pass(10 * time.Second)
	w.the("sato").expectShown("Flood")
}

func TestKeeperHoldsAReportForAWeekPastExpiry(t *testing.T) {
	w := startTown(t, "gateway", "keeper", "sato")
	w.kill("sato")
	flood := w.the("gateway").send(alert{text: "Flood"}, "sato")
	w.pass(10 * time.Second)
	w.the("gateway").stop()
	w.the("sato").start()
	w.pass(10 * time.Second)
	keeper := w.the("keeper")
	for _, days := range []int{7, 8} {
		keeper.skew = time.Duration(days) * 24 * time.Hour
		keeper.restart()
		w.pass(10 * time.Second)
		if held := keeper.machine.(*Keeper).kept[flood.heading.ID] != nil; held != (days == 7) {
			t.Errorf("%d days after it was sent, it is held: %t", days, held)
		}
	}
}

func TestLargeGroupIsProbedLessOftenThanAsked(t *testing.T) {
	w := newTown(t, "gateway", "sato")
	for _, name := range crowd(498) {
		w.enrol(name)
	}
	w.keeping.Interval = MinInterval
	w.the("gateway").start()
	w.the("sato").start()
	w.pass(5 * time.Second)
	w.capture = nil
	w.pass(5 * time.Second)
	if n := len(sent[*wire.Hello](w, "sato", "gateway")); n < 9 || n > 11 {
		t.Errorf("one of 500 was probed %d times in 5 s, want about 10", n)
	}
}

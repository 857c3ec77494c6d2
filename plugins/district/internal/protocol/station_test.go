package protocol

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

func TestStationPlaysOnTimeAfterARestartWithEveryNetworkDown(t *testing.T) {
	w := newTown(t, 1, 1)
	s, start := w.s(1), w.now.Add(6*day)
	number, content := w.issue(20_000, 6*day)
	w.run(time.Minute)
	s.isDeaf, s.isCutOff = true, true
	s.start()
	w.coast(start.Add(time.Second))
	s.start() // Within the grace, it must remember that it has played.
	w.run(time.Minute)
	w.expectAired(number, content, start, 1)

	s.isCutOff = false
	w.run(2 * time.Minute)
	w.equal("what the centre hears at last", w.listing(number).Stations[0].Played.Sub(start) <= step, true)
}

func TestRestartInMidTransferKeepsThePartsInHand(t *testing.T) {
	w := newTown(t, 1, 2)
	number, _ := w.issue(500_000, time.Hour)
	w.run(3 * time.Second)
	w.s(1).kill()
	w.run(step)
	w.s(1).start()
	w.run(time.Minute)
	row := w.listing(number).Stations[0]
	if row.State != "verified" || row.Fetched == 0 || row.Fetched > 10_000 {
		t.Errorf("got %+v", row)
	}
}

func TestBroadcastIsPlayedWithinItsGraceAndReportedBeyondIt(t *testing.T) {
	w := newTown(t, 1, 2)
	start := w.now.Add(time.Minute)
	number, content := w.issue(1000, time.Minute)
	w.run(30 * time.Second)
	w.s(1).kill()
	w.s(2).kill()
	w.coast(start.Add(w.config.Grace - time.Second))
	w.s(1).start()
	w.run(2 * time.Second)
	w.s(2).start()
	w.run(time.Second)
	w.expectAired(number, content, time.Time{}, 1)
	w.equal("the states", w.states(number), "played, missed")
	w.equal("the faults", w.faulty(), "[s2]")
	w.equal("the receipt", w.centre.Receipts(w.now), "[{1 all missed s2 missed broadcast 1: the station was not running at its time, or the clocks differ}]")
	w.coast(w.now.Add(afterlife))
	w.equal("the faults in the end", w.faulty(), "[]")
}

func TestDamageFoundAtTheLastMomentIsMendedOrNeverAired(t *testing.T) {
	w := newTown(t, 1, 3)
	start := w.now.Add(time.Minute)
	number, content := w.issue(10_000, time.Minute)
	w.run(time.Minute - 2*step)
	w.s(1).damage(number, 20)
	w.s(2).damage(number, 20)
	w.s(2).isCutOff = true
	w.coast(start.Add(w.config.Grace + time.Second))
	w.s(2).isCutOff = false
	w.run(2 * time.Minute)
	w.expectAired(number, content, time.Time{}, 1, 3)
	w.equal("the states", w.states(number), "played, missed, played")
	w.equal("the cause", w.listing(number).Stations[1].Detail, "1 of 43 parts were missing or damaged")
}

func TestDamagedIndexCostsOnlyItself(t *testing.T) {
	w := newTown(t, 1, 2)
	number, _ := w.issue(100_000, time.Hour)
	w.run(time.Minute)
	w.s(1).damage(number, 0)
	w.coast(w.now.Add(30 * time.Minute))
	w.run(time.Minute)
	row := w.listing(number).Stations[0]
	w.equal("the repair", []any{row.State, row.Fetched}, "[verified 256]")
}

func TestFullDiskIsAFaultButSilencesNoWarning(t *testing.T) {
	w := newTown(t, 1, 2)
	s := w.s(1)
	s.isFull = true
	warning, words := w.issue(20_000, 0)
	start := w.now.Add(2 * time.Hour)
	notice, content := w.issue(500_000, 2*time.Hour) // More than its memory holds.
	w.run(2 * time.Minute)
	w.expectAired(warning, words, time.Time{}, 1, 2)
	w.equal("the states", w.states(notice), "received, verified")
	w.equal("the fault", strings.Contains(w.centre.Faults(w.now)["s1"], "no space left"), true)
	w.equal("who asked the centre", w.pleas(), "[]")

	s.isFull = false
	w.coast(w.now.Add(10 * time.Minute))
	w.run(time.Minute)
	w.equal("the states once there is room", w.states(notice), "verified, verified")
	w.equal("the faults", w.faulty(), "[]")
	s.start()
	s.isCutOff = true
	w.coast(start.Add(time.Second))
	w.expectAired(notice, content, start, 1, 2)
}

func TestCopyThatIsOnlyInMemoryIsNotCalledVerified(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).isFull = true
	number, _ := w.issue(1000, time.Hour)
	w.run(time.Minute)
	w.equal("the state", w.states(number), "received")
	w.s(1).isFull = false
	w.run(3 * diskRetry)
	w.equal("the state once there is room", w.states(number), "verified")
}

func TestDamagedMemoryIsLearntAnew(t *testing.T) {
	w := newTown(t, 1, 2)
	start := w.now.Add(time.Hour)
	number, content := w.issue(10_000, time.Hour)
	w.run(time.Minute)
	w.s(1).saved = w.s(1).saved[:100]
	w.s(1).start()
	w.coast(start.Add(time.Second))
	w.expectAired(number, content, start, 1, 2)
	w.equal("the bytes fetched", w.listing(number).Stations[0].Fetched, 0)
}

func TestStationWithNoSecondNetworkReportsAndAsksByText(t *testing.T) {
	w := newTown(t, 1, 1)
	s := w.s(1)
	s.isCutOff, s.hasModem = true, true
	w.isLost = func(_ *site, m wire.Message) bool { return partOf(m) == 12 }
	number, _ := w.issue(10_000, 10*time.Minute)
	w.run(12 * time.Minute)
	w.equal("the state", w.states(number), "played")
	w.equal("the parts resent", w.resent(), "[12]")
	w.equal("the texts", s.texts, "[plea verified played]")
}

func TestLocalUseIsLoggedAtTheCentreAcrossARestart(t *testing.T) {
	w := newTown(t, 1, 1)
	s := w.s(1)
	s.isCutOff = true
	for range 2 * mostAtOnce {
		s.Used(w.now, "aired: sato, phone 42s")
	}
	s.start()
	s.isCutOff = false
	w.run(time.Minute)
	w.equal("the log", w.uses, slices.Repeat([]string{"s1: aired: sato, phone 42s"}, 2*mostAtOnce))
}

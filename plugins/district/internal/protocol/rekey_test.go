package protocol

import (
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

const newCentre, thief = 100, 200

// transmitAs puts a document on the downlink from outside.
func (w *town) transmitAs(signer int, d wire.Document) {
	for _, m := range wire.Split(identity(signer).Sign(d), w.config.PartSize) {
		for _, s := range w.sites {
			s.Hear(w.now, wire.Encode(m))
		}
	}
}

func TestNothingIsLostWhenTheCentreChangesItsKey(t *testing.T) {
	w := newTown(t, 1, 4)
	start := w.now.Add(10 * time.Minute)
	kept, content := w.issue(1000, 10*time.Minute)
	cancelled, _ := w.issue(1000, 10*time.Minute)
	w.run(5 * time.Second)

	w.s(1).isCutOff, w.s(2).isDeaf = true, true
	w.s(3).kill()
	w.isSpoolFull = true // So the records stay under the old key.
	w.ok(w.centre.Rekey(w.now, secret(newCentre)))
	w.isSpoolFull = false
	warning, words := w.issue(1000, 0)
	w.run(step * 10)
	w.expectAired(warning, words, time.Time{}, 1, 4)
	w.run(15 * time.Second)
	w.expectAired(warning, words, time.Time{}, 1, 2, 4)

	w.startCentre()
	w.cancel(cancelled)
	w.s(3).start()
	w.run(5 * time.Second)
	for _, s := range w.sites {
		s.start()
	}
	w.s(1).isCutOff = false
	w.coast(start.Add(time.Second))
	w.expectAired(kept, content, start, 1, 2, 3, 4)
	w.expectAired(cancelled, nil, start)
	w.equal("the states", w.states(kept), "played, played, played, played")
}

func TestReservationUnderTheOldKeyIsAiredByAStationThatHearsNoMore(t *testing.T) {
	w := newTown(t, 1, 1)
	start := w.now.Add(time.Minute)
	number, content := w.issue(1000, time.Minute)
	w.run(5 * time.Second)
	w.isDownlinkDown = true
	w.ok(w.centre.Rekey(w.now, secret(newCentre)))
	w.centre = nil
	w.run(time.Second)
	w.equal("whether it has followed", w.s(1).Station.centreKey() == identity(newCentre).Signing, true)
	w.s(1).start()
	w.coast(start.Add(time.Second))
	w.expectAired(number, content, start, 1)
}

func TestStationThatWasAwayFollowsByEitherNetworkAlone(t *testing.T) {
	for _, isDeaf := range []bool{true, false} {
		w := newTown(t, 1, 1)
		w.s(1).kill()
		for i := range wire.MaxHandovers {
			w.ok(w.centre.Rekey(w.now, secret(newCentre+i)))
		}
		w.run(time.Second)
		w.startCentre()
		w.s(1).isDeaf, w.s(1).isCutOff = isDeaf, !isDeaf
		w.s(1).start()
		w.run(time.Second)
		warning, words := w.issue(1000, 0)
		w.run(20 * time.Second)
		w.expectAired(warning, words, time.Time{}, 1)
	}
}

func TestStationOutlastsMoreChangesThanATableTellsOf(t *testing.T) {
	w := newTown(t, 1, 1)
	for i := range wire.MaxHandovers + 1 {
		w.ok(w.centre.Rekey(w.now, secret(newCentre+i)))
		w.run(time.Second)
	}
	w.s(1).start()
	warning, words := w.issue(1000, 0)
	w.run(time.Second)
	w.expectAired(warning, words, time.Time{}, 1)
}

func TestOldKeyIsRefusedOnceItHasHandedOver(t *testing.T) {
	w := newTown(t, 1, 1)
	start := w.now.Add(time.Minute)
	number, content := w.issue(1000, time.Minute)
	w.ok(w.centre.Rekey(w.now, secret(newCentre)))
	w.run(5 * time.Second)
	w.s(1).start()

	cancel, table := *w.centre.records[number].Manifest, *w.centre.table
	cancel.Off, cancel.Revision = cancel.To, cancel.Revision+1
	table.Stations, table.Revision = nil, table.Revision+1
	w.transmitAs(0, &cancel)
	w.transmitAs(0, &table)
	unvouched := identity(thief).HandOver(identity(thief).Signing)
	unvouched.From = identity(newCentre).Signing
	for _, h := range []wire.Handover{identity(0).HandOver(identity(thief).Signing), unvouched} {
		table.Handovers = []wire.Handover{h}
		w.transmitAs(thief, &table)
	}
	missed := &wire.Report{Stamp: 1 << 62, News: wire.Missed, Number: number}
	w.centre.Receive(w.now, identity(0).Seal(missed, 1, w.centre.table.Member(1)), addressOf(1))

	w.coast(start.Add(time.Second))
	w.expectAired(number, content, start, 1)
	w.equal("its state", w.states(number), "played")
}

func TestStationThatFollowedAThiefIsWonBackByItsConfig(t *testing.T) {
	w := newTown(t, 1, 1)
	table := *w.centre.table
	table.Handovers = []wire.Handover{identity(0).HandOver(identity(thief).Signing)}
	table.Centre.Key = identity(thief).Public
	w.transmitAs(thief, &table)
	w.ok(w.centre.Rekey(w.now, secret(newCentre)))
	warning, words := w.issue(1000, 0)
	w.run(20 * time.Second)
	w.equal("the faulty stations", w.faulty(), "[s1]")

	w.s(1).centreKey, w.s(1).table = newCentre, w.centre.SignedTable()
	w.s(1).start()
	w.run(20 * time.Second)
	w.expectAired(warning, words, time.Time{}, 1)
}

func TestKeyThatCannotBeSavedIsNotUsed(t *testing.T) {
	w := newTown(t, 1, 1)
	w.isStoreAway = true
	w.equal("whether it failed", w.centre.Rekey(w.now, secret(newCentre)) != nil, true)
	w.isStoreAway = false
	warning, words := w.issue(1000, 0)
	w.startCentre()
	w.run(time.Second)
	w.expectAired(warning, words, time.Time{}, 1)
}

func TestStationWhoseKeyIsChangedAirsUnheardUntilItHasTheNewOne(t *testing.T) {
	w := newTown(t, 1, 2)
	s, start := w.s(1), w.now.Add(time.Minute)
	reserved, content := w.issue(1000, time.Minute)
	w.run(5 * time.Second)
	w.ok(w.centre.Enrol(w.now, wire.Member{Name: s.name, Key: identity(50).Public, Address: addressOf(1)}))
	w.run(time.Second)
	s.start()
	warning, words := w.issue(1000, 0)
	w.coast(start.Add(time.Second))
	w.expectAired(warning, words, time.Time{}, 1, 2)
	w.expectAired(reserved, content, start, 1, 2)
	w.equal("the states", w.states(warning), "no word, played")
	w.equal("whether it says why", strings.Contains(s.Status().Trouble, "its key has been changed"), true)

	s.key, s.table = 50, w.centre.SignedTable()
	s.start()
	w.run(5 * time.Second)
	w.equal("the states", w.states(warning), "played, played")
	w.equal("the faulty stations", w.faulty(), "[]")
}

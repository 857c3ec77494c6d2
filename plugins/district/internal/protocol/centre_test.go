package protocol

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/sdk/envelope"
)

var seeds = flag.Int("seeds", 2, "how many towns the simulation runs")

func (w *town) carried() (numbers []int) {
	for _, m := range w.downlink {
		if shard, is := m.(*wire.Shard); is {
			numbers = append(numbers, shard.Number)
		}
	}
	return numbers
}

func TestReservedBroadcastGoesAtOnceAndYieldsToADirectOne(t *testing.T) {
	w := newTown(t, 1, 2, func(c *CentreConfig) { c.BitsPerSecond = 9600 })
	reserved, _ := w.issue(50_000, 6*day)
	w.run(10 * time.Second)
	direct, content := w.issue(5000, 0)
	w.run(8 * time.Second)
	w.expectAired(direct, content, time.Time{}, 1, 2)
	w.run(time.Minute)
	w.equal("the order on the downlink", slices.Compact(w.carried()), []int{reserved, direct, reserved})
	w.equal("the states", w.states(reserved), "verified, verified")
	w.equal("the parts fetched, with nothing lost", trace[*wire.Want](w), "[]")
}

func TestDirectBroadcastIsNotLateWhileASlowLinkCarriesIt(t *testing.T) {
	w := newTown(t, 1, 1, func(c *CentreConfig) { c.BitsPerSecond, c.Grace = 9600, 10*time.Second })
	number, content := w.issue(50_000, 0)
	w.run(40 * time.Second)
	w.equal("the faults meanwhile", w.faulty(), "[]")
	w.run(time.Minute)
	w.expectAired(number, content, time.Time{}, 1)
}

func TestDirectBroadcastIsNotLateForYieldingTheLinkToAWarning(t *testing.T) {
	w := newTown(t, 1, 1, func(c *CentreConfig) { c.BitsPerSecond, c.Grace = 9600, 20*time.Second })
	w.s(1).isCutOff = true
	notice, content := w.issue(20_000, 0)
	w.run(5 * time.Second)
	w.priority = 9
	warning, words := w.issue(50_000, 0)
	w.run(2 * time.Minute)
	w.expectAired(warning, words, time.Time{}, 1)
	w.expectAired(notice, content, time.Time{}, 1)
}

func TestParityServesStationsWithNoWayToAsk(t *testing.T) {
	w := newTown(t, 1, 5, func(c *CentreConfig) { c.Spare = 20 })
	for _, s := range w.sites {
		s.isCutOff = true
	}
	w.downlinkLoss = 0.05
	start := w.now.Add(time.Minute)
	number, content := w.issue(200_000, time.Minute)
	w.run(61 * time.Second)
	w.expectAired(number, content, start, 1, 2, 3, 4, 5)
}

func TestOperatorsResendFillsTheGapsOfAOneWayStation(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).isCutOff = true
	w.isLost = func(_ *site, m wire.Message) bool { return partOf(m)%2 == 0 }
	number, _ := w.issue(20_000, time.Hour)
	w.run(time.Minute)
	w.isLost = func(_ *site, m wire.Message) bool { return partOf(m)%2 == 1 }
	w.ok(w.centre.Resend(w.now, number))
	w.run(time.Minute)
	w.equal("its state", w.s(1).Status().Broadcasts[0].State, "verified")
}

func TestCentreTakesUpWhereItWasAfterARestart(t *testing.T) {
	w := newTown(t, 1, 2)
	number, _ := w.issue(1_000_000, time.Hour)
	w.run(6 * time.Second)
	w.startCentre()
	w.run(time.Minute)
	w.equal("the states", w.states(number), "verified, verified")
	if sent, once := len(w.carried()), len(w.spool[number])/256; sent > once*5/4 {
		t.Errorf("%d packets carried %d parts", sent, once)
	}
	w.startCentre()
	receipts := w.centre.Receipts(w.now)
	w.equal("the receipts", receipts, "[{1 all verified broadcast 1 verified}]")
	w.centre.Told(receipts[0])
	w.equal("the receipts once told", w.centre.Receipts(w.now), "[]")

	w.records = map[int][]byte{}
	w.startCentre()
	next, _ := w.issue(100, time.Hour)
	w.equal("the next number, with the spool lost", next, 2)
}

func TestOneAddressIsAddedAndAnotherWithdrawn(t *testing.T) {
	w := newTown(t, 1, 3)
	start := w.now.Add(time.Minute)
	number, content := w.issue(10_000, time.Minute, "s1", "s2")
	w.run(10 * time.Second)
	w.ok(w.centre.Extend(w.now, w.centre.Find(w.now, "1"), []string{"s3"}))
	w.ok(w.centre.Withdraw(w.now, "alert-1", "s1"))
	w.run(51 * time.Second)
	w.expectAired(number, content, start, 2, 3)
	w.equal("the states", w.states(number), "cancelled, played, played")
}

func TestSilentStationFailsOnceItsTimeHasPassed(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).kill()
	w.issue(100, time.Minute)
	w.run(time.Minute)
	w.equal("the receipts within the grace", w.centre.Receipts(w.now), "[]")
	w.coast(w.now.Add(w.config.Grace + time.Second))
	w.equal("the receipts", w.centre.Receipts(w.now), "[{1 all missed s1 missed broadcast 1: its time passed with no word of a good copy}]")
	w.centre.Tidy(w.now)
	w.equal("the files in the spool", len(w.spool), 0)
}

func TestStationThatDiesWithAGoodCopyIsAFaultBeforeAndAfterAir(t *testing.T) {
	for _, hasCentreRestarted := range []bool{false, true} {
		w := newTown(t, 1, 2)
		start := w.now.Add(day)
		w.issue(1000, day)
		w.run(time.Minute)
		w.s(1).kill()
		if hasCentreRestarted {
			w.startCentre()
		}
		w.coast(start.Add(-w.config.VerifyBy - time.Minute))
		w.equal("the faults long before", w.faulty(), "[]")
		w.run(2 * time.Minute)
		if !hasCentreRestarted {
			w.equal("the faults before air", w.faulty(), "[s1]")
		}
		w.coast(start.Add(w.config.Grace + longestQuiet + time.Minute))
		w.equal("the faults after air", w.faulty(), "[s1]")
	}
}

func TestCancellationGoesOutThoughTheSpoolIsFull(t *testing.T) {
	w := newTown(t, 1, 1)
	start := w.now.Add(time.Minute)
	number, _ := w.issue(1000, time.Minute)
	w.run(10 * time.Second)
	w.isSpoolFull = true
	w.equal("the answer, so that the gateway asks again", w.centre.Withdraw(w.now, "alert-1", ""), syscall.ENOSPC)
	w.run(time.Minute)
	w.expectAired(number, nil, start)

	w.isSpoolFull = false
	w.cancel(number)
	w.startCentre()
	w.equal("its state after a restart", w.listing(number).State, "cancelled")
}

func TestStationEnrolledAgainKeepsItsReservations(t *testing.T) {
	w := newTown(t, 1, 2)
	start := w.now.Add(10 * time.Minute)
	number, content := w.issue(1000, 10*time.Minute)
	w.run(10 * time.Second)
	w.ok(w.centre.Remove(w.now, "s1"))
	w.run(10 * time.Second)
	w.startCentre()
	w.ok(w.centre.Enrol(w.now, wire.Member{Name: "S1", Key: identity(1).Public, Address: addressOf(1), Groups: []string{"coast"}}))
	w.run(time.Minute)
	w.coast(start.Add(time.Second))
	w.expectAired(number, content, start, 1, 2)
}

func TestSecondNetworkStandsInForADownlinkThatIsDown(t *testing.T) {
	w := newTown(t, 1, 3)
	w.isDownlinkDown = true
	w.equal("whether there is another way", w.centre.HasBypass(w.now), true)
	start := w.now.Add(10 * time.Minute)
	notice, content := w.issue(20_000, 10*time.Minute)
	dropped, _ := w.issue(1000, 10*time.Minute)
	warning, words := w.issue(20_000, 0)
	w.run(time.Second)
	w.equal("whether it has left", w.centre.IsAnnounced(warning), true)
	w.run(14 * time.Second)
	w.expectAired(warning, words, time.Time{}, 1, 2, 3)
	w.run(5 * time.Minute)
	w.cancel(dropped)
	w.run(time.Second)
	w.equal("the states", w.states(dropped)+"; "+w.states(notice), "cancelled, cancelled, cancelled; verified, verified, verified")

	w.isDownlinkDown = false
	w.coast(start.Add(time.Second))
	w.expectAired(notice, content, start, 1, 2, 3)
	w.expectAired(warning, words, time.Time{}, 1, 2, 3)
	w.equal("whether there is, with every station silent", w.centre.HasBypass(w.now.Add(time.Hour)), false)
}

func TestWarningReachesADeafStationWithoutWaitingForASweep(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).isDeaf = true
	number, content := w.issue(20_000, 0)
	w.run(15 * time.Second)
	w.expectAired(number, content, time.Time{}, 1)
}

func TestWrongClockIsAFault(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).Tick(w.now.Add(time.Hour))
	w.run(step)
	w.equal("the fault", strings.Contains(w.centre.Faults(w.now)["s1"], "clock is off by 1h0m0s"), true)
	w.s(1).start()
	w.run(time.Second)
	w.equal("the faults once it is set", w.faulty(), "[]")
}

func TestStationCannotKeepTheDownlinkFull(t *testing.T) {
	w := newTown(t, 1, 1)
	number, _ := w.issue(100_000, day)
	for i := range 20 {
		w.run(5 * time.Second)
		_, err := w.centre.Hear(w.now, "s1", &wire.Report{Stamp: envelope.Stamp(1 + i), News: wire.Plea, Number: number, Set: wire.Set{{Count: 1 << 20}}})
		w.ok(err)
	}
	w.equal("the parts resent", len(w.resent()), mostResent*len(w.spool[number])/256)
}

func TestBadStationsAreRefused(t *testing.T) {
	w := newTown(t, 1, 1)
	w.ok(w.centre.Enrol(w.now, wire.Member{Name: "北", Key: identity(2).Public, Groups: []string{"coast"}}))
	for cause, m := range map[string]wire.Member{
		"cannot name":      {Name: "All"},
		"use up to 32":     {Name: "a b"},
		"is a group":       {Name: "Coast"},
		"is a station":     {Name: "cape", Groups: []string{"s1"}},
		"has that address": {Name: "cape", Address: addressOf(1)},
		"32 bytes":         {Name: strings.Repeat("北", 11)},
		"in 8 groups":      {Name: "cape", Groups: strings.Fields("a b c d e f g h i")},
	} {
		if refusal, is := errors.AsType[Refusal](w.centre.Enrol(w.now, m)); !is || !strings.Contains(refusal.Error(), cause) {
			t.Errorf("%+v gave %v, want %q", m, refusal.error, cause)
		}
	}
}

func TestFullTableRefusesNewStationsButTakesNewKeys(t *testing.T) {
	w := newTown(t, 1, 1)
	newcomer, rekeyed := wire.Member{Name: "cape", Key: identity(2).Public}, wire.Member{Name: "s1", Key: identity(2).Public}
	w.centre.LastID = wire.MaxID
	w.equal("with no number left", w.centre.CheckStation(newcomer), "a channel may enrol 9999 names in its life; use a removed station's name, or add a channel")
	w.ok(w.centre.CheckStation(rekeyed))
	w.ok(w.centre.Remove(w.now, "s1"))
	w.ok(w.centre.Enrol(w.now, rekeyed))

	for len(w.centre.table.Stations) < wire.MaxStations {
		w.centre.table.Stations = append(w.centre.table.Stations, wire.Member{Name: "other"})
	}
	newcomer.Key = identity(3).Public
	w.equal("with no place left", w.centre.CheckStation(newcomer), "a channel may have 200 stations; remove one, or add a channel")
	w.ok(w.centre.CheckStation(rekeyed))
}

func TestReservationsEndAtTheirLimitButAWarningStillGoes(t *testing.T) {
	w := newTown(t, 1, 1)
	for range mostReserved {
		w.issue(10, day)
	}
	o := Order{Number: mostReserved + 1, Addresses: []string{Everyone}, Start: w.now.Add(day)}
	o.Tree, _ = parts.Build([]byte("Flood"), w.config.PartSize)
	w.equal("one more", w.centre.Issue(w.now, o), "500 broadcasts are waiting already; cancel some")
	w.issue(10, 0)

	w.centre.Tidy(w.now.Add(2 * day))
	w.equal("the broadcasts still listed", len(w.records), mostPast)
}

func TestCatalogueOfManyBroadcastsIsComparedInPages(t *testing.T) {
	w := newTown(t, 1, 1)
	w.s(1).isDeaf = true
	for range wire.MaxEntries + 5 {
		w.issue(10, day)
	}
	w.run(3 * time.Second) // Until all have been sent.
	w.advance(time.Minute)
	w.run(time.Second)
	w.equal("the broadcasts learnt", len(w.s(1).Status().Broadcasts), wire.MaxEntries+5)
	w.network = nil
	w.advance(time.Minute)
	w.run(time.Second)
	w.equal("the catalogues", len(trace[*wire.Catalogue](w)), 2)
	w.equal("the manifests passed again", len(trace[*wire.Fragment](w)), 0)
}

// The benchmark does the same with 18 MB, and real processes.
func TestLossyDownlinkStaysWithinItsBudgets(t *testing.T) {
	const size = 1_000_000
	w := newTown(t, 1, 20, func(c *CentreConfig) { c.PartSize, c.Spare, c.BitsPerSecond = wire.MaxPartSize, 3, 10_000_000 })
	w.downlinkLoss = 0.05
	number, _ := w.issue(size, 6*day)
	for w.listing(number).Sent.IsZero() {
		w.advance(step)
	}
	var lacked []int
	for _, s := range w.sites {
		lacked = append(lacked, s.Status().Broadcasts[0].Lacking*wire.MaxPartSize)
	}
	w.run(30 * time.Second)
	if w.downlinkBytes > size*110/100 {
		t.Errorf("the downlink carried %d bytes", w.downlinkBytes)
	}
	for i, row := range w.listing(number).Stations {
		if row.State != "verified" || row.Fetched > lacked[i]*3/2 {
			t.Errorf("having lacked %d bytes: %+v", lacked[i], row)
		}
	}
}

// Whatever goes wrong at first, once the trouble ends every station airs exactly what stands.
func TestSimulation(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newTown(t, uint64(seed), 2+seed%5, func(c *CentreConfig) { c.BySlot, c.Spare, c.Slot = seed%2 == 0, seed%3*5, 3*time.Second })
			w.downlinkLoss, w.networkLoss = w.random.Float64()/2, w.random.Float64()/4
			start, contents := w.now.Add(15*time.Minute), map[int][]byte{}
			for range 40 {
				w.upset(start, contents)
				w.run(time.Duration(w.random.IntN(3000)) * time.Millisecond)
			}
			var everyone []int
			for _, s := range w.sites {
				if s.isFull, s.isCutOff, everyone = false, false, append(everyone, s.id); s.Station == nil {
					s.start()
				}
			}
			for w.now.Before(start.Add(-time.Second)) {
				w.advance(200 * time.Millisecond)
			}
			w.run(2 * time.Second)
			for number, content := range contents {
				if content == nil {
					w.expectAired(number, nil, start)
				} else {
					w.expectAired(number, content, start, everyone...)
				}
			}
		})
	}
}

func (w *town) upset(start time.Time, contents map[int][]byte) {
	s, number := w.sites[w.random.IntN(len(w.sites))], 1+w.random.IntN(len(contents)+1)
	switch w.random.IntN(11) {
	case 0, 1:
		number, content := w.issue(1+w.random.IntN(40_000), start.Sub(w.now))
		contents[number] = content
	case 2:
		if contents[number] != nil {
			w.cancel(number)
			contents[number] = nil
		}
	case 3:
		s.kill()
	case 4:
		s.start()
	case 5:
		s.isDeaf = !s.isDeaf
	case 6:
		s.isCutOff = !s.isCutOff
	case 7:
		s.isFull = !s.isFull
	case 8:
		if file := s.files[number]; file != nil {
			s.damage(number, w.random.IntN(len(file.bytes)/w.config.PartSize))
		}
	case 9:
		if changes := len(w.centre.table.Handovers); changes < wire.MaxHandovers {
			w.ok(w.centre.Rekey(w.now, secret(newCentre+changes)))
		}
	default:
		w.startCentre()
	}
}

func TestDirectBroadcastStaysDirectIfTheClockIsSetBackWhileItIsSpoken(t *testing.T) {
	w := newTown(t, 1, 1)
	content, asked := make([]byte, 1000), w.now.Add(3*time.Hour)
	number, err := w.centre.NextNumber()
	w.ok(err)
	o := Order{Number: number, Addresses: []string{Everyone}, Start: asked, Asked: asked}
	o.Tree, w.spool[number] = parts.Build(content, w.config.PartSize)
	w.ok(w.centre.Issue(w.now, o))
	w.run(time.Minute)
	w.expectAired(number, content, time.Time{}, 1)
}

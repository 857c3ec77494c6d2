package machine

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

func TestSilenceUnderCommandAndSoundWithoutOneAreReported(t *testing.T) {
	s := newSite(t)
	s.deadMotor = true
	s.sound("jp-tsunami")
	s.wait(4 * time.Second)
	s.expectReports("jp-tsunami silent under command")
	s.wait(time.Minute)
	s.expectEdges("+0 -5 +11 -16") // The fault may be the input's.
	s.expectReports("jp-tsunami done")

	s.deadMotor = false
	s.sound("blow")
	s.wait(10 * time.Second)
	s.deadMotor = true
	s.wait(time.Minute)
	s.expectReports("blow started!", "blow silent under command!", "blow done!")

	s.stuckMotor = true
	s.wait(15 * time.Second)
	s.expectTold(envelope.Uncommanded, false) // It may be running down.
	s.wait(6 * time.Second)
	s.expectTold(envelope.Uncommanded, true)
}

func TestWithNoFeedbackTheBoardsWordConfirms(t *testing.T) {
	s := newSite(t, func(s *site) { s.rules.Wired[Running], s.deadMotor = false, true })
	s.sound("motor-test")
	s.expectReports("motor-test started!")
}

func TestHeaterFollowsTheTemperatureUnlessOverridden(t *testing.T) {
	s := newSite(t)
	expect := func(celsius float64, want bool) {
		t.Helper()
		s.wires.Gauges = map[string]float64{Temperature: celsius}
		if s.wait(time.Second); s.wires.Energised[Heater] != want {
			t.Fatalf("at %v °C the heater is not %t", celsius, want)
		}
	}
	expect(4, false)
	expect(2, true)
	expect(5, true)
	expect(7, false)
	on, earlierOff := s.issue(envelope.Heat, "", 0), s.issue(envelope.Heat, "", time.Second)
	on.Code, on.Seconds, earlierOff.Code, earlierOff.Seconds = envelope.HeatOn, 60, envelope.HeatOff, 60
	s.deliver("sms", on, earlierOff)
	expect(20, true)
	s.wait(time.Minute)
	expect(20, false)
	s.Lock(true)
	expect(-10, false)
}

func TestReportsTakeThePathsThatWorkAndAreKeptAcrossARestart(t *testing.T) {
	s := newSite(t)
	s.sound("motor-test")
	if s.wait(time.Minute); s.countSent("sms")+s.countSent("mail") > 0 {
		t.Error("texts were spent though the link works")
	}
	s.expectReports("motor-test started!", "motor-test done!")

	s.deaf = true
	s.SetPath(LinkPath, false)
	s.deliver("sms", s.issue(envelope.Sound, "blow", 10*time.Minute))
	s.wait(40 * time.Second)
	if first, second := s.sent[s.noticed], s.sent[s.noticed+1]; first.Path != "sms" || second.Path != "mail" || !first.Is(second.Envelope) {
		t.Errorf("it went by %s and then %s, want the path of its command and then the other", first.Path, second.Path)
	}
	late := s.expectReports("blow invalid: too old")
	s.deaf = false
	s.boot(false)
	if !slices.ContainsFunc(s.sent[s.noticed:], func(send Send) bool { return send.Is(late.Envelope) }) || s.Unanswered() > 0 {
		t.Errorf("after the restart it was not said again, or %d are still unanswered", s.Unanswered())
	}
}

func TestFailedTextSoonTriesTheNextPath(t *testing.T) {
	s := newSite(t)
	s.SetPath(LinkPath, false)
	s.deaf = true
	s.Hear(s.clock(), "sms", s.issue(envelope.Poll, "", 0))
	s.Stored(s.Version(), nil)
	s.Sent(s.clock(), s.Outgoing()[0].Path, errors.New("no network"))
	if s.wait(failedPause); s.countSent("mail") != 1 {
		t.Error("it has not gone by mail")
	}
}

func TestTextsAreBoundedWhateverHappens(t *testing.T) {
	s := newSite(t, func(s *site) { s.rules.Link, s.rules.Paths = NoLink, []string{"sms"} })
	s.SetTrouble(envelope.Forgeries, true)
	if s.wait(10 * time.Minute); s.countSent("sms") > 0 {
		t.Error("forgeries have cost a text")
	}
	s.deaf = true
	for range 59 * 30 {
		s.wires.Inputs[BatteryLow] = !s.wires.Inputs[BatteryLow]
		s.wait(2 * time.Second)
	}
	if n := s.countSent("sms"); n > s.TextsPerHour {
		t.Errorf("a flickering input cost %d texts in an hour", n)
	}
}

func TestPatternsAreListedWhenTheCentreHasOthers(t *testing.T) {
	s := newSite(t, func(s *site) { s.catalogue = 1 })
	var listed []string
	for _, send := range s.sent {
		if send.Kind == envelope.Patterns {
			listed = append(listed, strings.Fields(send.Text)...)
		}
	}
	if len(listed) != len(s.Patterns) || envelope.Digest(listed) != s.Status().Catalogue {
		t.Errorf("it listed %q", listed)
	}
}

func TestLinkOnDemandIsWantedOnlyWhenWokenOrReporting(t *testing.T) {
	s := newSite(t, func(s *site) { s.rules.Link = LinkOnDemand })
	if s.wait(5 * time.Minute); s.WantsLink() {
		t.Error("it is wanted at rest")
	}
	if !s.Wake(s.clock()) || s.Wake(s.clock()) || !s.WantsLink() {
		t.Error("the first text should wake it, and the next do nothing more")
	}
	if s.wait(awakeTime); s.WantsLink() {
		t.Error("it stays awake")
	}
}

// The centre drops the link at a report under a revoked number, which would then come again.
func TestUnitThatIsEnrolledAgainSendsItsOldReportsUnderItsNewNumber(t *testing.T) {
	s := newSite(t)
	s.deaf = true
	s.sound("motor-test")
	s.wait(time.Minute)
	s.rules.Device, s.sent, s.noticed = 8, nil, 0
	s.boot(false)
	s.expectReports("motor-test done!")
	if at := slices.IndexFunc(s.sent, func(send Send) bool { return send.Device != 8 }); at >= 0 {
		t.Errorf("it sent %+v", s.sent[at])
	}
}

func TestOnlyTheLatestReportsAreKeptForADeafCentre(t *testing.T) {
	s := newSite(t)
	s.deaf = true
	var last envelope.Envelope
	for range mostReports + 1 {
		s.wait(time.Second)
		last = s.issue(envelope.Sound, "unheard-of", 0)
		s.deliver(LinkPath, last)
	}
	if kept := s.outbox.reports; len(kept) != mostReports || kept[len(kept)-1].About != last.Stamp() {
		t.Errorf("%d are kept, or not the latest", len(kept))
	}
}

package machine

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

func TestCommandThatWaitedOutAPowerCutIsNotTakenForFresh(t *testing.T) {
	s := newSite(t)
	waited := s.issue(envelope.Sound, "jp-tsunami", 0)
	// The clock resumes from where it stopped.
	s.now, s.skew, s.deaf = s.now.Add(3*time.Hour), -3*time.Hour, true
	s.boot(false)
	s.deliver("sms", waited, s.issue(envelope.Sound, "motor-test", 0))
	s.wait(10 * time.Second)
	s.expectTold(envelope.ClockInDoubt, true)
	s.expectEdges("")

	s.deaf = false
	s.wait(time.Minute)
	s.expectReports("jp-tsunami invalid: too old", "motor-test started!", "motor-test done!")
	s.expectTold(envelope.ClockInDoubt, false)
}

func TestTrustedClockThatIsWrongIsQuestionedAndSet(t *testing.T) {
	for _, skew := range []time.Duration{-40 * 365 * 24 * time.Hour, -time.Hour, time.Hour} {
		s := newSite(t, func(s *site) { s.rules.TrustClock, s.skew, s.deaf = true, skew, true })
		s.sound("motor-test")
		s.expectTold(envelope.ClockInDoubt, true)
		s.deaf = false
		s.wait(time.Minute)
		s.expectReports("motor-test started!", "motor-test done!")
	}
}

func TestTrustedClockObeysWithNoWayBackToTheCentre(t *testing.T) {
	s := newSite(t, func(s *site) { s.rules.TrustClock, s.deaf = true, true })
	s.sound("motor-test")
	s.expectEdges("+0")
}

func TestTimeIsNotTakenFromAReplayedOrHeldUpAnswer(t *testing.T) {
	s := newSite(t)
	replayed, old := s.answer(s.sent[0]), s.issue(envelope.Sound, "blow", 0)
	s.now, s.skew, s.deaf = s.now.Add(time.Hour), -time.Hour, true
	s.boot(false)
	s.deliver("sms", replayed, old)
	heldUp, alsoOld := s.answer(s.sent[len(s.sent)-1]), s.issue(envelope.Sound, "us-alert", 0)
	s.wait(time.Hour)
	s.deliver("sms", heldUp, alsoOld)
	if s.wait(time.Second); s.ClockDoubt() == "" {
		t.Error("an answer that took an hour has ended the doubt")
	}
	s.deaf = false
	s.wait(time.Minute)
	s.expectEdges("")
	s.expectReports("us-alert invalid: too old", "blow invalid: too old")
}

func TestStopFromAWrongClockSilencesWithoutDeafening(t *testing.T) {
	s := newSite(t)
	s.sound("blow")
	s.wait(time.Second)
	s.deliver("sms", s.issue(envelope.Stop, "", -24*time.Hour))
	s.wait(time.Second)
	s.sound("blow")
	s.expectEdges("+0 -1 +2")
}

func TestWarningByTheLinkSoundsThoughTheCentresClockHasJustBeenSetBack(t *testing.T) {
	s := newSite(t)
	s.wait(time.Minute)
	s.now, s.skew = s.now.Add(-3*time.Hour), 3*time.Hour // The unit's own runs on.
	s.sound("motor-test")
	s.wait(time.Minute)
	s.expectReports("motor-test started!", "motor-test done!")
}

func TestWhatSoundedByAClockThatRanAheadOvertakesNothingWhenItsDateComes(t *testing.T) {
	s := newSite(t)
	s.now, s.skew = s.now.Add(10*time.Minute), -10*time.Minute // The centre's clock jumps, and the unit follows.
	s.sound("motor-test")
	s.wait(time.Minute)
	s.expectReports("motor-test started!", "motor-test done!")

	s.now, s.skew = s.now.Add(-10*time.Minute), 0
	s.wait(time.Second)
	for range 12 {
		s.sound("motor-test")
		s.wait(time.Minute)
		s.expectReports("motor-test started!", "motor-test done!")
	}
}

package smpp

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/plugins/smpp/sim"
	"github.com/hayagane/hayagane/sdk"
)

var threeParts = strings.Repeat("津波", 70)

// refusing answers each submit_sm with the next status, and takes all after the last.
func refusing(statuses ...pdu.Status) sim.Behaviour {
	return sim.Behaviour{Refuse: func(string) (status uint32) {
		if len(statuses) > 0 {
			status, statuses = uint32(statuses[0]), statuses[1:]
		}
		return status
	}}
}

func TestLongTextArrivesWholeWithAReferenceForEachSubmit(t *testing.T) {
	for mode, submits := range map[string]int{"udh": 3, "payload": 1} {
		story(t, func(r *rig) {
			r.settings.LongMessages = mode
			r.start()
			equal(r, "the references by "+mode, len(r.expectSent(r.send(warden, threeParts)).References), submits)
			equalTexts(r, "the phone's inbox", r.smsc.Inbox(warden), threeParts)
		})
	}
}

func TestEachRefusalHasItsClassAndCure(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.behave(refusing(pdu.BadDestination, 0x0A, pdu.SystemError, 0x401, pdu.OK, pdu.BadDestination))
		r.expectFailure(r.send(warden, "Flood"), sdk.ClassPermanent, "ESME_RINVDSTADR")
		r.expectFailure(r.send(warden, "Flood"), sdk.ClassRetryable, "check from")
		r.expectFailure(r.send(warden, "Flood"), sdk.ClassRetryable, "ESME_RSYSERR")
		r.expectFailure(r.send(warden, "Flood"), sdk.ClassRetryable, "0x401")
		r.expectFailure(r.send(warden, threeParts), sdk.ClassUncertain, "only 1 of 3 parts")
		r.expectFailure(r.send("+81\x009055550101", "Flood"), sdk.ClassPermanent, "not a phone number")
		r.expectFailure(r.send(warden, strings.Repeat("a", 1001)), sdk.ClassPermanent, "max_length")
		equal(r, "the submits", r.counts().Submits, 6)
	})
}

func TestThrottlingRestsLongerUntilAMessageIsTaken(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		full, fast := pdu.QueueFull, pdu.Throttled
		r.behave(refusing(fast, full, fast, full, fast, full, fast, pdu.OK, fast))
		expectRest := func(rest time.Duration) {
			r.Helper()
			if err := r.send(warden, "Flood").err; !sdk.IsThrottled(err) || sdk.RestOf(err) != rest {
				r.Fatalf("got %v and a rest of %v, want %v", err, sdk.RestOf(err), rest)
			}
		}
		for i, ms := range []time.Duration{200, 400, 800, 1600, 3200, 5000, 5000} {
			rest := ms * time.Millisecond //nolint:durationcheck // It is a count.
			expectRest(rest)
			r.advance(rest / 2)
			expectRest(rest / 2)
			equal(r, "the submits", r.counts().Submits, i+1)
			r.advance(rest / 2)
		}
		r.expectSent(r.send(warden, "Flood"))
		expectRest(shortestRest)
		r.expectHealth(sdk.Up, "")
	})
}

// fullFor has the SMSC say that its queue is full, of the numbers that end so.
func fullFor(ending string) sim.Behaviour {
	return sim.Behaviour{Refuse: func(to string) (status uint32) {
		if strings.HasSuffix(to, ending) {
			status = uint32(pdu.QueueFull)
		}
		return status
	}}
}

// insist sends as the gateway does, with a throttled attempt first again after the rest,
// until the attempt has ended otherwise or is kept.
func (r *rig) insist(to string) <-chan outcome {
	r.Helper()
	for range 10 {
		done := r.begin(r.Context(), to, "Flood")
		if len(done) == 0 {
			return done
		}
		o := <-done
		if !sdk.IsThrottled(o.err) {
			r.Fatalf("got %+v", o)
		}
		r.advance(sdk.RestOf(o.err))
	}
	r.Fatal("one message keeps the whole channel resting")
	return nil
}

func TestPhoneWhoseOwnQueueIsFullHoldsUpNobodyElse(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.behave(fullFor(warden[1:]))
		stuck := r.insist(warden)
		r.expectSent(r.send(deputy, "Flood"))
		r.expectFailure(<-stuck, sdk.ClassRetryable, "this phone")
	})
}

func TestAccountWhoseQueueIsFullForLongCostsNoRetry(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.behave(fullFor(""))
		first, second := r.insist(warden), r.insist(deputy)
		equal(r, "that the first is given back during the rest", sdk.IsThrottled((<-first).err), true)
		first = r.insist(warden)
		r.advance(10 * time.Minute)
		if submits := r.counts().Submits; submits > 2*int(11*time.Minute/longestRest) {
			r.Errorf("the SMSC was asked %d times", submits)
		}
		r.behave(fullFor(deputy[1:])) // There is room for just one.
		r.expectSent(<-first)
		r.advance(time.Minute)
		r.behave(sim.Behaviour{})
		r.expectSent(<-second)
	})
}

func TestThrottlingInsideALongMessageRepeatsNoPart(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.behave(refusing(pdu.OK, pdu.Throttled, pdu.QueueFull))
		began := time.Now()
		equal(r, "the references", len(r.expectSent(r.send(warden, threeParts)).References), 3)
		equal(r, "the time taken", time.Since(began), 3*shortestRest)
		equal(r, "the submits", r.counts().Submits, 5)
		equalTexts(r, "the phone's inbox", r.smsc.Inbox(warden), threeParts)
	})
}

func TestWindowHoldsOnEveryConnectionThoughAttemptsAreAborted(t *testing.T) {
	story(t, func(r *rig) {
		r.settings.Connections, r.settings.Window = 2, 3
		r.start()
		r.behave(sim.Behaviour{HoldResponses: true})
		ctx, abort := context.WithCancelCause(r.Context())
		var aborted []<-chan outcome
		for range 7 {
			aborted = append(aborted, r.begin(ctx, warden, "Old"))
		}
		abort(sdk.Cancelled)
		for _, done := range aborted[:6] {
			r.expectFailure(<-done, sdk.ClassUncertain, "stopped")
		}
		r.expectFailure(<-aborted[6], sdk.ClassRetryable, "did not leave")

		waiting := r.begin(r.Context(), deputy, "New")
		equal(r, "the submits", r.counts().Submits, 6)
		r.behave(sim.Behaviour{})
		equalTexts(r, "its references", r.expectSent(<-waiting).References, "39f99ddb")
		equal(r, "the widest window", r.counts().MostUnanswered, 3)
		equal(r, "the free places", len(r.channel.free), 6)
	})
}

func TestPreemptedMessageThatHasBegunIsFinishedIfThatIsQuick(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		preempt := func() <-chan outcome {
			r.behave(sim.Behaviour{HoldResponses: true})
			ctx, abort := context.WithCancelCause(r.Context())
			defer abort(sdk.Preempted)
			return r.begin(ctx, warden, threeParts)
		}
		done := preempt()
		r.advance(preemptGrace - time.Second)
		r.behave(sim.Behaviour{})
		r.expectSent(<-done)
		equalTexts(r, "the phone's inbox", r.smsc.Inbox(warden), threeParts)

		began := time.Now()
		r.expectFailure(<-preempt(), sdk.ClassUncertain, "may have left")
		equal(r, "the wait", time.Since(began), preemptGrace)
	})
}

func TestUnansweredSubmitIsUncertainAndItsLateResponseIsNobodysElse(t *testing.T) {
	story(t, func(r *rig) {
		r.settings.Window = 1
		r.start()
		r.behave(sim.Behaviour{HoldResponses: true})
		r.expectFailure(r.send(warden, "Flood"), sdk.ClassUncertain, "within 30s")
		next := r.begin(r.Context(), deputy, "Flood")
		r.behave(sim.Behaviour{})
		equalTexts(r, "its references", r.expectSent(<-next).References, "39f99dd6")
		equal(r, "the binds", r.counts().Binds, 1)
	})
}

func TestGenericNackAnswersASubmit(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.behave(sim.Behaviour{Silent: true})
		done := r.begin(r.Context(), warden, "Flood")
		r.smsc.Write(pdu.PDU{Command: pdu.EnquireLink.Response(), Sequence: 2}.Append(nil))
		r.smsc.Write(pdu.PDU{Command: pdu.GenericNack, Sequence: 2}.Append(nil))
		r.expectFailure(<-done, sdk.ClassRetryable, "ESME_RINVCMDID")
	})
}

func TestPartsWithoutIDsOfTheirOwnGiveNoReferences(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		for _, id := range []string{"", "0"} {
			r.behave(sim.Behaviour{IDs: func(uint64) (string, string) { return id, id }})
			equalTexts(r, "the references", r.expectSent(r.send(warden, threeParts)).References)
		}
	})
}

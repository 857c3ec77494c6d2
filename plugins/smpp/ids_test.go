package smpp

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/plugins/smpp/sim"
	"github.com/hayagane/hayagane/sdk"
)

// numbering counts ids up from first, and writes them in two formats.
func numbering(first uint64, response, receipt string) sim.Behaviour {
	return sim.Behaviour{TextReceipts: true, IDs: func(n uint64) (string, string) {
		return fmt.Sprintf(response, first+n-1), fmt.Sprintf(receipt, first+n-1)
	}}
}

func (r *rig) lastSpellings() []string {
	reports := r.seen().reports
	return append([]string{reports[len(reports)-1].Reference}, reports[len(reports)-1].Aliases...)
}

func (r *rig) receipt(from, id string) []string {
	r.offer(pdu.Message{From: pdu.Address{Value: from}, Class: pdu.ClassReceipt, Data: []byte("id:" + id + " stat:DELIVRD")})
	return r.lastSpellings()
}

func TestReceiptNamesItsMessageInAnyBaseCaseOrWidthEvenAfterARestart(t *testing.T) {
	for _, formats := range [][2]string{{"%x", "%010d"}, {"%016X", "%x"}, {"%d", "%X"}, {"%012d", "%d"}, {"%#x", "%d"}, {"Id-%x", "ID-%X"}} {
		story(t, func(r *rig) {
			b := numbering(0x39f99dd5, formats[0], formats[1])
			r.start()
			r.behave(b)
			sent := r.expectSent(r.send(warden, "Flood"))
			equalTexts(r, fmt.Sprint("the receipt by ", formats), r.lastSpellings(), sent.References...)

			b.HoldReceipts = true
			r.behave(b)
			sent = r.expectSent(r.send(warden, "Flood"))
			r.start()
			r.behave(b)
			equal(r, fmt.Sprint("whether it fits by ", formats), slices.Contains(r.lastSpellings(), sent.References[0]), true)
		})
	}
}

func TestIDsThatCountUpFromOneAreToldApartByRecipientAndThenByHabit(t *testing.T) {
	for _, formats := range [][2]string{{"%d", "%d"}, {"%x", "%x"}, {"%x", "%d"}, {"%d", "%x"}} {
		story(t, func(r *rig) {
			b := numbering(1, formats[0], formats[1])
			b.NoReceipts = true
			r.start()
			r.behave(b)
			phone := func(n int) string { return fmt.Sprintf("09055550%03d", n) }
			for n := 1; n <= 60; n++ {
				r.expectSent(r.send("+81"+phone(n)[1:], "Flood"))
			}
			for n := 1; n <= 60; n++ {
				if n == 30 {
					r.start()
				}
				equalTexts(r, fmt.Sprint("the receipt by ", formats), r.receipt(phone(n), fmt.Sprintf(formats[1], n)), fmt.Sprintf(formats[0], n))
			}
		})
	}
}

func TestWhatCannotBeProvedIsLeftToTheGateway(t *testing.T) {
	story(t, func(r *rig) {
		b := numbering(15, "%x", "%d")
		b.NoReceipts = true
		r.start()
		r.behave(b)
		for range 8 { // From f to 16.
			r.expectSent(r.send(warden, "Flood"))
		}
		equalTexts(r, "one phone's receipt", r.receipt(warden, "16"), "16", "10")
		equalTexts(r, "nobody's receipt", r.receipt("100", "16"), "16", "10", "22")

		b.HoldResponses = true
		r.behave(b)
		done := r.begin(r.Context(), deputy, "Flood")
		equalTexts(r, "a receipt that may have overtaken", r.receipt(deputy, "16"), "22")
		r.behave(sim.Behaviour{})
		r.expectSent(<-done)

		r.settings.ReceiptIDs = hexToDecimal
		r.start()
		equalTexts(r, "the receipt by the operator's word", r.receipt("100", "16"), "10")
	})
}

// Two SMSCs behind one account may each count from the same number.
func TestReceiptForAnIDThatWasUsedAgainProvesNothingOfTheLaterMessage(t *testing.T) {
	story(t, func(r *rig) {
		const id = "39f99dd5"
		b := sim.Behaviour{NoReceipts: true, IDs: func(uint64) (string, string) { return id, id }}
		r.start()
		r.behave(b)
		r.expectSent(r.send(warden, "Flood"))

		b.HoldResponses = true
		r.behave(b)
		done := r.begin(r.Context(), deputy, "Flood")
		equal(r, "that the deputy's early receipt fits the warden", slices.Contains(r.receipt(deputy, id), id), false)
		b.HoldResponses = false
		r.behave(b)
		r.expectSent(<-done)

		equalTexts(r, "the warden's receipt", r.receipt(warden, id), reusedID+id)
		equalTexts(r, "the deputy's receipt", r.receipt(deputy, id), id)
	})
}

func TestSMSCWithTwoHabitsIsCreditedWithNeither(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		for _, format := range []string{"%d", "%x"} {
			r.behave(numbering(100, "%x", format))
			r.expectSent(r.send(warden, "Flood"))
		}
		r.start()
		equalTexts(r, "the receipt", r.receipt(warden, "16"), "16", "10", "22")
	})
}

func TestEachStateOfAReceiptHasItsMeaning(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		for state, want := range map[pdu.State]string{
			pdu.Delivered: "delivered", pdu.Enroute: "sent", pdu.Accepted: "sent", pdu.Unknown: "sent", 99: "sent",
			pdu.Expired: "retryable", pdu.Deleted: "retryable", pdu.Undeliverable: "permanent", pdu.Rejected: "permanent",
		} {
			r.change(func() { r.reports = nil })
			r.behave(sim.Behaviour{State: byte(state)})
			r.expectSent(r.send(warden, "Flood"))
			report := r.seen().reports[0]
			got := report.Receipt.String()
			if report.Err != nil {
				got = sdk.ClassOf(report.Err).String()
			}
			equal(r, state.String(), got, want)
		}
	})
}

func FuzzEverySpellingOfAnIDIsOneThatTheGatewayTakes(f *testing.F) {
	for _, seed := range []string{"0972660181", "0x00", "-5", " ", "\xff\x00", strings.Repeat("f", 128), strings.Repeat("9", 300)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, id string) {
		reference := referenceOf(id)
		if reference == "" {
			return
		}
		spellings, _, _ := newLedger(nil, usualSettings("smsc:2775")).narrow(reference, 1)
		equal(t, "the first spelling", spellings[0], reference)
		for _, spelling := range spellings {
			if spelling == "" || spelling == noID || len(spelling) > 200 || strings.ContainsAny(spelling, "\x00\n") {
				t.Errorf("%q is spelt %q", id, spelling)
			}
		}
	})
}

func TestLedgerForgetsOnlyWhatIsNotRecent(t *testing.T) {
	l := newLedger(nil, usualSettings("smsc:2775"))
	for i := range 2*remembered + 1 {
		l.expect(1)
		l.record(1, strconv.Itoa(i))
	}
	_, oldest := l.holderOf("0")
	if _, recent := l.holderOf(strconv.Itoa(remembered + 1)); oldest || !recent {
		t.Errorf("it knows the oldest: %t, and the 50,000th from last: %t", oldest, recent)
	}
}

package smpp

import (
	"errors"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/userdata"
	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/plugins/smpp/sim"
)

func TestNothingIsAcknowledgedBeforeItIsStoredAndSendingGoesOnMeanwhile(t *testing.T) {
	story(t, func(r *rig) {
		r.lag = 5 * time.Second
		r.start()
		began := time.Now()
		r.smsc.Text(warden, "100", "HELP")
		r.expectSent(r.send(warden, "Flood"))
		r.expectSent(r.send(deputy, "Flood"))
		equal(r, "the time to send", time.Since(began), 0)
		r.advance(4 * time.Second)
		equal(r, "the acknowledgements", r.counts().Acknowledged, 0)
		r.advance(time.Second)
		equal(r, "the acknowledgements", r.counts().Acknowledged, 3)
		m := r.seen().messages[0]
		equal(r, "the message", m.From+" "+m.To+" "+m.Text, warden+" 100 HELP")
	})
}

func TestRepeatByTheSMSCIsDroppedButAPersonsIsNot(t *testing.T) {
	story(t, func(r *rig) {
		r.fault = errors.New("the commit's fate is unknown")
		r.start()
		r.smsc.Text(warden, "100", "HELP")
		r.expectSent(r.send(warden, "Flood"))
		equal(r, "the refusals", r.counts().Refused, 2)
		r.change(func() { r.fault = nil })
		r.behave(sim.Behaviour{})
		equal(r, "the acknowledgements", r.counts().Acknowledged, 2)
		r.expectTexts("HELP")

		r.change(func() { r.lag = time.Second / 2 })
		r.smsc.Text(warden, "100", "HELP")
		r.advance(time.Millisecond)
		r.smsc.Drop()
		r.advance(time.Minute)
		equal(r, "the acknowledgements", r.counts().Acknowledged, 3)
		r.expectTexts("HELP", "HELP")
	})
}

func TestLongMessageIsJoinedAcrossARestartOrShownIncomplete(t *testing.T) {
	story(t, func(r *rig) {
		byHeader := func(number int, text string) pdu.Message {
			return pdu.Message{Class: pdu.ClassHeader, Data: append(userdata.Part{Set: 7, Number: number, Total: 2}.Header(), text...)}
		}
		for range 2 { // The same words under the same number are a new message.
			r.start()
			r.offer(byHeader(2, "second floor"))
			r.start()
			r.offer(byHeader(1, "Trapped on the "))
			r.advance(time.Hour)
		}
		r.offer(pdu.Message{Segment: userdata.Part{Set: 300, Number: 1, Total: 2}, Data: []byte("Fire at")})
		r.advance(3*time.Minute + time.Second)
		r.expectTexts("Trapped on the second floor", "Trapped on the second floor", "Fire at[…]")
		equal(r, "whether the last is incomplete", r.seen().messages[2].Incomplete, true)
	})
}

func TestWhatCannotBeReadStillReachesTheOperator(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		whole := (&pdu.Message{From: pdu.Address{Value: "09055550101"}, Data: []byte("HELP")}).Append(nil)
		r.smsc.Offer(uint32(pdu.DeliverSM), whole[:len(whole)-2])
		m := r.seen().messages[0]
		if !m.Incomplete || m.From != "09055550101" || string(m.Data) != string(whole[:len(whole)-2]) {
			r.Errorf("got %+v", m)
		}
		r.offer(pdu.Message{DataCoding: 4, Data: []byte{1, 2}})
		equal(r, "the data", string(r.seen().messages[1].Data), "\x01\x02")
		r.offer(pdu.Message{Class: pdu.ClassReceipt, Data: []byte("all is well")})
		report := r.seen().reports[0]
		equal(r, "the receipt", report.Reference+" "+report.Err.Error(), `NO ID from `+warden+`: "all is well"`)
		equal(r, "the acknowledgements", r.counts().Acknowledged, 3)
	})
}

func TestPhoneCannotForgeAReceipt(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.smsc.Text(warden, "100", "id:39f99dd5 stat:DELIVRD")
		r.expectTexts("id:39f99dd5 stat:DELIVRD")
		equal(r, "the receipts", len(r.seen().reports), 0)
	})
}

func TestMessagesPastThoseWaitingForTheStoreAreReadLater(t *testing.T) {
	story(t, func(r *rig) {
		r.lag = time.Second
		r.start()
		for range maxStoring + 1 {
			r.smsc.Text(warden, "100", "HELP")
		}
		r.advance(time.Second)
		equal(r, "the messages stored at first", len(r.seen().messages), maxStoring)
		r.advance(time.Second)
		equal(r, "the messages stored in the end", len(r.seen().messages), maxStoring+1)
	})
}

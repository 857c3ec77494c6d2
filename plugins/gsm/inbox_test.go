package gsm

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/gsm/internal/at"
	"github.com/hayagane/hayagane/plugins/gsm/internal/pdu"
	"github.com/hayagane/hayagane/plugins/gsm/sim"
	"github.com/hayagane/hayagane/sdk"
)

func TestFullSIMIsEmptiedAtStart(t *testing.T) {
	story(t, func(r *rig) {
		const count = 2*sim.Capacity + 5
		for range count {
			r.modem.Receive(warden, "HELP")
		}
		r.start()
		r.expectTexts(slices.Repeat([]string{"HELP"}, count)...)
		r.expectUndeleted(0)
		ids := map[string]bool{}
		for _, message := range r.seen().messages {
			ids[message.ID] = true
		}
		if len(ids) != count {
			r.Errorf("%d messages have %d ids", count, len(ids))
		}
	})
}

func TestUnannouncedMessageIsFoundOnTheTimer(t *testing.T) {
	story(t, func(r *rig) {
		r.modem.Intercept(func(line string) (string, bool) { return "OK\r\n", strings.HasPrefix(line, "AT+CNMI=") })
		r.start()
		r.modem.Receive(warden, "HELP")
		r.expectTexts()
		r.advance(r.settings.Poll)
		r.expectTexts("HELP")
	})
}

func TestMessageThatCannotBeDeletedKeepsItsID(t *testing.T) {
	story(t, func(r *rig) {
		r.answer(map[string]string{"AT+CMGD=1": "+CMS ERROR: 320"})
		r.modem.Receive(warden, "HELP")
		r.start()
		r.expectHealth(sdk.Degraded, "cannot delete SM slot 1")
		r.answer(nil)
		r.start()
		r.expectTexts("HELP", "HELP")
		if got := r.seen().messages; got[0].ID != got[1].ID || got[0].From != warden || !got[0].Sent.Equal(time.Now()) {
			r.Errorf("got %+v", got)
		}
		r.expectUndeleted(0)
	})
}

func TestWhatIsNotAMessageIsHandedOverAndBlocksNothing(t *testing.T) {
	story(t, func(r *rig) {
		whole := deliveries("Cut short")[0]
		draft, _ := pdu.Message{Type: pdu.Submit, Address: deputy}.Split("4821", 0)[0].Encode()
		unusable := []string{whole[:len(whole)-4], "not hex", draft}
		for _, written := range unusable {
			r.modem.ReceivePDU(written)
		}
		r.modem.Receive(warden, "HELP")
		r.start()
		r.expectTexts("", "", "4821", "HELP")
		for i, from := range []string{warden, "", ""} {
			if got := r.seen().messages[i]; !got.Incomplete || string(got.Data) != unusable[i] || got.From != from {
				r.Errorf("%s became %+v", unusable[i], got)
			}
		}
		r.expectUndeleted(0)
		r.expectHealth(sdk.Up, "")
	})
}

func TestStoreThatCannotBeListedIsReadSlotBySlot(t *testing.T) {
	story(t, func(r *rig) {
		r.answer(map[string]string{"AT+CMGL=4": "+CMS ERROR: 500", "AT+CMGR=1": "+CMS ERROR: 500"})
		r.modem.Receive(warden, "Damaged")
		r.modem.Receive(warden, "HELP")
		r.start()
		r.expectTexts("HELP")
		r.expectUndeleted(1)
		r.expectHealth(sdk.Degraded, "cannot read SM slot 1")
	})
}

func TestPartsOutliveARestart(t *testing.T) {
	story(t, func(r *rig) {
		text := strings.Repeat("橋が落ちた🌉", 25)
		parts := deliveries(text)
		r.start()
		r.modem.ReceivePDU(parts[2])
		r.modem.ReceivePDU(parts[0])
		r.expectUndeleted(0)
		r.expectTexts()

		r.stop()
		r.modem.ReceivePDU(parts[1])
		r.advance(time.Hour)
		r.start()
		r.advance(time.Hour)
		r.expectTexts(text)
		if seen := r.seen(); seen.messages[0].Incomplete || len(seen.state) != 0 {
			r.Errorf("got %+v, and kept %q", seen.messages[0], seen.state)
		}
	})
}

func TestIncompleteSetIsHandedOverEvenWithoutTheModem(t *testing.T) {
	for _, unplugged := range []bool{false, true} {
		story(t, func(r *rig) {
			r.start()
			r.modem.ReceivePDU(deliveries(strings.Repeat("a", 200))[0])
			r.advance(r.settings.PartsTimeout - time.Second)
			r.expectTexts()
			r.change(func() { r.unplugged = unplugged })
			r.modem.PowerCycle()
			r.advance(time.Minute)
			r.expectTexts(strings.Repeat("a", 153) + "[…]")
			if got := r.seen().messages[0]; !got.Incomplete || got.From != warden {
				r.Errorf("got %+v", got)
			}
		})
	}
}

func TestUnsolicitedLinesInsideResponsesChangeNothing(t *testing.T) {
	story(t, func(r *rig) {
		report, length := pdu.Message{Type: pdu.StatusReport, Address: "09055550101", Reference: 77}.Encode()
		chatter := "RING\r\n^RSSI:17\r\n+CREG: 2\r\n+CUSD: 0,\"OK\"\r\n"
		r.start()
		r.modem.Intercept(func(line string) (string, bool) {
			switch {
			case line == "AT+CMGR=1":
				return fmt.Sprintf("+CDS: %d\r\n%s%s\r\n+CMGR: 0,,22\r\n%[2]s+CMTI: \"SM\",9\r\n%[4]s\r\n%[2]sOK\r\n",
					length, chatter, report, deliveries("Stored")[0]), true
			case strings.HasSuffix(line, ctrlZ):
				return "+CMT: ,22\r\n" + deliveries("Flash")[0] + "\r\n+CMGS: 77\r\n" + chatter + "OK\r\n", true
			}
			r.modem.Say(chatter)
			return "", false
		})
		result, err := r.send(warden, "Flood")
		r.expectTexts("Flash")
		r.modem.Receive(warden, "Stored")
		r.advance(time.Minute)
		r.expectTexts("Flash", "Stored")
		if reports := r.seen().reports; err != nil || len(reports) != 1 || reports[0].Reference != result.References[0] {
			r.Errorf("sent %+v (%v), and heard %+v", result, err, reports)
		}
		r.expectHealth(sdk.Up, "Simulated modem on its home network")
	})
}

type logging struct {
	host
	log strings.Builder
}

func (l *logging) Log() hclog.Logger { return hclog.New(&hclog.LoggerOptions{Output: &l.log}) }

func TestDirectPDUPastThoseWaitingIsLogged(t *testing.T) {
	h := &logging{}
	in := newInbox(h, time.Hour)
	for range maxWaiting {
		in.notify(at.Notice{PDU: "00"})
	}
	in.notify(at.Notice{PDU: "C0FFEE"})
	if got := h.log.String(); len(in.direct) != maxWaiting || !strings.Contains(got, "only logged: pdu=C0FFEE") {
		t.Errorf("%d are waiting, and the log says %q", len(in.direct), got)
	}
}

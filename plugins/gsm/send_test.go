package gsm

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/gsm/internal/pdu"
	"github.com/hayagane/hayagane/plugins/gsm/sim"
	"github.com/hayagane/hayagane/sdk"
)

func TestEachPartOfALongAlertGetsItsReport(t *testing.T) {
	const direct = "+CNMI: (2),(1),(0),(0,1),(0)\r\nOK"
	for notice, replies := range map[string]map[string]string{"stored": nil, "direct": {"AT+CNMI=?": direct}} {
		t.Run(notice, func(t *testing.T) {
			story(t, func(r *rig) {
				r.answer(replies)
				r.start()
				text := strings.Repeat("高台へ🌊", 30)
				result, err := r.send(warden, text)
				if err != nil || !slices.Equal(r.modem.Inbox(warden), []string{text}) {
					r.Fatalf("the phone has %q (%v)", r.modem.Inbox(warden), err)
				}
				var delivered []string
				for _, report := range r.seen().reports {
					if report.Receipt == sdk.Delivered {
						delivered = append(delivered, report.Reference)
					}
				}
				slices.Sort(delivered)
				if len(delivered) != 3 || !slices.Equal(delivered, result.References) {
					r.Errorf("sent %q, and %q were delivered", result.References, delivered)
				}
				r.expectUndeleted(0)
			})
		})
	}
}

func TestDirectReportIsAcknowledgedOnlyOnceStored(t *testing.T) {
	story(t, func(r *rig) {
		r.answer(map[string]string{"AT+CNMI=2,1,0,2,0": "ERROR", "AT+CNMI=1,1,0,2,0": "ERROR"})
		r.start()
		r.change(func() { r.fault = errors.New("disk full") })
		if _, err := r.send(warden, "Flood"); err != nil {
			r.Fatal(err)
		}
		r.advance(10 * time.Second)
		r.expectUndeleted(1)

		r.change(func() { r.fault = nil })
		r.advance(recheck)
		if reports := r.seen().reports; len(reports) != 1 || r.heard("AT+CNMA") != 1 {
			r.Errorf("stored %+v, and acknowledged %d", reports, r.heard("AT+CNMA"))
		}
		r.expectUndeleted(0)
	})
}

func TestReportsTellAPhoneThatIsOffFromAWrongNumber(t *testing.T) {
	story(t, func(r *rig) {
		r.modem.Add(deputy, sim.Handset{Off: true})
		r.start()
		for _, number := range []string{deputy, "+819055550199"} {
			if _, err := r.send(number, "Flood"); err != nil {
				r.Fatal(err)
			}
		}
		reports := r.seen().reports
		if off := reports[0]; off.Receipt != sdk.Sent || off.Err != nil || !strings.Contains(off.Detail, "still trying") {
			r.Errorf("a phone that is off gave %+v", off)
		}
		expectClass(r.T, reports[1].Err, sdk.ClassPermanent, "not obtainable")
	})
}

func TestOnlyStatusZeroProvesDelivery(t *testing.T) {
	for status := range 256 {
		report := reportOf(pdu.Message{Status: pdu.Status(status)})
		// The rest say that it failed, or are reserved, which TS 23.040 reads as a rejection.
		stands := status <= 0x02 || status >= 0x10 && status <= 0x25 || status >= 0x30 && status <= 0x3F
		if (report.Receipt == sdk.Delivered) != (status == 0) || (report.Err == nil) != stands {
			t.Errorf("status %#x gave %+v", status, report)
		}
	}
	expectClass(t, reportOf(pdu.Message{Status: pdu.Expired}).Err, sdk.ClassRetryable, "expired")
}

func TestReferenceSurvivesNumberFormatsAndWrapping(t *testing.T) {
	for sent, reported := range map[string][]string{
		warden:           {"819055550101", "09055550101", "9055550101", "00819055550101"},
		"+298211234":     {"211234"},
		"+5492966551234": {"0296615551234"},
	} {
		for _, form := range reported {
			if reference(sent, 9) != reference(form, 9) {
				t.Errorf("%s and %s differ", sent, form)
			}
		}
	}
	if reference(warden, 9) == reference(deputy, 9) || reference(warden, 9) == reference(warden, 10) {
		t.Error("two messages share a reference")
	}
}

func TestPDUCarriesTheSettingsAndTheAlertsExpiry(t *testing.T) {
	story(t, func(r *rig) {
		r.settings.StatusReports, r.settings.SMSC = false, "+447700900999"
		r.start()
		r.expectHealth(sdk.Up, "home network")
		if _, err := r.channel.Send(r.Context(), sdk.Attempt{Address: warden, Expires: time.Now().Add(17 * time.Minute)}); err != nil {
			r.Fatal(err)
		}
		heard := r.modem.Heard()
		m, err := pdu.Decode(strings.TrimSuffix(heard[len(heard)-1], ctrlZ))
		if err != nil || m.WantsReport || m.Centre != "+447700900999" || m.Validity != 20*time.Minute {
			r.Errorf("the modem got %+v (%v)", m, err)
		}
		if c := r.settings.Capabilities(); c.Highest != sdk.Sent || c.LateReceipts {
			r.Errorf("without reports it declares %+v", c)
		}
	})
}

func TestFailureSaysWhetherTheSMSMayHaveLeft(t *testing.T) {
	for _, c := range []struct {
		name, at string
		skip     int
		reply    string
		class    sdk.Class
		text     string
	}{
		{"refused before the prompt", "AT+CMGS", 0, "+CMS ERROR: 500", sdk.ClassRetryable, "did not leave"},
		{"silent before the prompt", "AT+CMGS", 0, "", sdk.ClassRetryable, "no answer to AT+CMGS"},
		{"silent after the PDU", ctrlZ, 0, "", sdk.ClassUncertain, "no answer"},
		{"unknown error after the PDU", ctrlZ, 0, "+CMS ERROR: 500", sdk.ClassUncertain, "500"},
		{"network time-out", ctrlZ, 0, "+CMS ERROR: 332", sdk.ClassUncertain, "in time"},
		{"no reference", ctrlZ, 0, "OK", sdk.ClassUncertain, "no message reference"},
		{"no credit", ctrlZ, 0, "+CMS ERROR: 21", sdk.ClassRetryable, "credit"},
		{"unassigned number", ctrlZ, 0, "+CMS ERROR: 1", sdk.ClassPermanent, "not assigned"},
		{"second part refused", "AT+CMGS", 1, "+CMS ERROR: 331", sdk.ClassUncertain, "1 of 2 parts"},
	} {
		t.Run(c.name, func(t *testing.T) {
			story(t, func(r *rig) {
				r.start()
				r.modem.Intercept(func(line string) (string, bool) {
					if !strings.Contains(line, c.at) {
						return "", false
					}
					c.skip--
					return "\r\n" + c.reply + "\r\n", c.skip == -1
				})
				result, err := r.send(warden, strings.Repeat("x", 200))
				expectClass(r.T, err, c.class, c.text)
				if result.References != nil {
					r.Errorf("a failed attempt could still be reported delivered by %q", result.References)
				}
				r.advance(recheck)
				r.expectSending()
			})
		})
	}
}

func TestOverlongTextIsRefusedUnsent(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		_, err := r.send(warden, strings.Repeat("x", 1001))
		expectClass(r.T, err, sdk.ClassPermanent, "max_length")
		if r.heard("AT+CMGS") != 0 {
			r.Error("something was sent")
		}
	})
}

func TestAbortReturnsPromptlyAndLeavesTheModemInStep(t *testing.T) {
	for _, c := range []struct {
		name, at string
		stall    time.Duration
		class    sdk.Class // 0 for success
		arrives  int
	}{
		{"just before the prompt", "AT+CMGS", 2 * time.Second, sdk.ClassRetryable, 0},
		{"long before the prompt", "AT+CMGS", 14 * time.Second, sdk.ClassRetryable, 0},
		{"just before the network answers", ctrlZ, 2 * time.Second, 0, 1},
		{"long before the network answers", ctrlZ, 40 * time.Second, sdk.ClassUncertain, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			story(t, func(r *rig) {
				r.start()
				ctx, abort := context.WithCancelCause(r.Context())
				r.modem.Intercept(func(line string) (string, bool) {
					if strings.Contains(line, c.at) && ctx.Err() == nil {
						abort(sdk.Preempted)
						time.Sleep(c.stall)
					}
					return "", false
				})
				began := time.Now()
				_, err := r.channel.Send(ctx, sdk.Attempt{Address: warden, Text: "Routine"})
				if time.Since(began) > 5*time.Second || c.class == 0 && err != nil {
					r.Errorf("returned %v after %v", err, time.Since(began))
				}
				if c.class != 0 {
					expectClass(r.T, err, c.class, "more urgent")
				}
				r.expectSending()
				if got := r.modem.Inbox(warden); len(got)-1 != c.arrives {
					r.Errorf("the phone has %q", got)
				}
			})
		})
	}
}

func TestModemLeftAtItsPromptSendsNothingStale(t *testing.T) {
	story(t, func(r *rig) {
		port, _ := r.dial(r.Context())
		go func() { _, _ = io.Copy(io.Discard, port) }()
		if _, err := io.WriteString(port, "AT+CMGF=0\rAT+CMGS=20\r0001"); err != nil {
			r.Fatal(err)
		}
		r.advance(time.Second)
		port.Close()
		r.start()
		r.expectSending()
		if got := r.modem.Inbox(warden); len(got) != 1 {
			r.Errorf("the phone has %q", got)
		}
	})
}

// sendFlatOut sends 40 alerts through a modem as slow as a real one, and returns
// how long each took on average.
func (r *rig) sendFlatOut() time.Duration {
	r.modem.Intercept(func(line string) (string, bool) {
		if time.Sleep(30 * time.Millisecond); strings.HasSuffix(line, ctrlZ) {
			time.Sleep(3 * time.Second)
		}
		return "", false
	})
	began := time.Now()
	for range 40 {
		if _, err := r.send(warden, "Flood"); err != nil {
			r.Fatal(err)
		}
	}
	return time.Since(began) / 40
}

func TestRepliesAndReportsKeepUpWithSending(t *testing.T) {
	story(t, func(r *rig) {
		r.modem.Add(warden, sim.Handset{Reply: func(string) string { return "4821" }, Delay: time.Second})
		r.start()
		r.sendFlatOut()
		if seen := r.seen(); len(seen.messages) < 37 || len(seen.reports) < 37 {
			r.Errorf("%d replies and %d reports had come in", len(seen.messages), len(seen.reports))
		}
		r.advance(time.Minute)
		r.modem.Intercept(nil)
		r.advance(time.Second)
	})
}

func TestFloodOfMessagesAndASlowStoreDoNotStarveSending(t *testing.T) {
	story(t, func(r *rig) {
		r.start()
		r.change(func() { r.lag = 5 * time.Second })
		for range 100 {
			r.modem.Receive(deputy, "HELP")
		}
		if each := r.sendFlatOut(); each > 3200*time.Millisecond+inboundShare {
			r.Errorf("each alert took %v", each)
		}
		r.change(func() { r.lag = 0 })
		r.modem.Intercept(nil)
		r.advance(time.Minute)
		r.expectUndeleted(0)
	})
}

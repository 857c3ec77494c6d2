package alarm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const silence = ""

func TestEachEventOfAFrameReachesTheGateway(t *testing.T) {
	d := newDesk(t)
	f := d.frame(keyed, "Nri2/FA015^Kitchen\x1b^/BR3")
	f.Extras = []string{"X139E45.000", "Y35N30.000", "IEast wing"}
	d.send(f, dc09.ACK)
	fire := d.expect("Account 1234: fire (FA), partition 2, zone 15, Kitchen ", "burglary restored (BR), partition 2, zone 3, East wing")[0]
	want := map[string]string{
		"account": "1234", "event": "110", "qualifier": "1", "partition": "2", "zone": "015",
		"lat": "35.500000", "lon": "139.750000", "authentic": "true",
	}
	if !maps.Equal(fire.Fields, want) || fire.Incomplete || !fire.Sent.Equal(d.now) {
		t.Errorf("got %+v", fire)
	}
}

func TestSIAAndContactIDGiveTheSameFields(t *testing.T) {
	for sia, contactID := range map[string]string{
		"Nri01/BA015": "1130 01 015", "Nri01/BH015": "3130 01 015", "Nri01/FA015": "1110 01 015", "Nri01/FR015": "3110 01 015",
		"Nri01/PA015": "1120 01 015", "Nri01/MA015": "1100 01 015", "NAT": "1301 0 0", "NYR": "3302 0 0",
		"Nid007/ri01/OP": "1401 01 007", "Nri01/CL007": "3401 01 007", "NRP": "1602 0 0", "NZZ": "1602 0 0",
	} {
		d := newDesk(t)
		d.send(d.frame(plain, sia), dc09.ACK)
		f := d.frame(plain, contactID)
		f.Token = dc09.ContactID
		d.send(f, dc09.ACK)
		got := d.expect("", "")
		if !maps.Equal(got[0].Fields, got[1].Fields) || got[0].Fields[sdk.FieldAuthentic] != "" {
			t.Errorf("%s is %v, but %s is %v", sia, got[0].Fields, contactID, got[1].Fields)
		}
	}
}

func TestAnUnknownCodeIsHandedOverAsItIs(t *testing.T) {
	d := newDesk(t)
	d.send(d.frame(plain, "NQQ4"), dc09.ACK)
	if got := d.expect("event (QQ), zone 4")[0].Fields; got[sdk.FieldEvent] != "QQ" || got[sdk.FieldQualifier] != began {
		t.Errorf("got %v", got)
	}
}

func TestEverySIACodeHasOneMeaningAndEveryZoneAlarmIsAnAlarm(t *testing.T) {
	listed := 0
	for _, codes := range eventCodes {
		listed += len(strings.Fields(codes.begins + " " + codes.ends))
	}
	if listed != len(fromSIA) {
		t.Errorf("%d codes are listed, of which %d differ", listed, len(fromSIA))
	}
	for _, kind := range "BFGHKMPQSTUWZ" {
		if alarm, restoral := fromSIA[string(kind)+"A"], fromSIA[string(kind)+"R"]; !strings.HasPrefix(alarm, "11") || restoral != ended+alarm[1:] {
			t.Errorf("%cA is %q and %[1]cR is %[3]q", kind, alarm, restoral)
		}
	}
}

func TestNothingIsAnsweredUntilItIsStored(t *testing.T) {
	d := newDesk(t)
	alarm, refused := d.frame(keyed, "NFA1"), d.frame(keyed, "NPA2").Encode(nil)
	d.fault = errors.New("the disk is full")
	d.send(alarm, silence)
	d.sendRaw(refused, silence)

	d.fault = nil
	d.send(alarm, dc09.ACK)
	d.sendRaw(refused, dc09.DUH)
	d.expect("fire", "panic")
}

func TestARetransmissionIsAcknowledgedAgainAndIsOneAlarm(t *testing.T) {
	for _, account := range []string{plain, keyed} {
		d := newDesk(t)
		f := d.frame(account, "NFA1")
		for range 4 {
			d.send(f, dc09.ACK)
			d.advance(20 * time.Second)
		}
		d.expect("fire")
		d.expectHealth(account, sdk.Up, "")
		d.send(d.frame(account, "NFA1"), dc09.ACK)
		d.expect("fire")
	}
}

func TestARecordingRaisesNoSecondAlarm(t *testing.T) {
	d := newDesk(t)
	f := d.frame(keyed, "NPA1")
	d.send(f, dc09.ACK)
	d.expect("panic")

	f.Sequence, f.Line, f.BinaryCRC = "0099", "5", true
	d.send(f, dc09.ACK)
	d.advance(48 * time.Hour)
	d.restart()
	d.send(f, dc09.NAK)
	d.expect()
}

func TestAFrameWithNoUsableTimeIsNeverTakenForAnOldOne(t *testing.T) {
	d := newDesk(t)
	f := d.frame(plain, "NFA1")
	f.Stamp = ""
	d.send(f, dc09.ACK)
	d.send(f, dc09.ACK)
	d.expect("fire", "fire")

	for _, f.Stamp = range []string{"00:00:05,01-01-2000", "00:00:00,00-00-0000"} {
		d.send(f, dc09.ACK)
		d.send(f, dc09.ACK)
		d.advance(24 * time.Hour)
		d.send(f, dc09.ACK)
		d.expect("fire", "fire")
	}
}

func TestAWrongClockIsAFaultButNeverCostsTheAlarm(t *testing.T) {
	d := newDesk(t)
	f := d.skewed(d.frame(keyed, "NFA1"), 9*time.Hour)
	if nak := d.send(f, dc09.NAK); !nak.Time().Equal(d.now) || nak.Encrypted {
		t.Errorf("the NAK is %+v", nak)
	}
	d.expect("fire (FA), zone 1; it may be old, as the panel's clock is 9h0m0s ahead")
	d.expectHealth(keyed, sdk.Degraded, "9h0m0s ahead; set it to UTC")

	d.send(f, dc09.ACK) // This panel cannot mend its clock, and has more to say.
	d.expect()
	d.expectHealth(keyed, sdk.Degraded, "ahead")
	d.send(d.frame(keyed, ""), dc09.ACK)
	d.expectHealth(keyed, sdk.Up, "")

	d.send(d.skewed(d.frame(plain, "NMA1"), -100*24*time.Hour), dc09.ACK)
	d.expect("medical")
	d.expectHealth(plain, sdk.Degraded, "100 days behind")
}

func TestAPanelThatForgetsTheTimeIsHeardAtEveryPress(t *testing.T) {
	d := newDesk(t)
	f := d.frame(keyed, "NPA1")
	for _, pause := range []time.Duration{0, time.Minute, 24 * time.Hour} {
		d.advance(pause)
		f.Stamp = "00:00:05,01-01-2000"
		d.send(f, dc09.NAK)
		d.stored = nil
		d.send(d.skewed(f, 0), dc09.ACK)
		d.expect("panic")
	}
}

func TestTheClockMayBeFortySecondsBehindOrTwentyAhead(t *testing.T) {
	d := newDesk(t)
	d.advance(900 * time.Millisecond)
	for seconds, answer := range map[int]string{-41: dc09.NAK, -40: dc09.ACK, 20: dc09.ACK, 21: dc09.NAK} {
		d.send(d.skewed(d.frame(keyed, ""), time.Duration(seconds)*time.Second), answer)
	}
	d.expect()
}

func TestASilentAccountIsDownUntilItIsHeard(t *testing.T) {
	d := newDesk(t)
	d.advance(time.Minute)
	d.send(d.frame(plain, ""), dc09.ACK)
	d.advance(91 * time.Second)
	d.expectHealth(plain, sdk.Up, "")
	d.expectHealth(keyed, sdk.Down, "since 2026-03-11T12:00:00Z")
	d.advance(time.Minute)
	d.expectHealth(plain, sdk.Down, "every 1m0s")

	d.restart()
	d.advance(time.Second)
	d.expectHealth(plain, sdk.Down, "")
	d.send(d.frame(plain, "NRP"), dc09.ACK)
	d.expectHealth(plain, sdk.Up, "")
}

func TestOnlyThePanelCanKeepItsAccountUp(t *testing.T) {
	d := newDesk(t)
	recorded := d.frame(keyed, "")
	d.send(recorded, dc09.ACK)
	for range 3 {
		d.advance(time.Minute)
		d.send(recorded, dc09.NAK)
		d.sendRaw(d.frame(keyed, "").Encode(nil), dc09.DUH)
	}
	d.expectHealth(keyed, sdk.Down, "3m0s behind")
	d.expectNotice("Refused a heartbeat")
}

func TestAKeyedAccountRefusesClearFramesAndTellsTheOperator(t *testing.T) {
	for _, header := range []string{keyed, "00" + keyed, ""} {
		d := newDesk(t)
		f := d.frame(keyed, "NFA1")
		f.Account = header
		d.sendRaw(f.Encode(nil), dc09.DUH)
		d.expectNotice("Refused a report of fire (FA), zone 1 from account 1234 (TCP 127.0.0.1): it is not encrypted")
	}
}

func TestEitherReadingOfTheKeyIsAnsweredInKind(t *testing.T) {
	d := newDesk(t)
	for _, key := range d.keys {
		ack, _, err := d.sendRaw(d.frame(keyed, "").Encode(key), dc09.ACK).Decrypt([]dc09.Key{key})
		if err != nil || !ack.Time().Equal(d.now) {
			t.Errorf("the ACK is %+v, %v", ack, err)
		}
	}
}

func TestAFrameMovedFromAnotherAccountIsNotAuthentic(t *testing.T) {
	d := newDesk(t)
	f := d.frame("777", "NFA1")
	f.Account = keyed
	d.send(f, dc09.ACK)
	if got := d.expect("the data names account 777")[0]; got.Fields[sdk.FieldAuthentic] != "" {
		t.Errorf("got %+v", got)
	}
}

func TestAnUnlistedAccountIsNeverDropped(t *testing.T) {
	d := newDesk(t)
	d.send(d.frame("beef", "NFA1"), dc09.ACK)
	d.expect("Account BEEF: fire (FA), zone 1; the account is not listed")
	for range 3 {
		d.send(d.frame("beef", ""), dc09.ACK)
		d.sendRaw(d.frame("CAFE", "NFA1").Encode(d.keys[0]), dc09.DUH)
		d.advance(30 * time.Second)
	}
	d.expect("Heartbeat from unlisted account BEEF", "may be an alarm from unlisted account CAFE", "set the account's key")
}

func TestWhatCannotBeReadGoesToTheOperator(t *testing.T) {
	wrongKey, _ := dc09.Keys("sixteen letters!")
	d := newDesk(t)
	unstamped := d.frame(keyed, "NFA1")
	unstamped.Stamp = ""
	for _, c := range []struct {
		raw   []byte
		words string
	}{
		{d.frame(keyed, "NFA1").Encode(wrongKey[0]), "the same key"},
		{unstamped.Encode(d.keys[0]), "data and a timestamp"},
		{d.frame(plain, "fire!").Encode(nil), `"fire!" is not an event`},
		{d.frame("", "NFA1").Encode(nil), "names no account"},
		{d.frame("shop", "NFA1").Encode(nil), "its header"},
		{dc09.Frame{Token: "SCN-S8", Sequence: "0001", Account: plain}.Encode(nil), "SCN-S8"},
	} {
		d.sendRaw(c.raw, dc09.DUH)
		d.expectNotice(c.words)
		d.advance(time.Minute)
	}
	d.send(d.frame(keyed, "NFA1/??"), dc09.ACK)
	if got := d.expect("fire", `unreadable: "??"`); got[0].Fields[sdk.FieldAuthentic] != "" || !got[1].Incomplete {
		t.Errorf("got %+v", got)
	}
}

func TestDamagedFramesAndRepliesGetNoAnswer(t *testing.T) {
	d := newDesk(t)
	f := d.frame(plain, "NFA1")
	for _, raw := range [][]byte{bytes.Replace(f.Encode(nil), []byte("FA"), []byte("BA"), 1), f.Accept(d.now, nil), f.Refuse(), f.CorrectClock(d.now)} {
		d.sendRaw(raw, silence)
	}
	d.expect()
}

func TestAFloodIsBoundedAndSparesListedAccounts(t *testing.T) {
	d := newDesk(t)
	acknowledged := 0
	for n := range 3000 {
		d.from = fmt.Sprint("UDP sender ", n)
		account := fmt.Sprintf("F%04d", n)
		if d.reply(d.frame(account, "NFA1").Encode(nil)).Token == dc09.ACK {
			acknowledged++
		}
		d.reply(d.frame(account, "").Encode(nil))
	}
	if acknowledged != 100 || len(d.stored) != 100+20 || len(d.health) > maxUnlisted+2 {
		t.Errorf("%d were acknowledged, %d stored and %d given a health", acknowledged, len(d.stored), len(d.health))
	}
	d.stored = nil
	d.send(d.frame(plain, "NMA1"), dc09.ACK)
	d.sendRaw(d.frame(keyed, "NPA1").Encode(nil), dc09.DUH)
	d.advance(time.Second)
	d.send(d.frame("F2999", "NFA1"), dc09.ACK)
	d.expect("medical", "panic", "fire")
}

func TestOneSendersFloodSilencesThatSenderAlone(t *testing.T) {
	d := newDesk(t)
	for range 1000 {
		d.send(d.frame(plain, ""), dc09.ACK)
	}
	d.send(d.frame(plain, "NFA1"), silence)
	d.from = "TCP 127.0.0.2"
	d.send(d.frame(plain, "NMA1"), dc09.ACK)
	d.expect("medical")
}

func TestUnlistedAccountPastThoseWithAHealthIsStillHeard(t *testing.T) {
	d := newDesk(t)
	for n := range maxUnlisted + 1 {
		d.now, d.stored = d.now.Add(time.Second), nil
		d.send(d.frame(fmt.Sprintf("F%04d", n), "NFA1"), dc09.ACK)
	}
	d.expect("Account F1000: fire")
	_, last := d.health["F0999"]
	if _, further := d.health["F1000"]; !last || further {
		t.Errorf("the 1,000th has a health: %t, and the next: %t", last, further)
	}
}

func TestTheSameNoticeIsRepeatedOnlyAfterItsPause(t *testing.T) {
	for data, pause := range map[string]time.Duration{"NFA1": time.Minute, "": time.Hour} {
		d := newDesk(t)
		for _, wait := range []time.Duration{0, pause - time.Second, time.Second} {
			d.advance(wait)
			d.reply(d.frame(keyed, data).Encode(nil))
		}
		d.expect("Refused", "Refused")
	}
}

// stalled is a gateway whose store never answers.
type stalled struct{ gateway }

func (stalled) Receive(ctx context.Context, _ sdk.Message) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestFrameThatIsNotStoredInTimeGetsNoAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, began := newDesk(t), time.Now()
		d.receiver.gateway = stalled{d}
		if d.send(d.frame(plain, "NFA1"), silence); time.Since(began) != 15*time.Second {
			t.Errorf("it waited %v", time.Since(began))
		}
	})
}

func TestALimiterForgetsRatherThanGrows(t *testing.T) {
	l := newLimiter(1, time.Hour)
	for n := range 3 * maxLimited {
		if !l.allow(time.Unix(0, 0), fmt.Sprint(n)) || len(l.rested) > maxLimited {
			t.Fatalf("key %d was refused, or makes %d", n, len(l.rested))
		}
	}
}

func FuzzEveryIntactReportReachesSomeone(f *testing.F) {
	f.Add("Nri1/FA1^Hall\n^/??", "X1.5", true)
	f.Add("1110 01 015", "IK\xfcche", false)
	f.Fuzz(func(t *testing.T, data, extra string, sia bool) {
		d := newDesk(t)
		frame := d.frame(plain, "")
		frame.Token, frame.Data, frame.Extras = map[bool]string{true: dc09.SIA, false: dc09.ContactID}[sia], data, []string{extra}
		if reply := d.reply(frame.Encode(nil)); reply.Token == silence || len(d.stored) == 0 {
			t.Errorf("it was answered %q, with %d messages", reply.Token, len(d.stored))
		}
		for _, m := range d.stored {
			if !utf8.ValidString(m.Text) || strings.ContainsAny(m.Text, "\r\n\x1b") || utf8.RuneCountInString(m.Text) > maxText {
				t.Errorf("the text is %q", m.Text)
			}
		}
	})
}

func TestNoAlarmIsLostWhileAKeyIsChanged(t *testing.T) {
	const oldKey = "FFEEDDCCBBAA99887766554433221100"
	readings, _ := dc09.Keys(oldKey)
	for previous, old := range map[config.Secret]dc09.Key{oldKey: readings[0], noKey: nil} {
		d := newDesk(t)
		d.receiver = newReceiver(d, settings{Accounts: map[string]accountSettings{keyed: {Key: testKey, PreviousKey: previous}}}, d.now)
		ack := d.sendRaw(d.frame(keyed, "NFA1").Encode(old), dc09.ACK)
		if _, _, err := ack.Decrypt(readings); ack.Encrypted != (old != nil) || ack.Encrypted && err != nil {
			t.Errorf("the panel cannot read its ACK, %+v: %v", ack, err)
		}
		if fire := d.expect("fire")[0]; (fire.Fields[sdk.FieldAuthentic] != "") != (old != nil) {
			t.Errorf("got %v", fire.Fields)
		}
		d.expectHealth(keyed, sdk.Degraded, "has not taken up its new key")

		d.send(d.frame(keyed, "NPA2"), dc09.ACK)
		d.expect("panic")
		d.expectHealth(keyed, sdk.Up, "")

		d.restart()
		d.sendRaw(d.frame(keyed, "NFA3").Encode(old), dc09.DUH)
		d.expectNotice("Refused")
	}
}

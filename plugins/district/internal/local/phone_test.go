package local

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/district/sim"
	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk"
)

const (
	sato, stranger  = "+819055550101", "+819055550199"
	satoPIN, itoPIN = "739154", "004211"
	heads           = "longest: 2s\nheads: {sato: {pin: 739154, callers: ['+81 90-5555-0101']}, ito: {pin: 004211}}\n"
)

// A caller takes the steps of a call as a phone plugin would.
type caller struct {
	exchange func(context.Context, sdk.Message) (sdk.Reply, error)
	id, from string
}

func (c caller) step(step, field, value string, sound []int16) (sdk.Reply, error) {
	fields := map[string]string{sdk.FieldCall: c.id, sdk.FieldRecording: step, field: value}
	return c.exchange(context.Background(), sdk.Message{ID: c.id + step, From: c.from, Fields: fields, Data: air.PCM(sound)})
}

func (c caller) isLetIn(pin string) bool {
	reply, _ := c.step(sdk.RecordingAsked, sdk.FieldPIN, pin, nil)
	return reply.AlertID != ""
}

func (c caller) say(sound []int16) error {
	_, err := c.step(sdk.RecordingPart, sdk.FieldAirTime, "", sound)
	return err
}

func (c caller) choose(at string) error {
	_, err := c.step(sdk.RecordingChosen, sdk.FieldAirTime, at, nil)
	return err
}

func openSwitchboard(t *testing.T) (o *office, dial func(from string) caller) {
	t.Helper()
	o = openOffice(t, heads+"phone: {plugin: sip}")
	p, calls := newPhone(o.Desk, o.dir), 0
	return o, func(from string) caller {
		calls++
		return caller{p.Receive, fmt.Sprint("call-", calls), from}
	}
}

func TestTwoHeadsAtOnceEachGetTheirOwnRecordingAndABookingOutlivesARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o, dial := openSwitchboard(t)
		first, second, other := dial(sato), dial(stranger), audio.Tone(time.Second, 500)
		if !first.isLetIn(satoPIN) || !second.isLetIn(itoPIN) {
			t.Fatal("a head was refused")
		}
		must(t, first.say(notice[:4000]))
		must(t, second.say(other))
		must(t, first.say(notice[4000:]))
		at := time.Now().Add(3 * time.Hour)
		must(t, first.choose(at.Format("1504")))
		must(t, second.choose(""))
		expectError(t, second.choose(""), "call again")
		expectSound(t, o.queued[1], other)
		o.tell(o.queued[1], air.Started, air.Played)
		o.expectLog("booked: sato, phone 1s", "aired: ito, phone 1s")

		if o.restart(); len(o.queued) != 1 || !o.queued[0].At.Equal(at) {
			t.Fatalf("got %+v", o.queued)
		}
		expectSound(t, o.queued[0], notice)
	})
}

func TestNothingIsAiredWithoutThePINOrInPart(t *testing.T) {
	o, dial := openSwitchboard(t)
	for _, c := range [][2]string{{sato, "739155"}, {sato, ""}, {stranger, satoPIN}, {"", satoPIN}} {
		call := dial(c[0])
		if call.isLetIn(c[1]) || call.say(notice) == nil || call.choose("") == nil {
			t.Errorf("%q got in", c)
		}
	}
	long, silent := dial(sato), dial(sato)
	long.isLetIn(satoPIN)
	must(t, long.say(notice))
	expectError(t, long.say(slices.Repeat(notice, 2)), "raise local.longest")
	expectError(t, long.choose(""), "call again")
	silent.isLetIn(satoPIN)
	expectError(t, silent.choose(""), "nothing was recorded")
	o.expectNothingKept()
}

func TestWrongPINsShutOutStrangersForAWhileButNotAListedHead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o, dial := openSwitchboard(t)
		for range 2 {
			for i := range mostWrongPINs {
				dial(fmt.Sprint(stranger, i)).isLetIn("111111")
			}
			time.Sleep(wrongPINLife - time.Second)
			if dial(stranger).isLetIn(itoPIN) || !dial(sato).isLetIn(satoPIN) {
				t.Error("the lockout is not for strangers alone")
			}
			if time.Sleep(time.Second); !dial(stranger).isLetIn(itoPIN) {
				t.Error("the lockout has not ended")
			}
		}
		o.expectLog(`refused: 5 wrong PINs, last from "` + stranger)
	})
}

func TestKeyedTimeIsTheNextSuchOrNowIfJustPast(t *testing.T) {
	japan := time.FixedZone("JST", 9*3600)
	now := time.Date(2027, 1, 1, 0, 0, 30, 0, japan)
	for keyed, want := range map[string]time.Time{
		"": {}, "0000": {}, "2359": {},
		"0001": time.Date(2027, 1, 1, 0, 1, 0, 0, japan),
		"2358": time.Date(2027, 1, 1, 23, 58, 0, 0, japan),
	} {
		if got, err := airTime(now, keyed); err != nil || !got.Equal(want) {
			t.Errorf("%q gave %v, %v", keyed, got, err)
		}
	}
	for _, keyed := range []string{"730", "2400", "1260", "07:30", "07300"} {
		_, err := airTime(now, keyed)
		expectError(t, err, "key it like 0730")
	}
}

func FuzzAirTime(f *testing.F) {
	f.Add("0730", uint32(0))
	f.Add("-130", uint32(1798761599))
	f.Fuzz(func(t *testing.T, keyed string, seconds uint32) {
		now := time.Unix(int64(seconds), 0).UTC()
		if at, _ := airTime(now, keyed); !at.IsZero() && (at.Format("1504") != keyed || !at.After(now) || at.Sub(now) > 24*time.Hour) {
			t.Errorf("%q at %v gave %v", keyed, now, at)
		}
	})
}

// A phoneLine is a plugin on which Sato calls once.
type phoneLine struct{ sdk.Channel }

func (phoneLine) Close() error { return nil }

var longNotice = audio.Tone(2*time.Second, 300)

func phoneIn(_ context.Context, host *sdk.Host, _ struct{}) (sdk.Channel, error) {
	go func() {
		if c := (caller{host.Exchange, "call", sato}); c.isLetIn(satoPIN) && c.say(longNotice) == nil {
			_ = c.choose("") // The test sees what comes of it.
		}
	}()
	return phoneLine{}, nil
}

func TestPhonedInBroadcastYieldsToUrgentTrafficAndIsThenAiredWhole(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	radio, err := sim.Start()
	must(t, err)
	defer radio.Close()
	var wiring air.Settings
	var settings Settings
	program, _ := os.Executable()
	must(t, decode(radio.Config("chime: none, lead_in: 100ms, tail: 20ms, rest: 100ms"), &wiring))
	must(t, decode(fmt.Sprintf("%sphone: {command: [%q, %s]}", heads, program, phoneArgument), &settings))

	urgent := openOffice(t, "{}").request(Request{File: "notice.wav"})
	urgent.ID, urgent.Priority = "tsunami", 9
	dir, log, events, lines := t.TempDir(), hclog.NewNullLogger(), make(chan air.Event, 16), make(chan string, 16)
	transmitter, err := air.Open(wiring, dir, log, func(e air.Event) { events <- e })
	must(t, err)
	defer transmitter.Close()
	desk, err := Open(ctx, settings, dir, dir, nil, transmitter, log, func(line string) { lines <- line })
	must(t, err)
	defer desk.Close()

	must(t, radio.AwaitKey(ctx, 1))
	transmitter.Queue(urgent)
	for len(lines) == 0 {
		select {
		case e := <-events:
			desk.Observe(e)
		case <-ctx.Done():
			t.Fatal("the centre was told nothing")
		}
	}
	k, err := radio.Await(ctx, 3)
	must(t, err)
	if line := <-lines; !strings.HasPrefix(line, "aired: sato, phone 2s") || k[0].Carries(longNotice) || !k[1].Carries(notice) || !k[2].Carries(longNotice) {
		t.Errorf("the centre was told %q, or the keyings are wrong", line)
	}
}

package terminal

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/nmea"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

var errNoAnswer = errors.New("no answer")

func TestAlarmTakesThePathsThatTheVoiceQualityOrTheSettingCallsFor(t *testing.T) {
	for _, c := range []struct {
		yaml    string
		quality float64
		want    string
	}{
		{"", 1, "voice"}, {"", 0.5, "voice+text"}, {"", 0.1, "text"},
		{"send_by: text", 1, "text"}, {"send_by: voice", 0.1, "voice"}, {"send_by: both", 1, "voice+text"},
		{"copies: prefer", 1, "voice+text"}, {"copies: compare", 0.1, "voice+text"},
	} {
		story(t, c.yaml, func(r *rig) {
			r.lines[voice].Health(sdk.Health{Status: sdk.Up, Quality: &c.quality})
			r.press()
			equal(r, c.yaml+" its paths", r.used(), c.want)
		})
	}
}

func TestAcknowledgedAlarmIsSentOnceWithAFreshFixAndNeverAStaleOne(t *testing.T) {
	story(t, "gps: {device: /dev/null, max_age: 1m}", func(r *rig) {
		r.locate(nmea.Fix{Lat: 35.1, Lon: 139.2})
		r.press()
		alarm := r.expect(voice, envelope.Alarm)
		equal(r, "the place", *alarm.Place, envelope.Place{Lat: 35.1, Lon: 139.2})
		r.acknowledge(voice, alarm)
		r.expectSilence(2 * time.Minute)

		r.press()
		second := r.expect(voice, envelope.Alarm)
		equal(r, "a new alarm with no place", !second.Is(alarm) && second.Place == nil, true)
	})
}

func TestAlarmFallsBackOnTextWhenTheCallFailsOrDrags(t *testing.T) {
	story(t, "", func(r *rig) {
		r.press()
		r.expect(voice, envelope.Alarm)
		r.finish(voice, errNoAnswer)
		r.acknowledge(text, r.expect(text, envelope.Alarm))
		r.expectSilence(time.Minute)

		r.press()
		alarm := r.expect(voice, envelope.Alarm)
		r.expectSilence(patience - time.Second)
		r.advance(2 * time.Second)
		equal(r, "the same alarm", r.expect(text, envelope.Alarm).Is(alarm), true)
	})
}

func TestAlarmIsTriedAcrossRestartsUntilAnAuthenticAcknowledgement(t *testing.T) {
	story(t, "send_by: text", func(r *rig) {
		r.press()
		alarm := r.expect(text, envelope.Alarm)
		r.restart()
		for range 12 {
			equal(r, "the same alarm", r.expect(text, envelope.Alarm).Is(alarm), true)
			r.finish(text, nil)
			r.tell(text, alarm) // Its own echo.
			r.tell(voice, alarm.Acknowledgement(), true)
			r.expectSilence(40 * time.Second)
			r.stop()
			r.advance(15 * time.Minute)
			r.ok(r.change(r.tick))
		}
		r.acknowledge(text, r.expect(text, envelope.Alarm))
		r.restart()
		r.expectSilence(time.Minute)
	})
}

func TestPressPastThoseWaitingIsNotDroppedInSilence(t *testing.T) {
	story(t, "send_by: text", func(r *rig) {
		r.stop()
		var log strings.Builder
		for id := range mostWaiting {
			r.raise(time.Now(), Press{ID: id, At: time.Now().Add(-time.Minute), Code: 100})
		}
		r.log = hclog.New(&hclog.LoggerOptions{Output: &log})
		r.press()
		equal(r, "the alarms waiting", r.Outbox.unacknowledged(), mostWaiting)
		equal(r, "the log says why", strings.Contains(log.String(), "1000 alarms are waiting"), true)
	})
}

func TestFailedExchangesMoveLaterAlarmsToText(t *testing.T) {
	story(t, "", func(r *rig) {
		r.press()
		for range 4 {
			r.expect(voice, envelope.Alarm)
			r.finish(voice, nil) // Answered, but never acknowledged.
			r.advance(10 * time.Second)
		}
		r.acknowledge(text, r.expect(text, envelope.Alarm))
		r.expect(voice, envelope.Alarm)
		r.finish(voice, errNoAnswer)
		r.press()
		equal(r, "its paths", r.used(), "text")
	})
}

func TestRequestIsAnsweredInTheCallAndByTextOnce(t *testing.T) {
	story(t, "copies: compare", func(r *rig) {
		r.press()
		alarm := r.expect(voice, envelope.Alarm)
		r.acknowledge(text, r.expect(text, envelope.Alarm))
		request := r.fromCentre(envelope.Repeat, 1)
		equal(r, "the answer", r.tell(voice, request).Agrees(alarm), true)
		r.acknowledge(text, r.expect(text, envelope.Alarm))
		r.tell(text, request)

		equal(r, "the answer to a garbled acknowledgement", r.tell(voice, alarm.Acknowledgement(), true).Agrees(alarm), true)
		r.acknowledge(voice, alarm)
		r.advance(2 * time.Minute)
		r.tell(text, r.fromCentre(envelope.Repeat, 2))
		r.expectSilence(time.Minute)
	})
}

func TestAlarmTakesTheLineFromATestReport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "")
		r.expect(voice, envelope.Test)
		r.press()
		r.expect(voice, envelope.Alarm)
		equal(r, "aborted", r.aborted, true)
	})
}

func TestTestReportGoesByEachPathOnScheduleThoughTheTerminalRestarts(t *testing.T) {
	story(t, "test_every: 5m", func(r *rig) {
		r.advance(time.Minute)
		r.restart()
		r.expectSilence(4*time.Minute - time.Second)
		r.advance(2 * time.Second)
		r.acknowledge(text, r.expect(text, envelope.Test))
		for range otherTries {
			r.expect(voice, envelope.Test)
			r.finish(voice, errNoAnswer)
			r.advance(10 * time.Second)
		}
		r.expectSilence(4 * time.Minute)
	})
}

func TestNoticeIsActedOnOnceAndOnlyIfAuthenticAndFresh(t *testing.T) {
	story(t, "on_notice: [display]", func(r *rig) {
		notice, stale, early, other := r.fromCentre(envelope.Notice, 1), r.fromCentre(envelope.Notice, 2), r.fromCentre(envelope.Notice, 3), r.fromCentre(envelope.Notice, 4)
		notice.ID, notice.Text, stale.Issued, early.Issued, other.Device = 55555555, "Help is coming.", time.Now().Add(-2*time.Hour), time.Now().Add(time.Hour), 8
		for _, refused := range []envelope.Envelope{stale, early, other} {
			r.tell(text, refused)
		}
		equal(r, "the answer to a garbled notice", r.tell(voice, notice, true).Kind, envelope.Repeat)
		r.expectSilence(2 * time.Minute)
		equal(r, "the number shown", len(r.shown), 0)

		equal(r, "the answer to digits that say nothing", r.tell(voice, notice).Kind, 0)
		r.tell(text, notice)
		equal(r, "the acknowledgement by text", r.expect(text, envelope.Ack).Is(notice), true)
		equal(r, "what is shown", len(r.shown) == 1 && r.wordsOf(<-r.shown) == notice.Text, true)
		r.restart()
		equal(r, "the answer to a repeat", r.tell(voice, notice).Kind, envelope.Ack)
		status, err := Look(r.configFile)
		r.ok(err)
		equal(r, "one notice, shown once", len(r.shown) == 0 && len(status.Notices) == 1, true)
	})
}

func TestNoticeThatIsOlderThanThoseRememberedIsRefusedWithItsCause(t *testing.T) {
	story(t, "on_notice: [display]", func(r *rig) {
		var log strings.Builder
		r.ok(r.change(func(now time.Time) bool {
			r.log, r.Sender.Horizon = hclog.New(&hclog.LoggerOptions{Output: &log}), now
			return false
		}))
		r.tell(text, r.fromCentre(envelope.Notice, 1))
		equal(r, "the log tells why", strings.Contains(log.String(), "cannot be told from a replay"), true)
	})
}

func TestCodeInDigitsIsShownInTheTerminalsOwnWordsAndADrillIsMarked(t *testing.T) {
	story(t, "on_notice: [display]\nnotice_codes: {1: Go to high ground.}", func(r *rig) {
		notice := r.fromCentre(envelope.Notice, 1)
		notice.Code, notice.Drill, notice.Text = 1, true, "Tsunami"
		equal(r, "the answer", r.tell(voice, notice).Kind, envelope.Ack)
		r.tell(text, notice)
		equal(r, "the number shown", len(r.shown), 1)
		equal(r, "the words", r.wordsOf(<-r.shown), "DRILL. This is only a drill.\nGo to high ground.")
	})
}

func TestComparedNoticeWaitsForItsOtherCopyUntilTheDeadline(t *testing.T) {
	story(t, "copies: compare", func(r *rig) {
		notice := r.fromCentre(envelope.Notice, 1)
		notice.Code = 1
		r.tell(text, notice)
		r.restart()
		r.expectSilence(59 * time.Second)
		r.advance(2 * time.Second)
		r.expect(text, envelope.Ack)
	})
}

func TestPressFromTheCommandLineWaitsOnDiskForTheTerminal(t *testing.T) {
	story(t, "", func(r *rig) {
		r.stop()
		press, err := Raise(r.configFile, "Fire", true)
		r.ok(err)
		r.advance(time.Hour)
		r.start()
		alarm := r.expect(voice, envelope.Alarm)
		equal(r, "the alarm", alarm.ID == press.ID && alarm.Code == 110 && alarm.Drill && alarm.Issued.Equal(press.At), true)
		r.acknowledge(voice, alarm)
		r.restart()
		r.expectSilence(time.Minute)
	})
}

func TestNeitherABrokenDiskNorABrokenLogbookStopsAnAlarm(t *testing.T) {
	story(t, "", func(r *rig) {
		r.ok(os.RemoveAll(r.State))
		r.press()
		r.acknowledge(voice, r.expect(voice, envelope.Alarm))

		r.stop()
		r.ok(errors.Join(os.Mkdir(r.State, 0o700), os.WriteFile(filepath.Join(r.State, logbookFile), []byte(`{"outbox": [`), 0o600)))
		r.start()
		r.press()
		r.expect(voice, envelope.Test)
		r.expect(voice, envelope.Alarm)
	})
}

func TestDiskThatHangsDelaysOneAlarmBrieflyAndCatchesUpLater(t *testing.T) {
	story(t, "", func(r *rig) {
		r.stop() // Time stands still in a test while anything waits for the terminal's mutex.
		recovered, began := make(chan struct{}), time.Now()
		r.disk.store = func(name string, content []byte, mode os.FileMode) error {
			<-recovered
			return durable.Write(name, content, mode)
		}
		r.press()
		r.acknowledge(voice, r.expect(voice, envelope.Alarm))
		r.press()
		second := r.expect(voice, envelope.Alarm)
		equal(r, "the delay of both", time.Since(began), diskPatience)

		close(recovered)
		r.advance(diskRetry)
		r.ok(r.change(r.tick))
		r.start()
		equal(r, "the alarm after a restart", r.expect(voice, envelope.Alarm).ID, second.ID)
	})
}

func TestNoticeCommandIsEndedWithItsChildren(t *testing.T) {
	dir := t.TempDir()
	pipe := filepath.Join(dir, "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	terminal := newTerminal(&settings{dir: dir, OnNotice: []string{"sh", "-c", "sleep 600 > pipe & wait"}}, hclog.NewNullLogger())
	terminal.shown <- Notice{}
	ctx, stop := context.WithCancel(t.Context())
	go terminal.showNotices(ctx)
	child, err := os.Open(pipe)
	if stop(); err != nil {
		t.Fatal(err)
	}
	defer child.Close()
	_ = child.SetReadDeadline(time.Now().Add(time.Minute)) // Only against a hang.
	if _, err := io.ReadAll(child); err != nil {
		t.Errorf("its child is still running: %v", err)
	}
}

func TestMistakeInTheConfigGivesItsLineAndCure(t *testing.T) {
	for yaml, cure := range map[string]string{
		"buttons: [{line: 17, event: fire}]":              "active",
		"buttons: [{line: 17, active: low, event: fyre}]": "fire",
		"gps: {device: 'udp://gps'}":                      "tcp://",
		"requests: 8":                                     "the most is 7",
		"send_by: sms":                                    "text",
		"copies: compar":                                  `"compare"`,
	} {
		name := filepath.Join(t.TempDir(), "terminal.yaml")
		err := errors.Join(os.WriteFile(name, []byte(enrolled+yaml), 0o600), Check(t.Context(), name, nil))
		if err == nil || !strings.Contains(err.Error(), "terminal.yaml:6") || !strings.Contains(err.Error(), cure) {
			t.Errorf("%s gave %v", yaml, err)
		}
	}
}

func FuzzNoLogbookStopsAnAlarm(f *testing.F) {
	for _, content := range []string{
		`{"device": 7, "outbox": [{"kind": 1, "legs": {"voice": {"tries": 2}}}]}`, `{"outbox": [null]}`, `{"outbox": [{"kind": 1}]}`, `{"format": 9}`,
		`{"device": 7, "sender": {"messages": [null]}}`, `{"outbox": [{"kind": 1, "legs": {"text": null}}]}`,
	} {
		f.Add([]byte(content))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		s := &settings{Device: 7, Voice: &field.Path{}}
		s.SetDefaults()
		s.State = t.TempDir()
		if err := os.WriteFile(filepath.Join(s.State, logbookFile), content, 0o600); err != nil {
			t.Fatal(err)
		}
		term := newTerminal(s, hclog.NewNullLogger())
		term.recall()
		term.presser(button{Event: 100})(true)
		if err := term.change(term.tick); err != nil || term.Outbox.unacknowledged() == 0 {
			t.Errorf("the press was lost: %v", err)
		}
	})
}

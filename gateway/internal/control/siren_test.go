package control_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const coast = `
channels:
  link: {plugin: scripted}
  sms: {plugin: scripted}
  voice: {plugin: scripted}
policies:
  sirens: {paths: [link, voice, sms], until: confirmed, wait: 10s}
  text: {paths: [sms]}
routes:
  - {name: tsunami, match: {event: Tsunami}, to: ["group:coast"], policy: sirens, signal: Tsunami, priority: 9}
  - {name: faults, match: {kind: fault, event: Siren Fault}, to: ["id:emi"], policy: text}
sirens: {policy: sirens, centre: {link: "127.0.0.1:8473"}}
`

// A sirenUnit is the far end, played by hand.
type sirenUnit struct {
	device
	id     string
	status envelope.Status
}

func sirenStory(t *testing.T, play func(w *world, harbour *sirenUnit)) {
	t.Helper()
	story(t, coast, func(w *world) { play(w, w.install("harbour", "+819055550201", "blow", "tsunami")) })
}

func (w *world) install(id, phone string, patterns ...string) *sirenUnit {
	w.t.Helper()
	must(w.Import(w.ctx, chief, fmt.Appendf(nil, "id,phone,groups\n%s,%s,coast\n", id, phone), control.ImportOptions{}))(w)
	u := &sirenUnit{device: w.enrolAs(id, incident.Siren), id: id, status: envelope.Status{Catalogue: envelope.Digest(patterns), Conditions: envelope.KeepsLink}}
	u.setLink(sdk.Up)
	for i, part := range envelope.ListPatterns(patterns) {
		u.say(u.write(envelope.Envelope{Kind: envelope.Patterns, Code: i, Text: part}))
	}
	return u
}

func (u *sirenUnit) setLink(status sdk.Status) {
	u.w.health("link", sdk.Health{Address: strconv.Itoa(u.number), Status: status})
}

func (u *sirenUnit) write(e envelope.Envelope) envelope.Envelope {
	u.status.Sequence++
	e.Direction, e.Device, e.ID, e.Issued, e.Status = envelope.FromDevice, u.number, int(u.status.Sequence), time.Now(), u.status
	return e
}

// say sends on the link, and returns the centre's answer.
func (u *sirenUnit) say(e envelope.Envelope) string {
	u.w.t.Helper()
	text := must(e.Seal(envelope.Text, u.key))(u.w)
	return u.w.receive("link", sdk.Message{Text: text, Fields: map[string]string{sdk.FieldOnline: "true"}}).Text
}

func (u *sirenUnit) report(command envelope.Envelope, outcome envelope.Outcome, sounded bool) envelope.Envelope {
	if u.status.Conditions &^= envelope.Sounding; outcome == envelope.Started || outcome == envelope.Silent {
		u.status.Conditions |= envelope.Sounding
	}
	return u.write(envelope.Envelope{Kind: envelope.Report, Code: int(outcome), About: command.Stamp(), Text: command.Subject(), Sounded: sounded, Seconds: 420})
}

func (u *sirenUnit) tell(command envelope.Envelope, outcome envelope.Outcome, sounded bool) {
	u.say(u.report(command, outcome, sounded))
}

func (u *sirenUnit) read(a *attempt) envelope.Envelope {
	sealed, _ := envelope.Read(a.Text)
	return u.open(sealed)
}

func (u *sirenUnit) onLink() *attempt { return u.w.expect("link", strconv.Itoa(u.number), "HYG1") }

func (u *sirenUnit) expectCommand(subject string) envelope.Envelope {
	u.w.t.Helper()
	command := u.read(u.onLink().sent())
	equal(u.w, "the command", command.Subject(), subject)
	return command
}

func (u *sirenUnit) expectShown(state string, faults ...string) {
	u.w.t.Helper()
	shown := u.w.Sirens(int64(u.number-1), 1).Items[0]
	var names []string
	for _, fault := range shown.Faults {
		names = append(names, fault.Name)
	}
	if shown.State != state || !slices.Equal(names, faults) {
		u.w.t.Fatalf("%s is shown as %s with %+v, want %s with %q", u.id, shown.State, shown.Faults, state, faults)
	}
}

func tsunami() alert.Request {
	return alert.Request{Template: alert.Template{Text: "Leave the coast", Event: "Tsunami"}}
}

var allSirens = control.Selection{All: true}

func TestSirenIsConfirmedOnlyOnceItHasSounded(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		harbour.expectShown(siren.Idle)
		id := w.send(tsunami())
		command := harbour.expectCommand("tsunami")
		harbour.tell(command, envelope.Received, false)
		w.expectState(id, "id:harbour", delivery.Pending, "")
		harbour.tell(command, envelope.Started, true)
		w.expectState(id, "id:harbour", delivery.Confirmed, "tsunami: sounding")
		harbour.expectShown(siren.Sounding)
		w.expectSilence(time.Minute) // Getting through is no reason for a stop, or for another path.
		harbour.tell(command, envelope.Done, true)
		harbour.expectShown(siren.Idle)
		w.ok(w.Cancel(w.ctx, duty, id, ""))
		w.expectSilence(time.Hour) // It has ended, so there is nothing to stop.
	})
}

func TestEveryPathAndRetryCarriesOneCommandAndNoCallIsMade(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		id := w.send(tsunami())
		first := harbour.onLink()
		first.busy()
		byText := harbour.expectText()
		w.crashFor(time.Minute)
		equal(w, "the retry", harbour.onLink().Text, first.Text)
		equal(w, "the text", byText, harbour.read(first))

		report := harbour.report(byText, envelope.Started, true)
		harbour.text(report)
		w.expectState(id, "id:harbour", delivery.Confirmed, "sms")
		answer := harbour.expectText()
		equal(w, "the answer's subject", answer.About, report.Stamp())
		equal(w, "the answer's time", answer.Stamp().Time().Equal(time.Now()), true)
		w.expectSilence(time.Minute)
	})
}

func TestCommandsAreStampedInTheOrderThatTheyBecameDue(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		later := tsunami()
		later.Start = time.Now().Add(time.Hour).Format(time.RFC3339)
		w.send(later)
		w.lines["link"].die()
		w.lines["sms"].die()
		must(w.PollSirens(w.ctx, duty, allSirens))(w) // It cannot leave until after the stop has been given, in the same instant.
		must(w.StopSirens(w.ctx, duty, allSirens))(w)
		w.send(tsunami())
		w.advance(time.Minute)
		w.lines["link"].open()

		commands := []envelope.Envelope{harbour.read(harbour.onLink()), harbour.read(harbour.onLink()), harbour.read(harbour.onLink())}
		slices.SortFunc(commands, func(a, b envelope.Envelope) int { return int(a.Stamp() - b.Stamp()) })
		equal(w, "their order", commands[0].Subject()+" "+commands[1].Subject()+" "+commands[2].Subject(), "poll stop tsunami")
		equal(w, "the age of the first", time.Since(commands[0].Issued), time.Minute)
		w.advance(59 * time.Minute)
		equal(w, "the scheduled one's age", time.Since(harbour.read(harbour.onLink()).Issued), 0)
	})
}

func TestCancelSendsAStopForThatAlertAloneByEveryPath(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		first := w.send(tsunami())
		command := harbour.expectCommand("tsunami")
		harbour.tell(command, envelope.Started, true)
		update := tsunami()
		update.Replaces = first
		second := w.send(update)
		replacement := harbour.expectCommand("tsunami")
		w.expectSilence(time.Second) // An update never silences its warning.

		w.ok(w.Cancel(w.ctx, duty, second, "false alarm"))
		stopped := []envelope.Stamp{harbour.expectCommand("stop").About, harbour.expectCommand("stop").About}
		slices.Sort(stopped)
		equal(w, "what is stopped", [2]envelope.Stamp(stopped), [2]envelope.Stamp{command.Stamp(), replacement.Stamp()})
		equal(w, "the text", harbour.expectText().Kind, envelope.Stop)
	})
}

func TestAlertThatNeverLeftNeedsNoStopAndNoAcknowledgement(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		w.lines["link"].die()
		w.lines["sms"].die()
		w.ok(w.Cancel(w.ctx, duty, w.send(tsunami()), ""))
		w.lines["link"].open()
		harbour.setLink(sdk.Up)
		w.expectSilence(time.Hour)
		harbour.expectShown(siren.Idle)
	})
}

func TestStartNeedsAnArmingThatIsLiveAndSoundsOnce(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		arm := func() control.Sounding {
			return control.Sounding{Arming: must(w.Arm(w.ctx, duty, "blow", allSirens))(w).Code}
		}
		expectRefusal := func(s control.Sounding) {
			w.t.Helper()
			_, err := w.Start(w.ctx, duty, s)
			w.refused(err, control.Forbidden, "arm")
		}
		lapsed := arm()
		w.expectSilence(time.Minute)
		expectRefusal(lapsed)
		cleared := arm()
		w.ok(w.Disarm(w.ctx, duty))
		expectRefusal(cleared)
		armed := arm()
		expectRefusal(cleared)
		_, err := w.Start(w.ctx, chief, armed)
		w.refused(err, control.Forbidden, "nothing is armed")

		id := must(w.Start(w.ctx, duty, armed))(w).ID
		harbour.tell(harbour.expectCommand("blow"), envelope.Started, true)
		again := must(w.Start(w.ctx, duty, armed))(w)
		equal(w, "the second click", again.Repeat && again.ID == id, true)
		w.expectSilence(time.Minute)
		w.expectAudit("duty", "start sirens", "blow")
		_, err = w.StopSirens(w.ctx, trainee, allSirens)
		w.refused(err, control.Forbidden, "dispatcher")
	})
}

func TestPatternThatAUnitLacksIsRefusedBeforeSending(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		w.install("school", "+819055550202", "blow")
		must(w.Arm(w.ctx, duty, "blow", allSirens))(w)
		_, err := w.Arm(w.ctx, duty, "tsunami", allSirens)
		w.refused(err, control.Invalid, "not a pattern of school")
		_, err = w.Armed(w.ctx, duty)
		w.refused(err, control.NotFound, "nothing is armed")

		id := w.send(tsunami()) // A route's warning still goes to those that can sound it.
		harbour.tell(harbour.expectCommand("tsunami"), envelope.Started, true)
		w.expectState(id, "id:school", delivery.Failed, "no pattern")
		w.expectSilence(time.Hour)
	})
}

func TestNothingButAnArmedOrRoutedLiveSignalSounds(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		id := w.send(drill(tsunami()))
		harbour.tell(harbour.expectCommand("poll"), envelope.Done, false)
		w.expectState(id, "id:harbour", delivery.Delivered, "")

		notice := w.send(order("Water is off", "text", 5, "group:coast", "id:aiko"))
		w.expect("sms", aiko, "Water").sent()
		equal(w, "the warning", strings.Contains(w.alert(notice).Warnings[0], "no signal"), true)

		live := w.send(tsunami())
		harbour.tell(harbour.expectCommand("tsunami"), envelope.Started, true)
		must(w.Correct(w.ctx, duty, live, alert.Request{Template: alert.Template{Text: "It was a mistake"}}))(w)
		stop := harbour.expectCommand("stop")
		harbour.expectText()
		harbour.tell(stop, envelope.Done, false)
		w.expectSilence(time.Hour)
	})
}

func TestFaultsAreShownRaisedAndResetAndNoReplayBringsThemBack(t *testing.T) {
	for outcome, fault := range map[envelope.Outcome]string{
		envelope.Stale: siren.Invalid, envelope.CutShort: siren.CutShort, envelope.Silent: siren.Silent, envelope.OverDuty: siren.Refused,
	} {
		sirenStory(t, func(w *world, harbour *sirenUnit) {
			w.run((*control.Gateway).Watch)
			id := w.send(tsunami())
			report := harbour.report(harbour.expectCommand("tsunami"), outcome, false)
			harbour.say(report)
			w.expectState(id, "id:harbour", delivery.Failed, outcome.String())
			harbour.expectShown(fault, fault)
			w.advance(time.Second)
			text := w.expect("sms", emi, "harbour: "+fault).sent().Text
			equal(w, "whether its age is given", strings.Contains(text, "at 7m0s"), outcome == envelope.Stale)

			harbour.tell(envelope.Envelope{}, 0, false)
			w.ok(w.ResetSirens(w.ctx, duty, allSirens))
			harbour.say(report)
			harbour.expectShown(siren.Idle)
		})
	}
}

func TestSilenceFromAUnitIsShownForWhatItIs(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		w.send(tsunami())
		command := harbour.expectCommand("tsunami")
		w.advance(time.Minute)
		harbour.expectShown(siren.NoAnswer, siren.NoAnswer)
		started := harbour.report(command, envelope.Started, true)
		harbour.say(started)
		w.crashFor(7*time.Minute + 59*time.Second)
		harbour.setLink(sdk.Up)
		harbour.expectShown(siren.Sounding)
		w.advance(time.Second)
		harbour.expectShown(siren.NoEnd, siren.NoEnd)

		harbour.status.Conditions |= envelope.BatteryLow | envelope.LockedOut
		harbour.tell(command, envelope.Done, true)
		harbour.expectShown(siren.LockedOut, siren.LockedOut, "battery low")
		harbour.status.Conditions = envelope.KeepsLink | envelope.Uncommanded
		harbour.tell(envelope.Envelope{}, 0, false)
		w.ok(w.ResetSirens(w.ctx, duty, allSirens))
		harbour.expectShown(siren.Uncommanded, siren.Uncommanded)
		harbour.status.Conditions = envelope.KeepsLink
		harbour.tell(envelope.Envelope{}, 0, false)
		w.ok(w.ResetSirens(w.ctx, duty, allSirens))

		harbour.setLink(sdk.Down)
		harbour.expectShown(siren.LinkDown, siren.LinkDown)
		w.advance(27 * time.Hour)
		harbour.say(started) // A replay is no sign of life.
		harbour.expectShown(siren.Offline, siren.Offline)
	})
}

func TestForgedReplayedAndRevokedReportsCostLittleAndRaiseNoAlarm(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		id := w.send(tsunami())
		command := harbour.expectCommand("tsunami")
		forger := *harbour
		forger.key = envelope.NewKey()
		equal(w, "the answer to a forgery", forger.say(forger.report(command, envelope.Started, true)), "")
		forger.text(forger.report(command, envelope.Started, true))
		w.reply(harbour.phone, "HYG1 AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA.")
		w.expectState(id, "id:harbour", delivery.Pending, "")
		equal(w, "the incidents", len(w.incidents()), 0)

		done := harbour.report(command, envelope.Done, true)
		harbour.say(done)
		for range 100 {
			harbour.text(done)
			w.advance(30 * time.Second)
		}
		equal(w, "the texts spent on replays", len(w.lines["sms"].unnoticed), 20)

		w.ok(w.Revoke(w.ctx, chief, "harbour"))
		equal(w, "the answer to a revoked unit", harbour.say(harbour.write(envelope.Envelope{Kind: envelope.Hello})), "")
	})
}

func TestUseOnSiteIsAuditedOnce(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		report := harbour.report(envelope.Envelope{Kind: envelope.Sound, Text: "blow", Issued: time.Now()}, envelope.Started, true)
		report.OnSite = true
		harbour.say(report)
		before := len(must(w.Audit(w.ctx, 0, 100))(w).Items)
		harbour.say(report)
		w.expectAudit("id:harbour", "use siren on site", "on site, blow: sounding")
		equal(w, "the acts", len(must(w.Audit(w.ctx, 0, 100))(w).Items), before)
	})
}

func TestHeaterPollAndWakeNeedNoArming(t *testing.T) {
	sirenStory(t, func(w *world, harbour *sirenUnit) {
		id := must(w.HeatSirens(w.ctx, duty, control.Heating{Selection: allSirens, Heater: "on", For: "30m"}))(w).ID
		heat := harbour.expectCommand("heater")
		equal(w, "the setting", [2]int{heat.Code, int(heat.Seconds)}, [2]int{envelope.HeatOn, 1800})
		harbour.tell(heat, envelope.Done, false)
		w.expectState(id, "id:harbour", delivery.Confirmed, "heater: done")

		must(w.WakeSirens(w.ctx, duty, control.Selection{To: []string{"id:harbour", "id:aiko"}}))(w)
		equal(w, "what wakes it", harbour.expectText().Kind, envelope.Poll)
		w.expectSilence(time.Minute)
		_, err := w.PollSirens(w.ctx, duty, control.Selection{To: []string{"id:aiko"}})
		w.refused(err, control.Invalid, "holds no siren")
	})
}

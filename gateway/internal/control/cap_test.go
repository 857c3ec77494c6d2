package control_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// everything is the most careless route that can be written.
const everything = policies + `
routes:
  - {name: everything, to: ["group:wardens", "id:chie"], policy: call}
`

// message writes CAP that was sent just now. Edits are pairs of old and new text.
func message(identifier, msgType, refersTo string, edits ...string) string {
	if refersTo != "" {
		refersTo = "<references>met," + refersTo + ",2000-01-01T00:00:00+00:00</references>"
	}
	return strings.NewReplacer(edits...).Replace(fmt.Sprintf(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>%s</identifier><sender>met</sender><sent>%s</sent><status>Actual</status><msgType>%s</msgType><scope>Public</scope>%s
<info><category>Met</category><event>Flood</event><urgency>Immediate</urgency><severity>Severe</severity><certainty>Likely</certainty>
<headline>Bulletin %[1]s</headline><instruction>Go upstairs.</instruction></info></alert>`,
		identifier, time.Now().UTC().Format("2006-01-02T15:04:05-07:00"), msgType, refersTo))
}

func (w *world) takeAs(by access.Actor, options control.CAPOptions, document string) control.Accepted {
	w.t.Helper()
	messages := must(control.ReadCAP([]byte(document)))(w)
	return must(w.SendCAP(w.ctx, by, messages, options))(w)[0]
}

func (w *world) take(document string) control.Accepted {
	w.t.Helper()
	return w.takeAs(access.System("feed", "met"), control.CAPOptions{}, document)
}

func TestWarningThatComesByTwoFeedsIsSentOnce(t *testing.T) {
	story(t, everything, func(w *world) {
		warning := message("1", "Alert", "")
		w.take(warning)
		for _, address := range []string{aiko, ben, chie} {
			w.expect("voice", address, "Bulletin 1. Go upstairs.").confirm()
		}
		equal(w, "repeat", w.takeAs(access.System("feed", "mirror"), control.CAPOptions{}, warning).Repeat, true)
		w.expectSilence(time.Minute)
	})
}

func TestUpdateGoesToTheUnreachedAndToTheReachedOnlyWithNews(t *testing.T) {
	story(t, everything, func(w *world) {
		first := w.take(message("1", "Alert", "")).ID
		w.expect("voice", aiko, "Bulletin 1").confirm()
		w.expect("voice", ben, "Bulletin 1")
		w.expect("voice", chie, "Bulletin 1")

		w.advance(time.Minute)
		second := w.take(message("2", "Update", "1")).ID
		w.expect("voice", ben, "Bulletin 2").confirm()
		w.expect("voice", chie, "Bulletin 2").confirm()
		w.expectState(first, "Ben", delivery.Superseded, second)

		w.expectSilence(time.Minute)
		equal(w, "an Update with no news", w.take(message("3", "Update", "2")).State, alert.Ignored)
		w.expectSilence(time.Minute)

		last := w.take(message("4", "Update", "3", "Severe", "Extreme")).ID
		for _, address := range []string{aiko, ben, chie} {
			w.expect("voice", address, "Bulletin 4").confirm()
		}
		equal(w, "the incident", w.alert(last).Incident, first)
	})
}

func TestUpdateWhoseOriginalWeNeverSawIsNewAndTheOriginalIsThenStale(t *testing.T) {
	story(t, everything, func(w *world) {
		original := message("1", "Alert", "")
		w.advance(time.Minute)
		w.take(message("2", "Update", "1"))
		for _, address := range []string{aiko, ben, chie} {
			w.expect("voice", address, "Bulletin 2").confirm()
		}
		equal(w, "the original", w.take(original).State, alert.Superseded)
		w.expectSilence(time.Minute)
	})
}

func TestCancelStopsTheWholeChainAndStartsNothing(t *testing.T) {
	story(t, everything, func(w *world) {
		w.take(message("1", "Alert", ""))
		w.advance(time.Minute)
		update := w.take(message("2", "Update", "1")).ID
		w.advance(time.Minute)
		w.lines["voice"].unnoticed = nil
		w.take(message("3", "Cancel", "1"))
		w.expectSilence(time.Hour)
		w.expectState(update, "Chie", delivery.Cancelled, "by its issuer")
	})
}

func TestCancelThatArrivesFirstKeepsItsAlertFromStarting(t *testing.T) {
	story(t, everything, func(w *world) {
		warning := message("1", "Alert", "")
		w.advance(time.Minute)
		w.take(message("2", "Cancel", "1"))
		w.crashFor(time.Minute)
		equal(w, "the warning", w.take(warning).State, alert.Cancelled)
		w.expectSilence(time.Hour)
	})
}

func TestNeitherATestNorATraineeCanCancelARealWarning(t *testing.T) {
	story(t, everything, func(w *world) {
		id := w.take(message("1", "Alert", "")).ID
		w.advance(time.Minute)
		w.take(message("2", "Cancel", "1", "Actual", "Test"))
		w.takeAs(trainee, control.CAPOptions{Drill: true}, message("3", "Cancel", "1"))
		equal(w, "the warning", w.alert(id).State, alert.Running)
	})
}

func TestWhatIsNotAPublicWarningReachesNobodyByDefault(t *testing.T) {
	story(t, everything, func(w *world) {
		for _, edit := range [][]string{
			{"Actual", "Test"}, {"Actual", "Exercise"}, {"Actual", "Draft"}, {"Actual", "System"},
			{"Public", "Restricted"}, {"Public", "Private"}, {">Flood<", ">Required Weekly Test<", "Severe", "Minor"},
		} {
			equal(w, edit[1], w.take(message(strings.Trim(edit[1], "<>"), "Alert", "", edit...)).State, alert.Ignored)
		}
		w.expectSilence(time.Hour)
		equal(w, "the number of faults", len(w.Status(w.ctx).Faults), 0)
	})
}

func TestRealAllClearAndMonthlyTestSoundNoWarning(t *testing.T) {
	for _, name := range []string{"us-tsunami-cancellation.xml", "us-ipaws-monthly-test.xml"} {
		document, err := os.ReadFile("../../../../shared/data/cap/" + name)
		sdktest.Need(t, "the shared CAP samples", err)
		story(t, everything, func(w *world) {
			w.crashFor(time.Until(must(control.ReadCAP(document))(w)[0].Sent))
			equal(w, name, w.take(string(document)).State, alert.Ignored)
			w.expectSilence(time.Hour)
		})
	}
}

func TestAllClearStopsTheWarningBeforeIt(t *testing.T) {
	story(t, everything, func(w *world) {
		w.take(message("1", "Alert", ""))
		call := w.expect("voice", aiko, "")
		w.expect("voice", ben, "")
		w.advance(time.Minute)
		w.take(message("2", "Update", "1", "<urgency>", "<responseType>AllClear</responseType><urgency>"))
		equal(w, "the call's cause", call.aborted, sdk.Cancelled)
		w.expectSilence(time.Hour)
	})
}

func areas(circles ...string) string {
	return "<area><areaDesc>Here</areaDesc><circle>" + strings.Join(circles, "</circle><circle>") + "</circle></area></info>"
}

func TestWarningGoesOnAfterATestAPrivateUpdateOrAnAllClearForPartOfIt(t *testing.T) {
	story(t, everything, func(w *world) {
		id := w.take(message("1", "Alert", "", "</info>", areas("35,139 10", "40,141 10"))).ID
		for i, edit := range [][]string{
			{">Flood<", ">Required Monthly Test<"}, {"Public", "Private"}, {">Flood<", ">Flood Lifted<", "</info>", areas("40,141 10")},
		} {
			w.advance(time.Minute)
			warnings := w.take(message(fmt.Sprint("u", i), "Update", "1", edit...)).Warnings
			equal(w, edit[1]+": the warning", w.alert(id).State, alert.Running)
			equal(w, "the operator is told", strings.Contains(strings.Join(warnings, ";"), "goes on"), true)
		}
		w.advance(time.Minute)
		w.take(message("2", "Update", "1", ">Flood<", ">Flood Lifted<", "</info>", areas("35,139 10", "40,141 10")))
		equal(w, "the warning", w.alert(id).State, alert.Superseded)
	})
}

func TestSevereMessageThatOnlyItsWordsHoldBackIsPutBeforeTheOperator(t *testing.T) {
	story(t, everything, func(w *world) {
		for i, event := range []string{"Flooding on the River Test", "Tsunami Drill", "Tsunami Warning Ended"} {
			equal(w, event, w.take(message(fmt.Sprint(i), "Alert", "", ">Flood<", ">"+event+"<")).State, alert.Unrouted)
		}
		w.expectSilence(time.Minute)
		equal(w, "the warning", w.take(message("4", "Alert", "", ">Flood<", ">Flood: all clear not yet given<")).State, alert.Running)
	})
}

func TestPeopleAreNotGivenAnotherAreasInstructions(t *testing.T) {
	story(t, policies+`routes: [{name: floods, match: {event: Flood}, to: ["id:ben"], policy: call}]`, func(w *world) {
		volcano := "<info><event>Volcano</event><severity>Extreme</severity><instruction>Stay indoors.</instruction>" + areas("31,130 10")
		w.take(message("1", "Alert", "", "</info>", areas("35,139 10")+volcano))
		equal(w, "the text", w.expect("voice", ben, "").Text, "Bulletin 1. Go upstairs.")
	})
}

func TestFrequentUpdatesDoNotPutOffEscalation(t *testing.T) {
	story(t, ladders+`  - {name: floods, to: ["id:ben"], policy: anyone}`, func(w *world) {
		w.take(message("0", "Alert", ""))
		for i := 1; i <= 3; i++ {
			w.expect("voice", ben, "")
			if i == 3 {
				w.expectSilence(time.Minute - time.Millisecond)
				w.advance(time.Millisecond)
				w.expect("voice", chie, "Bulletin 2")
				w.expect("voice", dai, "Bulletin 2")
			}
			w.expectSilence(2 * time.Minute)
			w.take(message(fmt.Sprint(i), "Update", fmt.Sprint(i-1)))
		}
		for _, address := range []string{ben, chie, dai} {
			w.expect("voice", address, "Bulletin 3")
		}
		w.expectSilence(time.Minute)
	})
}

func TestStoppingAReplacedAlertIsRefusedWhileItsUpdateGoesOn(t *testing.T) {
	story(t, everything, func(w *world) {
		first := w.take(message("1", "Alert", "")).ID
		w.advance(time.Minute)
		update := w.take(message("2", "Update", "1")).ID
		_, err := w.Correct(w.ctx, duty, first, alert.Request{Template: alert.Template{Text: "False alarm"}})
		w.refused(err, control.Conflict, update)
		w.refused(w.Cancel(w.ctx, duty, first, ""), control.Conflict, update)
		w.ok(w.Cancel(w.ctx, duty, update, ""))
		w.ok(w.Cancel(w.ctx, duty, first, ""))
	})
}

func TestExpiredWarningIsOnlyRecordedUnlessReplayedAsADrill(t *testing.T) {
	story(t, everything, func(w *world) {
		old := message("1", "Alert", "")
		w.crashFor(24 * time.Hour)
		equal(w, "the warning", w.alert(w.take(old).ID).State, alert.Expired)
		w.expectSilence(time.Minute)
		w.takeAs(trainee, control.CAPOptions{Replay: true}, old)
		equal(w, "drill", w.expect("voice", aiko, "DRILL").Drill, true)
	})
}

func withAudio(identifier, content string) string {
	return message(identifier, "Alert", "", "</info>", "<resource><resourceDesc>voice</resourceDesc><mimeType>audio/wav</mimeType><derefUri>"+
		base64.StdEncoding.EncodeToString([]byte(content))+"</derefUri></resource></info>")
}

func TestMessageThatIsSlowToCheckHoldsUpNoOtherAndHeedsACancelThatOvertookIt(t *testing.T) {
	story(t, policies+`routes: [{name: all, to: ["id:ben"], policy: call}]`, func(w *world) {
		slow, state := must(control.ReadCAP([]byte(withAudio("1", longRecording))))(w), make(chan alert.State, 1)
		go func() {
			if accepted, err := w.SendCAP(w.ctx, access.System("feed", "met"), slow, control.CAPOptions{}); err == nil {
				state <- accepted[0].State
			}
			close(state)
		}()
		w.advance(time.Second)
		w.take(message("2", "Alert", ""))
		w.expect("voice", ben, "Bulletin 2").confirm()
		w.take(message("3", "Cancel", "1"))
		w.expectSilence(2 * time.Minute)
		equal(w, "the slow one's state", <-state, alert.Cancelled)
	})
}

func TestEmbeddedAudioIsPlayedAndBrokenAudioFallsBackOnTheText(t *testing.T) {
	story(t, policies+`routes: [{name: all, to: ["id:ben"], policy: call}]`, func(w *world) {
		w.take(withAudio("1", "RIFF....WAVE"))
		audio := w.expect("voice", ben, "").Audio
		played := must(w.lines["voice"].handler.ReadMedia(w.ctx, audio.SHA256, 0, 100))(w)
		equal(w, "the recording", string(played), "RIFF....WAVE")

		warnings := w.take(withAudio("2", "noise")).Warnings
		equal(w, "the recording", w.expect("voice", ben, "Go upstairs").Audio, nil)
		equal(w, "a warning", strings.Contains(strings.Join(warnings, ";"), "spoken instead"), true)
	})
}

func TestWarningReachesOnlyThoseInItsArea(t *testing.T) {
	story(t, policies+`routes: [{name: here, to: [alert-area], policy: text}]`, func(w *world) {
		w.take(message("1", "Alert", "", "</info>", "<area><areaDesc>Town</areaDesc><circle>35.0,139.0 1</circle></area></info>"))
		w.expect("sms", aiko, "")
		w.expect("sms", ben, "")
		w.expectSilence(time.Minute)
	})
}

func TestOurOwnAlertAndItsCancelArePublishedAndNotTakenBackIn(t *testing.T) {
	story(t, everything, func(w *world) {
		request := order("Boil your water & wait.", "text", 5, "id:emi")
		request.Public = true
		id := w.send(request)
		w.expect("sms", emi, "")
		published := must(control.ReadCAP(must(w.Feed(w.ctx))(w)))(w)
		equal(w, "the published text", published[0].Interpret(time.Now()).Texts[0].Body, request.Text)
		equal(w, "its echo", w.take(string(must(w.Published(w.ctx, id))(w))).State, alert.Ignored)

		w.expectSilence(time.Minute)
		must(w.Correct(w.ctx, duty, id, alert.Request{Template: alert.Template{Text: "The water is safe."}}))(w)
		published = must(control.ReadCAP(must(w.Feed(w.ctx))(w)))(w)
		equal(w, "the correction", published[0].Infos[0].Description, "The water is safe.")
		for _, cancel := range published[:2] { // Neither may be taken for a warning.
			equal(w, cancel.Identifier, cancel.MsgType+" "+cancel.References[0].Identifier, "Cancel "+id)
		}
	})
}

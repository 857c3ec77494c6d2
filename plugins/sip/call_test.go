package sip

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/sip/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/dtmf"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

var prompts = builtInPrompts[speech.English]

// wholeScript is as much sound as holds a short message and its question.
const wholeScript = 1500 * time.Millisecond

func expectHeard(t *testing.T, call sim.Call, want ...string) {
	t.Helper()
	if got := sim.Transcribe(call.Heard); !slices.Equal(got, want) {
		t.Errorf("the phone heard %q, want %q", got, want)
	}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	sdktest.Conform(t, Plugin(), func(t *testing.T) sdktest.FarEnd {
		t.Parallel()
		e := exchange(t, sim.Behaviour{})
		return sdktest.FarEnd{
			Config: voiced() + once + "\ntrunk: " + e.URI(), Address: warden, BadAddress: "+819055550199",
			Received: func() (texts []string) {
				for _, call := range e.Calls() {
					texts = append(texts, sim.Transcribe(call.Heard)...)
				}
				return texts
			},
			Stall: func() (string, <-chan struct{}) {
				e.Add("2000", sim.NoAnswer())
				ringing := make(chan struct{})
				go func() {
					defer close(ringing)
					for len(e.Calls()) == 0 && t.Context().Err() == nil {
						time.Sleep(10 * time.Millisecond)
					}
				}()
				return "2000", ringing
			},
		}
	})
}

func TestKeyIsReportedAtOnceAndAcknowledged(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		phone sim.Behaviour
		want  sdk.Result
		reply string
	}{
		"confirm":          {sim.Behaviour{Keys: "1"}, answers['1'], prompts.Confirmed},
		"decline":          {sim.Behaviour{Keys: "2"}, sdk.Result{Receipt: sdk.Delivered, Declined: true}, prompts.Declined},
		"by INFO":          {sim.Behaviour{Keys: "1", ByInfo: true}, sdk.Result{Receipt: sdk.Confirmed}, prompts.Confirmed},
		"by tone":          {sim.Behaviour{Keys: "1", ByTone: true}, sdk.Result{Receipt: sdk.Confirmed}, prompts.Confirmed},
		"first valid wins": {sim.Behaviour{Keys: "5#12"}, sdk.Result{Receipt: sdk.Confirmed}, prompts.Confirmed},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.phone.AfterHearing = wholeScript
			e := exchange(t, c.phone)
			g := gateway(t, e, `from: "+81355550100"`, "key_wait: 30s")
			id := g.Begin(sdk.Attempt{Address: warden, Text: flood})

			early := g.Next(id)
			if early.Final || early.Result.Receipt != c.want.Receipt || early.Result.Declined != c.want.Declined {
				t.Fatalf("the first outcome is %+v", early)
			}
			g.Abort(id, sdk.DoneElsewhere) // As a gateway may, now that the delivery is settled.
			expectResult(t, g, id, c.want.Receipt, early.Result.Detail)
			call := onlyCall(t, e)
			expectHeard(t, call, flood, prompts.Question, c.reply)
			if call.From != "+81355550100" {
				t.Errorf("the caller id is %q", call.From)
			}
		})
	}
}

func TestMessageIsRepeatedAndNoKeyIsOnlySent(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Behaviour{})
	g := gateway(t, e, "repeat: 2", "key_wait: 500ms", "prompts: {de: {question: Eins oder zwei}}")
	id := g.Begin(sdk.Attempt{Address: warden, Text: "Hochwasser", Language: "de-AT"})
	expectResult(t, g, id, sdk.Sent, "answered, no key pressed (voicemail?)")
	expectHeard(t, onlyCall(t, e), "Hochwasser", "Eins oder zwei", "Hochwasser", "Eins oder zwei")
}

func TestHangingUpEarlyIsSaidSo(t *testing.T) {
	t.Parallel()
	g := gateway(t, exchange(t, sim.Voicemail(time.Second)))
	id := g.Begin(sdk.Attempt{Address: warden, Text: strings.Repeat(flood, 200)})
	expectResult(t, g, id, sdk.Sent, "answered, no key pressed (voicemail?); hung up before the message ended")
}

func TestCallWithNoMediaFailsAfterOnePlay(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Behaviour{NoMedia: true})
	_, err := gateway(t, e, "key_wait: 500ms").Send(sdk.Attempt{Address: warden, Text: flood})
	expectError(t, err, sdk.ClassUncertain, "no media")
	expectHeard(t, onlyCall(t, e), flood, prompts.Question)
}

func TestStoppingMidCallHangsUp(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Behaviour{})
	g := gateway(t, e, "key_wait: 1m")
	talking := func(n int) func() bool {
		return func() bool { calls := e.Calls(); return len(calls) > n && len(calls[n].Heard) > 0 }
	}
	id := g.Begin(sdk.Attempt{Address: warden, Text: flood})
	eventually(t, "the call", talking(0))
	g.Abort(id, sdk.Preempted)
	_, err := g.Finish(id)
	expectError(t, err, sdk.ClassUncertain, sdk.Preempted.Error())
	onlyCall(t, e)

	g.Begin(sdk.Attempt{Address: warden, Text: flood})
	eventually(t, "the second call", talking(1))
	g.Restart() // Which fails the test unless the plugin closes in time.
	eventually(t, "the hang-up", func() bool { return e.Calls()[1].Ended })
}

func TestRecordingIsPlayedInPlaceOfText(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		file   []byte
		drill  bool
		heard  []string
		detail string
	}{
		"live":    {sim.Voice("recorded"), false, []string{"recorded"}, ""},
		"drill":   {sim.Voice("recorded"), true, []string{prompts.Drill, "recorded", prompts.Drill}, ""},
		"damaged": {[]byte("OggS"), false, []string{flood}, "the text was spoken, as the recording cannot be played"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := exchange(t, sim.Behaviour{})
			g := gateway(t, e, once)
			result, err := g.Send(sdk.Attempt{Address: warden, Text: flood, Drill: c.drill, Audio: g.AddMedia("audio/wav", c.file)})
			if err != nil || !strings.Contains(result.Detail, c.detail) {
				t.Errorf("got %+v, %v", result, err)
			}
			expectHeard(t, onlyCall(t, e), append(c.heard, prompts.Question)...)
		})
	}
}

func mute(t *testing.T, e *sim.Exchange) *sdktest.Gateway {
	t.Helper()
	return sdktest.Start(t, Plugin(), "listen: 127.0.0.1:0\nspeech: {command: no-such-synthesiser}\n"+once+"\ntrunk: "+e.URI())
}

func expectTone(t *testing.T, call sim.Call, tone []int16) {
	t.Helper()
	onTheLine := func(sound []int16) string {
		return string(audio.MuLaw.Encode(nil, audio.MuLaw.Decode(nil, audio.MuLaw.Encode(nil, sound))))
	}
	if !strings.Contains(onTheLine(call.Heard), onTheLine(tone)) {
		t.Error("the phone did not hear the tone")
	}
}

func TestWithoutSpeechAToneSoundsAndNothingIsConfirmed(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Presses('1', time.Second))
	g := mute(t, e)
	if health := g.AwaitHealth(sdk.Degraded); !strings.Contains(health.Detail, "install it") {
		t.Errorf("health says %q", health.Detail)
	}
	outcome := g.Next(g.Begin(sdk.Attempt{Address: warden, Text: flood}))
	expectError(t, outcome.Err, sdk.ClassPermanent, "only an attention tone")
	call := onlyCall(t, e)
	expectTone(t, call, attentionTone)
	if call.Keys != "1" || outcome.Result.Receipt != 0 {
		t.Errorf("the phone pressed %q, and the result is %+v", call.Keys, outcome.Result)
	}
}

func TestWithoutSpeechARecordingGetsTonesForPrompts(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Behaviour{Keys: "1", AfterHearing: wholeScript})
	g := sdktest.Start(t, Plugin(), "listen: 127.0.0.1:0\nspeech: {command: no-such-synthesiser}\nkey_wait: 1m\ntrunk: "+e.URI())
	id := g.Begin(sdk.Attempt{Address: warden, Audio: g.AddMedia("audio/wav", sim.Voice("recorded"))})
	expectResult(t, g, id, sdk.Confirmed, "pressed 1")
	call := onlyCall(t, e)
	expectHeard(t, call, "recorded")
	expectTone(t, call, questionTone)
	expectTone(t, call, confirmedTone)
}

func TestDrillThatCannotBeMarkedRingsNobody(t *testing.T) {
	t.Parallel()
	e := exchange(t, sim.Behaviour{})
	g := mute(t, e)
	for _, recording := range []*sdk.Media{nil, g.AddMedia("audio/wav", sim.Voice("Evacuate"))} {
		_, err := g.Send(sdk.Attempt{Address: warden, Text: "DRILL: evacuate", Drill: true, Audio: recording})
		expectError(t, err, sdk.ClassPermanent, "this is a drill")
	}
	if calls := e.Calls(); len(calls) > 0 {
		t.Errorf("%d calls were made", len(calls))
	}
}

func TestInspectAudioReadsWhatACallWould(t *testing.T) {
	info, err := InspectAudio(audio.WAV(audio.Silence(1500 * time.Millisecond)))
	if want := (AudioInfo{Seconds: 1.5, Rate: 8000, Channels: 1, Encoding: "pcm16"}); err != nil || info != want {
		t.Errorf("got %+v, %v", info, err)
	}
	if _, err := InspectAudio([]byte("text")); err == nil {
		t.Error("text passed as audio")
	}
}

func keyRecording(t *testing.T, keys string) []byte {
	t.Helper()
	sound, err := dtmf.Generate(keys, 100*time.Millisecond, 150*time.Millisecond)
	must(t, err)
	return audio.WAV(sound)
}

func TestInspectDTMFReadsTheKeys(t *testing.T) {
	if info, err := InspectDTMF(keyRecording(t, "*11D#0")); err != nil || info != (DTMFInfo{Seconds: 1.5, Digits: "*11D#0"}) {
		t.Errorf("got %+v, %v", info, err)
	}
	if _, err := InspectDTMF([]byte("text")); err == nil {
		t.Error("text passed as audio")
	}
}

func TestEchoOfAToneInTheRecordingConfirmsNothing(t *testing.T) {
	t.Parallel()
	g := gateway(t, exchange(t, sim.Behaviour{Echo: true}), once)
	id := g.Begin(sdk.Attempt{Address: warden, Audio: g.AddMedia("audio/wav", keyRecording(t, "1"))})
	expectResult(t, g, id, sdk.Sent, "answered, no key pressed (voicemail?)")
}

func TestSampleIsValid(t *testing.T) {
	sample, err := os.ReadFile("sample.yaml")
	if err == nil {
		err = sdktest.Check(t, Plugin(), string(sample))
	}
	if err != nil {
		t.Fatal(err)
	}
}

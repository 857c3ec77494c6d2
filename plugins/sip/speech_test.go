package sip

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/sip/sim"
	"github.com/hayagane/hayagane/sdk"
)

// shellVoice is a speech command that runs script with a WAV file as $1 and the
// language as $2.
func shellVoice(t *testing.T, script string, wav []byte) (s speech.Settings, file string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "voice.wav")
	if err := os.WriteFile(file, wav, 0o600); err != nil {
		t.Fatal(err)
	}
	return speech.Settings{Command: []string{"sh", "-c", script, "sh", file, speech.LanguagePlaceholder}, Timeout: time.Minute}, file
}

func TestTextIsSpokenOncePerAlertAndReachesOnlyStdin(t *testing.T) {
	s := mustRead(t, "{}")
	var file string
	s.Speech, file = shellVoice(t, `echo "$# $2 $(cat)" >> "$1.log"; test "$2" = en && cat "$1"`, sim.Voice("x"))
	st := newStudio(t.Context(), s, nil, func(speech.Language, error) {})
	const text = "--help $(id) {language}"
	var calls sync.WaitGroup
	for range 20 {
		calls.Go(func() {
			if script, err := st.prepare(t.Context(), sdk.Attempt{Text: text, Language: "en-GB"}); err != nil || script.unspoken != nil {
				t.Errorf("got %v, %v", err, script.unspoken)
			}
		})
	}
	calls.Wait()
	if _, err := st.prepare(t.Context(), sdk.Attempt{Text: "other", Language: "../../voice"}); err != nil {
		t.Fatal(err)
	}
	log, _ := os.ReadFile(file + ".log")
	want := fmt.Sprintf("2 en-gb %[1]s\n2 en %[1]s\n2 en %s\n2 en %s\n2 en %s\n2 en other\n", text, prompts.Question, prompts.Confirmed, prompts.Declined)
	if string(log) != want {
		t.Errorf("the command saw:\n%swant:\n%s", log, want)
	}
}

func TestCacheIsBoundedAndForgetsFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache, long := newSoundCache(t.Context()), make([]int16, maxCachedSamples/2)
		var renderings atomic.Int32
		rendered := func(texts string, failure error) int32 {
			renderings.Store(0)
			for text := range strings.FieldsSeq(texts) {
				_, err := cache.get(t.Context(), soundKey{speech.English, text}, func(context.Context) ([]int16, error) {
					renderings.Add(1)
					return long, failure
				})
				if !errors.Is(err, failure) {
					t.Errorf("%s: got %v", text, err)
				}
			}
			return renderings.Load()
		}
		if n := rendered("a b a c a", nil); n != 3 {
			t.Errorf("rendered %d times, want 3", n)
		}
		if n := rendered("b", nil); n != 1 {
			t.Error("the least recently used sound was kept past the limit")
		}
		if n := rendered("d d", errors.New("broken")); n != 1 {
			t.Errorf("a broken command ran %d times in a row", n)
		}
		time.Sleep(failureMemory)
		if n := rendered("d", nil); n != 1 {
			t.Error("a failure was kept for good")
		}
	})
}

func TestCacheHoldsOnlySoManySoundsHoweverShort(t *testing.T) {
	cache := newSoundCache(t.Context())
	for i := range maxCachedSounds + 1 {
		_, err := cache.get(t.Context(), soundKey{content: fmt.Sprint(i)}, func(context.Context) ([]int16, error) { return []int16{1}, nil })
		must(t, err)
	}
	if len(cache.sounds) != maxCachedSounds || cache.sounds[soundKey{content: "0"}] != nil {
		t.Errorf("it holds %d, or still the oldest", len(cache.sounds))
	}
}

package sip

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/plugins/sip/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

const (
	warden = "+819055550101"
	flood  = "River above four metres"
	// voiceArgument makes the test binary a speech command.
	voiceArgument = "-speak"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == voiceArgument {
		text, _ := io.ReadAll(os.Stdin)
		os.Stdout.Write(sim.Voice(string(text)))
		return
	}
	// Calls spend their time waiting, so many can share a core.
	if err := flag.Set("test.parallel", "12"); err != nil {
		panic(err)
	}
	sdktest.Main(m, Plugin())
}

// voiced is the start of a config that speaks with sim.Voice. The usual words are made
// beforehand: on a busy machine, this program takes longer to start than a caller is
// left waiting for a prompt. They are kept beside it, for go test to remove.
var voiced = sync.OnceValue(func() string {
	program, _ := os.Executable()
	folder, err := os.MkdirTemp(filepath.Dir(program), "voice")
	texts := []string{flood}
	for _, prompt := range reflect.ValueOf(prompts).Fields() {
		texts = append(texts, prompt.String())
	}
	for _, text := range texts {
		if err == nil {
			err = os.WriteFile(filepath.Join(folder, text), sim.Voice(text), 0o600)
		}
	}
	if err != nil {
		panic(err)
	}
	const script = `text=$(cat; echo .); text=$${text%.}; test -f "$1/$text" && exec cat "$1/$text"; printf %s "$text" | "$2" "$3"`
	return fmt.Sprintf("listen: 127.0.0.1:0\nspeech: {command: [sh, -c, %q, sh, %q, %q, %s]}\n", script, folder, program, voiceArgument)
})

func exchange(t testing.TB, wardens sim.Behaviour) *sim.Exchange {
	t.Helper()
	e, err := sim.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	e.Add(warden, wardens)
	return e
}

// gateway starts the plugin with e as its trunk, and further lines of config.
func gateway(t *testing.T, e *sim.Exchange, lines ...string) *sdktest.Gateway {
	t.Helper()
	return sdktest.Start(t, Plugin(), voiced()+"trunk: "+e.URI()+"\n"+strings.Join(lines, "\n"))
}

const once = "repeat: 1\nkey_wait: 500ms"

func eventually(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// onlyCall waits for the exchange's one call to end.
func onlyCall(t *testing.T, e *sim.Exchange) sim.Call {
	t.Helper()
	eventually(t, "the call to end", func() bool { calls := e.Calls(); return len(calls) > 0 && calls[0].Ended })
	calls := e.Calls()
	if len(calls) != 1 {
		t.Fatalf("there were %d calls, want 1", len(calls))
	}
	return calls[0]
}

func expectResult(t *testing.T, g *sdktest.Gateway, id string, want sdk.Receipt, detail string) {
	t.Helper()
	if got, err := g.Finish(id); err != nil || got.Receipt != want || got.Detail != detail {
		t.Fatalf("got %+v, %v; want %v, %q", got, err, want, detail)
	}
}

func expectError(t *testing.T, err error, class sdk.Class, words string) {
	t.Helper()
	if err == nil || sdk.ClassOf(err) != class || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v (%v), want a %v error that says %q", err, sdk.ClassOf(err), class, words)
	}
}

func read(yaml string) (s settings, err error) {
	file, err := config.Parse("config", []byte(yaml))
	if err == nil {
		err = file.Decode(&s)
	}
	return s, err
}

func mustRead(tb testing.TB, yaml string) settings {
	tb.Helper()
	s, err := read(yaml)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

var errDiskFull = errors.New("the disk is full")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ring calls the centre.
func ring(t *testing.T, e *sim.Exchange, from string) *sim.Caller {
	t.Helper()
	caller, err := e.Dial(t.Context(), from, centre)
	must(t, err)
	t.Cleanup(caller.HangUp)
	return caller
}

// listening starts the plugin on a known port, and returns the centre's address there.
func listening(t *testing.T, lines ...string) (g *sdktest.Gateway, uri string) {
	t.Helper()
	address := fmt.Sprint("127.0.0.1:", testport.Take(t))
	g = sdktest.Start(t, Plugin(), strings.Replace(voiced(), "127.0.0.1:0", address, 1)+strings.Join(lines, "\n"))
	return g, "sip:" + centre + "@" + address
}

package mail

import (
	"flag"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/mail/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestMain(m *testing.M) {
	// These tests mostly wait for another process, so several can share a core.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	sdktest.Main(m, Plugin())
}

const (
	centre = "centre@town.example"
	warden = "warden@town.example"
)

// provider has accounts for the centre and the warden.
func provider(t *testing.T) *sim.Server {
	t.Helper()
	server, err := sim.Start(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	server.Account(centre)
	server.Account(warden)
	return server
}

// with adds settings to an account's.
func with(account, settings string) string {
	return strings.TrimSuffix(account, "}") + ", " + settings + "}"
}

// note is a mail from the warden.
func note(text string) []byte {
	return fmt.Appendf(nil, "From: %s\r\nMessage-ID: <always-the-same@town.example>\r\n\r\n%s\r\n", warden, text)
}

func expectTexts(t *testing.T, g *sdktest.Gateway, texts ...string) {
	t.Helper()
	for _, want := range texts {
		if got := g.NextMessage(); got.Text != want {
			t.Fatalf("the gateway got %.100q, want %q", got.Text, want)
		}
	}
}

// textsOf gives line ends as they were on the wire.
func textsOf(mails []sim.Mail) (texts []string) {
	for _, mail := range mails {
		texts = append(texts, strings.ReplaceAll(mail.Text, "\n", "\r\n"))
	}
	return texts
}

// stall makes the server hang at a step until the test ends.
func stall(t *testing.T, server *sim.Server, at sim.Step) <-chan struct{} {
	stalled := make(chan struct{})
	announce := sync.OnceFunc(func() { close(stalled) })
	server.Intercept(func(step sim.Step, _ string) error {
		if step != at {
			return nil
		}
		announce()
		<-t.Context().Done()
		return t.Context().Err()
	})
	return stalled
}

func send(t *testing.T, g *sdktest.Gateway, to, text string) sdk.Result {
	t.Helper()
	result, err := g.Send(sdk.Attempt{Address: to, Text: text})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// eventually is for what announces no change. Its limit is for hangs.
func eventually(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func awaitDetail(t *testing.T, g *sdktest.Gateway, words string) (health sdk.Health) {
	t.Helper()
	eventually(t, "the health to say "+words, func() bool {
		health = g.AwaitHealth(sdk.Degraded, sdk.Down)
		return strings.Contains(health.Detail, words)
	})
	return health
}

func awaitCount(t *testing.T, server *sim.Server, all, unread int) {
	t.Helper()
	eventually(t, fmt.Sprintf("%d mails, %d unread", all, unread), func() bool {
		gotAll, gotUnread := server.Count(centre)
		return gotAll == all && gotUnread == unread
	})
}

// refuse makes the server give an error at a step.
func refuse(server *sim.Server, at sim.Step, err error) {
	server.Intercept(func(step sim.Step, _ string) error {
		if step == at {
			return err
		}
		return nil
	})
}

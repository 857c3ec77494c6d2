package mail

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/hayagane/hayagane/plugins/internal/trust"
	"github.com/hayagane/hayagane/plugins/mail/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestRefusalsHaveTheirClass(t *testing.T) {
	t.Parallel()
	server := provider(t)
	g := sdktest.Start(t, Plugin(), server.Account(centre))
	for _, c := range []struct {
		step     sim.Step
		code     int
		enhanced smtp.EnhancedCode
		want     sdk.Class
	}{
		{sim.Recipient, 450, smtp.EnhancedCode{4, 2, 0}, sdk.ClassRetryable},
		{sim.Recipient, 550, smtp.EnhancedCode{5, 1, 1}, sdk.ClassPermanent},
		{sim.Recipient, 552, smtp.EnhancedCode{5, 2, 2}, sdk.ClassRetryable},
		{sim.Recipient, 530, smtp.EnhancedCode{5, 7, 0}, sdk.ClassRetryable},
		{sim.EndOfData, 451, smtp.EnhancedCode{4, 3, 0}, sdk.ClassRetryable},
		{sim.EndOfData, 554, smtp.EnhancedCode{5, 7, 1}, sdk.ClassPermanent},
		{sim.EndOfData, 550, smtp.EnhancedCode{5, 4, 5}, sdk.ClassRetryable},
	} {
		refuse(server, c.step, &smtp.SMTPError{Code: c.code, EnhancedCode: c.enhanced, Message: "Not today"})
		_, err := g.Send(sdk.Attempt{Address: warden, Text: "Flood"})
		if err == nil || sdk.ClassOf(err) != c.want || !strings.Contains(err.Error(), "Not today") {
			t.Errorf("%d %v gave %v (%s), want %s", c.code, c.enhanced, err, sdk.ClassOf(err), c.want)
		}
	}
	if got := server.Received(warden); len(got) > 0 {
		t.Errorf("the warden has %d mails", len(got))
	}
}

func TestOnlyAnAbortAfterTheFinalDotIsUncertain(t *testing.T) {
	t.Parallel()
	server := provider(t)
	g := sdktest.Start(t, Plugin(), server.Account(centre))
	for step, want := range map[sim.Step]sdk.Class{sim.Recipient: sdk.ClassRetryable, sim.EndOfData: sdk.ClassUncertain} {
		stalled := stall(t, server, step)
		id := g.Begin(sdk.Attempt{Address: warden, Text: "Flood"})
		<-stalled
		g.Abort(id, sdk.Preempted)
		if _, err := g.Finish(id); err == nil || sdk.ClassOf(err) != want {
			t.Errorf("at step %d: got %v, want %s", step, err, want)
		}
	}
}

func TestSilenceAfterTheFinalDotIsUncertain(t *testing.T) {
	t.Parallel()
	server := provider(t)
	g := sdktest.Start(t, Plugin(), with(server.Account(centre), "timeout: 1s"))
	stall(t, server, sim.EndOfData)
	var err error
	eventually(t, "an attempt to get as far as the dot", func() bool {
		_, err = g.Send(sdk.Attempt{Address: warden, Text: "Flood"})
		return sdk.ClassOf(err) == sdk.ClassUncertain
	})
	if !strings.Contains(err.Error(), "silent for 1s") {
		t.Error(err)
	}
}

func TestRefusedLoginTakesTheChannelDownUntilItIsMended(t *testing.T) {
	t.Parallel()
	server := provider(t)
	refuse(server, sim.SMTPLogin, &smtp.SMTPError{Code: 535, Message: "Wrong: " + sim.Password})
	g := sdktest.Start(t, Plugin(), server.Account(centre))
	health := g.AwaitHealth(sdk.Down)
	if !strings.Contains(health.Detail, "check username and password") || strings.Contains(health.Detail+g.Log(), sim.Password) {
		t.Errorf("the health says %q", health.Detail)
	}
	if _, err := g.Send(sdk.Attempt{Address: warden, Text: "Flood"}); err == nil || sdk.ClassOf(err) != sdk.ClassRetryable {
		t.Errorf("sending gave %v", err)
	}
	server.Intercept(nil)
	g.AwaitHealth(sdk.Up)
}

func TestServerThatDiesIsFoundOutByTheNextAttempt(t *testing.T) {
	t.Parallel()
	server := provider(t)
	g := sdktest.Start(t, Plugin(), server.Account(centre))
	send(t, g, warden, "Before")
	server.Close()
	if _, err := g.Send(sdk.Attempt{Address: warden, Text: "After"}); err == nil || sdk.ClassOf(err) != sdk.ClassRetryable {
		t.Errorf("sending gave %v", err)
	}
	g.AwaitHealth(sdk.Down)
}

func TestUntrustedServerGetsNoPassword(t *testing.T) {
	t.Parallel()
	server, other := provider(t), provider(t)
	server.Intercept(func(sim.Step, string) error {
		t.Error("the plugin logged in")
		return nil
	})
	g := sdktest.Start(t, Plugin(), strings.Replace(server.Account(centre), server.CAFile, other.CAFile, 1))
	if health := awaitDetail(t, g, "nor receive"); strings.Count(health.Detail, "cannot be trusted") != 2 {
		t.Errorf("the health says %q", health.Detail)
	}
}

func TestMailsThatLeaveBackToBackShareOneLogin(t *testing.T) {
	t.Parallel()
	const mails = 30
	server := provider(t)
	var logins atomic.Int32
	server.Intercept(func(step sim.Step, _ string) error {
		if step == sim.SMTPLogin {
			logins.Add(1)
		}
		return nil
	})
	var a account
	file, err := config.Parse("config", []byte(server.Account(centre)))
	if err == nil {
		a.roots, err = trust.Roots(server.CAFile)
	}
	if err != nil || file.Decode(&a.settings) != nil {
		t.Fatal("the account cannot be used: ", err)
	}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	o := newOutbox(t.Context(), a, &running) // In this process, as a plugin's next attempt waits in its own.
	for i := range mails {
		if _, err := o.Send(t.Context(), sdk.Attempt{Address: warden, Text: fmt.Sprint("Shelter ", i)}); err != nil {
			t.Fatal(err)
		}
	}
	if got := len(server.Received(warden)); got != mails || logins.Load() != 1 {
		t.Errorf("%d mails arrived after %d logins", got, logins.Load())
	}
}

func TestImageGoesAlongUnlessItWouldStopTheWords(t *testing.T) {
	t.Parallel()
	server := provider(t)
	g := sdktest.Start(t, Plugin(), server.Account(centre))
	small := []byte("\x89PNG\r\n\x1a\nmap")
	for i, image := range [][]byte{small, append(small, make([]byte, sim.LargestMail)...)} {
		result, err := g.Send(sdk.Attempt{Address: warden, Text: "See the map", Image: g.AddMedia("image/png", image)})
		if err != nil {
			t.Fatal(err)
		}
		got, fits := server.Received(warden)[i], i == 0
		attached := bytes.Contains(got.Raw, []byte("image/png")) && bytes.Contains(got.Raw, base64.StdEncoding.AppendEncode(nil, small))
		if got.Text != "See the map" || attached != fits || strings.Contains(result.Detail, "without the image") == fits {
			t.Errorf("an image of %d bytes gave %q and %.600q", len(image), result.Detail, got.Raw)
		}
	}
}

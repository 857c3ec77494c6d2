package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/hayagane/hayagane/internal/testport"
	panel "github.com/hayagane/hayagane/plugins/alarm/sim"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
)

const (
	alarmRoute = `routes: [{name: alarms, match: {kind: alarm}, to: ["hook:desk"]}]` + "\n"
	// A burglary in zone 15 of account 1234.
	contactID = "1234181131010158"
)

func (d desk) incidentCount() int {
	d.t.Helper()
	var page struct{ Items []struct{} }
	_, err := d.Call(d.t.Context(), http.MethodGet, "/v1/incidents?all=true", "", &page)
	d.ok(err)
	return len(page.Items)
}

func TestKillingTheGatewayAtTheKissOffLosesNoAlarmAndItsRepeatsAreNone(t *testing.T) {
	t.Parallel()
	far, channel := hook(t)
	sipPort, dc09Port := testport.Take(t), testport.Take(t)
	d := serve(t, channel+fmt.Sprintf(`
  voice:
    plugin: sip
    config: {listen: "127.0.0.1:%d", speech: {command: []}, incoming: {allow: [127.0.0.1], numbers: {"*": {expect: contact-id}}}}
  panels:
    plugin: alarm
    config: {listen: "127.0.0.1:%d"}
`, sipPort, dc09Port)+alarmRoute)
	d.expect(0, "1 added", "import", d.save("list.csv", "id,name,addresses\nshop,The corner shop,account:1234"))
	receiver := fmt.Sprintf("sip:receiver@127.0.0.1:%d", sipPort)

	plugins, killed := d.plugins(), false
	call, err := exchange.Dial(t.Context(), "", receiver)
	d.ok(err)
	_, _ = exchange.Panel{KissOff: func(string) { // Whether it hears enough of the tone is left to chance.
		d.Kill()
		killed = true
		call.HangUp()
	}}.Send(call, contactID)
	if !killed {
		t.Fatal("no kiss-off began")
	}
	d.await("the plugins to exit", func() bool { return !isRunning(plugins[0]) && !isRunning(plugins[1]) && !isRunning(plugins[2]) })
	d.ok(d.Start(t.Context()))
	d.await("the alarm", func() bool { return len(far.Posts()) > 0 })
	if text := far.Posts()[0].Text; !strings.Contains(text, "Burglary. The corner shop, account 1234, zone 15") {
		t.Errorf("the desk was told %q", text)
	}

	d.ok(d.AwaitChannels(t.Context()))
	_, err = exchange.Panel{}.Report(t.Context(), receiver, contactID)
	d.ok(err)
	d.ok((&panel.Panel{Receiver: fmt.Sprint("127.0.0.1:", dc09Port), Account: "1234"}).ContactID(t.Context(), "1131 01 015"))
	d.expect(0, "panels copy", "incident", "take", "1")
	d.expect(0, "closed: by operator: A cat", "incident", "close", "1", "--note", "A cat")
	if n := d.incidentCount(); n != 1 {
		t.Errorf("%d incidents", n)
	}
}

func TestEnrolledTerminalsPressOutlivesAKillOfTheTerminal(t *testing.T) {
	t.Parallel()
	far, channel := hook(t)
	trunk, err := exchange.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer trunk.Close()
	d := serve(t, channel+fmt.Sprintf(`
  voice:
    plugin: sip
    config: {listen: "127.0.0.1:0", trunk: %q, username: "119", register: true, speech: {command: []},
      incoming: {numbers: {"*": {expect: digits}}}}
alarms: {numbers: {voice: "119"}}
`, trunk.URI())+alarmRoute)
	d.expect(exitFailed, "nobody in the directory", "device", "enrol", "aiko")
	d.expect(0, "1 added", "import", d.save("list.csv", "id,name,phone\naiko,Aiko,090-5555-0101"))
	d.expect(0, "device 1", "device", "enrol", "aiko", "--trunk", trunk.URI(), "--listen", "127.0.0.1:0")
	d.expect(exitFailed, "exists already", "device", "enrol", "aiko")
	d.expect(0, "is good", "field", "alarm", "check")
	written, err := os.ReadFile(filepath.Join(d.Dir, "terminal.yaml"))
	d.ok(err)
	d.save("terminal.yaml", string(written)+`on_notice: [sh, -c, 'echo "notice $NOTICE_CODE" > shown']`)

	d.expect(exitFailed, "NOT BEEN SENT", "field", "alarm", "raise", "fire")
	trunk.Cut("119", true)
	first := d.Command(t.Context(), "field", "alarm")
	d.ok(first.Start())
	d.await("a failed attempt", func() bool { return strings.Contains(d.expect(0, "", "field", "alarm", "status"), "503") })
	d.expect(exitFailed, "stop it first", "field", "alarm", "--config", "terminal.yaml")
	d.ok(first.Process.Kill())
	_ = first.Wait()

	trunk.Cut("119", false)
	second := d.Command(t.Context(), "field", "alarm")
	d.ok(second.Start())
	d.await("the alarm", func() bool { return len(far.Posts()) > 0 })
	if text := far.Posts()[0].Text; !strings.Contains(text, "Fire. Aiko, +819055550101. place unknown") {
		t.Errorf("the desk was told %q", text)
	}
	d.expect(0, "1 confirmed", "send", "--to", "id:aiko", "--code", "42", "Help is coming.")
	d.await("the notice", func() bool {
		shown, _ := os.ReadFile(filepath.Join(d.Dir, "shown"))
		return string(shown) == "notice 42\n"
	})
	d.ok(second.Process.Signal(syscall.SIGTERM))
	d.ok(second.Wait())

	d.expect(0, "key.yaml", "device", "rekey", "aiko")
	d.expect(0, "rekeying", "device", "list", "--json")
	key, err := os.ReadFile(filepath.Join(d.Dir, "key.yaml"))
	d.ok(err)
	d.save("terminal.yaml", string(regexp.MustCompile(`(?m)^key: .*\n`).ReplaceAllLiteral(written, key)))
	third := d.Command(t.Context(), "field", "alarm")
	d.ok(third.Start())
	d.await("the new key's first use", func() bool { return !strings.Contains(d.expect(0, "", "device", "list", "--json"), "rekeying") })
	d.ok(third.Process.Signal(syscall.SIGTERM))
	d.ok(third.Wait())
	d.expect(0, "revoked", "device", "revoke", "aiko")
}

func TestTerminalsSampleChecks(t *testing.T) {
	t.Parallel()
	sample, err := filepath.Abs("../../../plugins/alarm/terminal/sample.yaml")
	d := newDesk(t)
	d.ok(err)
	d.expect(0, "is good", "field", "alarm", "check", "--config", sample)
}

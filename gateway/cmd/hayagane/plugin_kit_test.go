package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func blocksOf(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// The tutorial is run as it is written, but for its two ports.
func TestTutorialDeliversAnAlert(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	page, port := d.text(d.inCheckout("docs/plugin-tutorial.md")), testport.Take(t)
	script := strings.NewReplacer(":8470", fmt.Sprint(":", port), ":9100", fmt.Sprint(":", port+1)).Replace(strings.Join(blocksOf(page, "sh"), ""))
	d.ok(os.Symlink(d.Program, filepath.Join(d.Dir, "hayagane")))
	output, err := os.Create(filepath.Join(d.Dir, "output"))
	d.ok(err)
	defer output.Close()

	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute) // A cold build of gRPC is slow.
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-exc", script+"wait $gateway")
	shell.Dir, shell.Stdout, shell.Stderr, shell.SysProcAttr = d.Dir, output, output, &syscall.SysProcAttr{Setpgid: true}
	shell.Env = append(os.Environ(), "PATH="+d.Dir+":"+os.Getenv("PATH"), "HAYAGANE_SOURCE="+d.inCheckout("."))
	d.ok(shell.Start())
	err = shell.Wait()
	_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // After a failure, its servers are still running.
	printed := d.text(output.Name())
	if err != nil {
		t.Fatalf("%v:\n%s", err, printed)
	}

	for _, promised := range []string{"14 passed, 0 failed, 3 skipped.", `{"received":"River above four metres"}`} {
		if !strings.Contains(page, promised) || !strings.Contains(printed, promised) {
			t.Errorf("both the page and this must have %s\n%s", promised, printed)
		}
	}
	for _, excerpt := range blocksOf(page, "go") {
		if !strings.Contains(d.text(filepath.Join(d.Dir, "pager", "main.go")), excerpt) {
			t.Errorf("the new plugin does not have what the page shows:\n%s", excerpt)
		}
	}
	reference := d.text(d.inCheckout("docs/plugins.md"))
	for _, check := range regexp.MustCompile(`(?m)^(?:ok  |skip)  ([a-z][^:\n]*)`).FindAllStringSubmatch(printed, -1) {
		if !strings.Contains(reference, "| "+check[1]+" |") {
			t.Errorf("docs/plugins.md does not list the check %q", check[1])
		}
	}
}

func TestNodePluginConformsAndDeliversAnAlert(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	folder := d.inCheckout("contrib/node-plugin")
	_, err := exec.LookPath("node")
	sdktest.Need(t, "Node.js", err)
	_, err = os.Stat(filepath.Join(folder, "node_modules"))
	sdktest.Need(t, "what `npm ci` installs in contrib/node-plugin", err)
	plugin := filepath.Join(folder, "plugin.js")
	d.Env = []string{"SIM=" + filepath.Join(folder, "sim.js")}
	d.expect(0, "13 passed, 0 failed", "plugin", "test", "--far-end", `node "$SIM"`, "--", plugin)

	sim := exec.CommandContext(t.Context(), "node", filepath.Join(folder, "sim.js"))
	output, err := sim.StdoutPipe()
	d.ok(err)
	d.ok(sim.Start())
	t.Cleanup(func() { _ = sim.Wait() }) // It was killed.
	var said struct {
		Config   json.RawMessage
		Received string
	}
	lines := json.NewDecoder(output)
	d.ok(lines.Decode(&said))

	d.configure(fmt.Sprintf("channels: {signs: {command: [%q], config: %s}}", plugin, said.Config))
	d.ok(d.Start(t.Context()))
	d.expect(0, "delivered", "send", "--to", "signs:bridge", "橋は通行止め")
	if d.ok(lines.Decode(&said)); said.Received != "橋は通行止め" {
		t.Errorf("the sign shows %q", said.Received)
	}
	d.expect(exitUnreached, `there is no sign "tunnel"`, "send", "--to", "signs:tunnel", "Tunnel closed")
}

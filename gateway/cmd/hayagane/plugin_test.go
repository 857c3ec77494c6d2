package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk/config"
)

const checkout = "../../.."

func (d desk) inCheckout(path string) string {
	d.t.Helper()
	path, err := filepath.Abs(filepath.Join(checkout, path))
	d.ok(err)
	return path
}

func (d desk) text(path string) string {
	d.t.Helper()
	content, err := os.ReadFile(path)
	d.ok(err)
	return string(content)
}

// script writes a program by way of a shell, since a fork in another test could
// hold open a file that we had written, and it could then not be run.
func (d desk) script(name, body string) (sum string) {
	d.t.Helper()
	content := "#!/bin/sh\n" + body + "\n"
	write := exec.Command("sh", "-c", `cat > "$0" && chmod +x "$0"`, filepath.Join(d.Dir, name))
	write.Stdin = strings.NewReader(content)
	d.ok(write.Run())
	return fmt.Sprintf("%x", sha256.Sum256([]byte(content)))
}

func TestNewPluginIsRefusedWithACureAndLeavesNothing(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	sdk := d.inCheckout(".")
	d.expect(1, "lower-case letters", "plugin", "new", `a"b`, "--sdk", sdk)
	d.expect(1, "choose another name", "plugin", "new", "sim", "--sdk", sdk)
	d.expect(1, "must end in /pager", "plugin", "new", "pager", "--sdk", sdk, "--module", "example.org/other")
	d.expect(1, "nothing was written", "plugin", "new", "pager", "--sdk", sdk, "--module", "two words/pager")
	d.expect(1, "not a checkout of Hayagane", "plugin", "new", "pager", "--sdk", ".")
	if left, _ := os.ReadDir(d.Dir); len(left) > 0 {
		t.Errorf("the refusals left %v", left)
	}
	d.expect(1, "exists already", "plugin", "new", d.save("pager", "mine"), "--sdk", sdk)
	if got := d.text(filepath.Join(d.Dir, "pager")); got != "mine" {
		t.Errorf("the file that was there now has %q", got)
	}
	d.Env = []string{"PATH=" + d.Dir}
	d.expect(1, "needs Go", "plugin", "new", "other", "--sdk", sdk)
}

func TestNewPluginRequiresTheSDKOfItsRelease(t *testing.T) {
	for version, published := range map[string]bool{
		"v1.2.3": true, "v1.3.0-rc.1": true, "v0.0.0-20261201000000-0123456789ab": true,
		"(devel)": false, "v1.2.3+dirty": false, "unknown": false,
	} {
		flags, err := new(pluginNewCommand).requirement(version)
		if published != slices.Equal(flags, []string{"-require=" + sdkModule + "@" + version}) || published != (err == nil) {
			t.Errorf("%s gave %q, %v", version, flags, err)
		}
	}
}

func TestDescribeShowsCapabilitiesAndSettings(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	printed := strings.Join(strings.Fields(d.expect(0, "give some with --settings", "plugin", "describe", "webhook")), " ")
	for _, want := range []string{"concurrency a whole number from 1 up to 1000 32", "timeout a duration 10s", "url text required"} {
		if !strings.Contains(printed, want) {
			t.Errorf("%q is not in %q", want, printed)
		}
	}
	settings := d.save("hook.yaml", "url: http://127.0.0.1:9/hunter2\nconcurrency: 7")
	printed = d.expect(0, "", "plugin", "describe", "--json", "--settings", settings, "webhook")
	var got pluginDescription
	d.ok(json.Unmarshal([]byte(printed), &got))
	if c := got.Capabilities; c == nil || c.Concurrency != 7 || c.Highest != "delivered" || !slices.Equal(c.Features, []string{"shared"}) || strings.Contains(printed, "hunter2") {
		t.Errorf("it printed %s", printed)
	}
	d.expect(1, `bad.yaml:2: timeot: unknown key; did you mean "timeout"`, "plugin", "describe", "--settings", d.save("bad.yaml", "url: x\ntimeot: 1s"), "webhook")
}

func TestPluginThatDoesNotStartIsExplainedWithItsLog(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.script("broken", `echo "no module named $WANTED" >&2; exit 1`)
	for _, command := range []string{"describe", "test"} {
		printed := d.expect(1, "no module named grpc", "plugin", command, "--env", "WANTED=grpc", "--", "./broken")
		if !strings.Contains(strings.Join(strings.Fields(printed), " "), "exited before its handshake") {
			t.Errorf("%s printed %s", command, printed)
		}
		d.expect(1, "write ./broken", "plugin", command, "--", "broken")
	}
}

func TestSuiteExplainsAFailureAndNeverPassesOnNothing(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	far, _ := hook(t)
	// A webhook takes any address, so to a far end that has a bad one it is broken.
	farEnd := fmt.Sprintf(`echo '{"config": {"url": %q}, "bad_address": "nobody"}'; cat`, far.URL)
	printed := d.expect(1, "0 passed, 1 failed", "plugin", "test", "--far-end", farEnd, "--only", "hopeless", "webhook")
	for _, want := range []string{"FAIL  calls a hopeless address permanent", `Found: sending to "nobody" must fail as permanent, but succeeded`, "Rule:  A permanent failure"} {
		if !strings.Contains(printed, want) {
			t.Errorf("%q is not in:\n%s", want, printed)
		}
	}
	d.expect(1, `"faults":["sending to`, "plugin", "test", "--json", "--far-end", farEnd, "--only", "hopeless", "webhook")
	d.expect(1, "nothing was checked", "plugin", "test", "--far-end", farEnd, "--only", "awkward", "webhook")
	d.expect(1, "no check has", "plugin", "test", "--far-end", farEnd, "--only", "colour", "webhook")
	d.expect(1, "give them with --settings or --far-end", "plugin", "test", "webhook")
}

func TestPluginGetsOnlyItsOwnSecretsAndRunsOnlyAsPinned(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	far, _ := hook(t)
	sum := d.script("spy", `{ env; echo "$@"; } > "$1"; exec "$PROGRAM" builtin webhook`)
	d.expect(0, sum, "plugin", "describe", "--env", "PROGRAM="+d.Program, "--", "./spy", "seen")

	d.Env = []string{"FIRST=first-secret", "SECOND=second-secret", "SIGNING=signing-secret"}
	const channel = "  %s: {command: [./spy, %[1]s], sha256: '%s', env: {PROGRAM: %q, MINE: '${%s}'}, config: {url: %q, secret: '${SIGNING}'}}\n"
	d.configure("channels:\n" + fmt.Sprintf(channel, "first", sum, d.Program, "FIRST", far.URL) + fmt.Sprintf(channel, "second", sum, d.Program, "SECOND", far.URL))
	d.ok(d.Start(t.Context()))
	d.ok(d.AwaitChannels(t.Context()))
	d.expect(0, "", "send", "--to", "first:warden", "River above four metres")
	for _, name := range []string{"first", "second"} {
		if seen := d.text(filepath.Join(d.Dir, name)); !strings.Contains(seen, "MINE="+name+"-secret") || strings.Count(seen, "-secret") != 1 {
			t.Errorf("%s was started with:\n%s", name, seen)
		}
	}
	d.ok(d.Stop())

	d.script("spy", ": > ran")
	d.expect(1, "does not match its sha256", "check")
	if _, err := os.Stat(filepath.Join(d.Dir, "ran")); err == nil {
		t.Error("the changed program was run")
	}
}

func TestSettingsAreListedDownToWhereTheyRepeat(t *testing.T) {
	type step struct {
		Mode  string `config:"mode" oneof:"on off" help:"What it does."`
		Steps []step `config:"steps"`
	}
	var settings struct {
		Patterns map[string][]step `config:"patterns,required"`
	}
	want := [][]string{
		{"patterns", "names, each with a list, each a block", "required", ""},
		{"patterns.NAME[].mode", "on | off", "", "What it does."},
		{"patterns.NAME[].steps", "a list, each a block", "", ""},
	}
	if got := tabulateSettings(config.Schema(&settings)).rows[1:]; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q", got)
	}
}

func FuzzSettingsOfAnySchema(f *testing.F) {
	f.Add(`{"properties": {"a": {"$ref": "#/definitions/a"}, "b": true}, "definitions": {"a": {"anyOf": [{"$ref": "#/definitions/a"}]}}}`)
	f.Add(`{"required": [[], {}], "properties": {"a": {"type": "array", "items": {"$ref": "#/properties/a"}, "enum": 3}}}`)
	f.Fuzz(func(t *testing.T, schema string) {
		if rows := len(tabulateSettings([]byte(schema)).rows) - 1; rows > maxSettingRows {
			t.Errorf("it has %d rows", rows)
		}
	})
}

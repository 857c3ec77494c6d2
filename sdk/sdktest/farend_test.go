package sdktest

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func TestFarEndThatIsAProgramIsHeardAndAskedToSpeak(t *testing.T) {
	far := RunFarEnd(t, "sh", "-c", `
		echo '{"config": {}, "address": "ops", "stall_address": "slow", "speaks": true}'
		read n; echo '{"received": "津波"}'; echo '{"acknowledged": true}'
		read n; echo '{"stalled": true}'; echo '{"acknowledged": false}'; read n`)
	if first, second := far.Speak(1), far.Speak(2); first != nil || second == nil {
		t.Errorf("speaking gave %v and %v, want only the first acknowledged", first, second)
	}
	if got := far.Received(); !slices.Equal(got, []string{"津波"}) {
		t.Errorf("it received %q", got)
	}
	address, stalled := far.Stall()
	if <-stalled; address != "slow" {
		t.Errorf("it stalls at %q", address)
	}
}

func TestBrokenFarEndIsBlamedAndNotThePlugin(t *testing.T) {
	for script, words := range map[string]string{
		"exit 1":                         "the far end exited before printing its first line",
		"echo Listening":                 `the far end printed "Listening"`,
		`echo '{"place": "ops"}'`:        `unknown field "place"`,
		`echo '{"address": "ops"}'`:      `as an object under "config"`,
		"head -c 2000000 /dev/zero; cat": "limit of 1 MiB",
	} {
		findings := slices.Collect(Examine(t.Context(), Exam{FarEnd: []string{"sh", "-c", script}}))
		if len(findings) != 1 || !strings.Contains(strings.Join(findings[0].Faults, "\n"), words) {
			t.Errorf("%s gave %+v, want one finding with %q", script, findings, words)
		}
	}
}

func FuzzFarLines(f *testing.F) {
	f.Add([]byte(`{"config": {"a": 1}, "speaks": true}` + "\r\n\n" + `{"received": "x"}` + "\n" + `{"stal`))
	f.Fuzz(func(t *testing.T, output []byte) {
		if lines, err := parseFarLines(output); len(lines) > bytes.Count(output, []byte("\n")) || err != nil && lines != nil {
			t.Errorf("%q gave %d lines and %v", output, len(lines), err)
		}
	})
}

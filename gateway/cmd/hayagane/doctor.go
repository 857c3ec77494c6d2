package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/doctor"
	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/plugins/district"
	"github.com/hayagane/hayagane/plugins/gsm"
	"github.com/hayagane/hayagane/plugins/multicast"
	"github.com/hayagane/hayagane/plugins/sip"
	"github.com/hayagane/hayagane/sdk/host"
)

// examineTime bounds one channel's examination.
const examineTime = 2 * time.Minute

var examiners = map[string]checkup.Examiner{
	"district": district.Examine, "gsm": gsm.Examine, "multicast": multicast.Examine, "sip": sip.Examine,
}

type doctorCommand struct{ remote }

func (c *doctorCommand) Run(ctx context.Context) error {
	builtins, err := builtins()
	if err != nil {
		return err
	}
	findings := doctor.Run(ctx, doctor.Options{
		ConfigFile: c.Config, Builtins: builtins, URL: c.URL, Examine: examine,
		Connect: func() (func(context.Context) (control.Status, error), error) { return c.status, c.connect() },
	})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := c.show(findings, func() { sayFindings(findings) }); err != nil {
		return err
	}
	if failed := slices.DeleteFunc(findings, func(f checkup.Finding) bool { return f.Verdict != checkup.Fail }); len(failed) > 0 {
		return fmt.Errorf("%s failed", count(len(failed), "check"))
	}
	return nil
}

func (c *doctorCommand) status(ctx context.Context) (status control.Status, err error) {
	err = c.api.Get(ctx, "/v1/status", &status)
	return status, err
}

func sayFindings(findings []checkup.Finding) {
	width := 0
	for _, f := range findings {
		width = max(width, len(join(" ", f.Channel, f.Check)))
	}
	for _, f := range findings {
		verdict := string(f.Verdict)
		if f.Verdict == checkup.Warn || f.Verdict == checkup.Fail {
			verdict = strings.ToUpper(verdict)
		}
		say("%-7s  %-*s  %s", verdict, width, join(" ", f.Channel, f.Check), f.Detail)
	}
}

// examine runs an examiner in a process of its own, which has the channel's
// folder and variables as the plugin would.
func examine(ctx context.Context, plugin string, spec host.Spec, visit checkup.Visit) (findings []checkup.Finding) {
	if examiners[plugin] == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, examineTime)
	defer cancel()
	input, _ := json.Marshal(visit) // It holds only JSON's own types.
	command := exec.CommandContext(ctx, spec.Command[0], "examine", plugin)
	command.Dir, command.Env, command.Stdin = spec.Dir, append(os.Environ(), spec.Env...), bytes.NewReader(input)
	command.Cancel, command.WaitDelay = func() error { return command.Process.Signal(syscall.SIGTERM) }, 2*time.Second
	output, err := command.Output()
	if err == nil {
		err = json.Unmarshal(output, &findings)
	}
	if err != nil {
		return []checkup.Finding{checkup.Fail.Of("channel", "its examination did not end within %v, or broke off (%v); check its equipment", examineTime, err)}
	}
	return findings
}

// examineCommand is that process.
type examineCommand struct {
	Plugin string `arg:"" enum:"district,gsm,multicast,sip"`
}

func (c *examineCommand) Run(ctx context.Context) error {
	var visit checkup.Visit
	if err := json.NewDecoder(os.Stdin).Decode(&visit); err != nil {
		return err
	}
	findings, err := examiners[c.Plugin](ctx, visit)
	if err != nil {
		findings = []checkup.Finding{checkup.Skipped.Of("channel", "its settings must be mended first")}
	}
	return printJSON(findings)
}

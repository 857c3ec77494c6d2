package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

type pluginTestCommand struct {
	pluginProgram
	FarEnd string `placeholder:"COMMAND" xor:"settings" help:"A shell command that simulates the equipment, and gives the settings. Without one, nothing is sent."`
	Only   string `placeholder:"WORDS" help:"Make only the checks with these words in their names."`
	jsonFlag
}

// Help is shown by --help.
func (*pluginTestCommand) Help() string {
	return "It opens the channel, and throws away what that receives, so keep it from equipment in service.\n\n" +
		"For example: hayagane plugin test --far-end 'node sim.js' -- ./plugin.js"
}

func (c *pluginTestCommand) Run(ctx context.Context) error {
	spec, err := c.spec()
	if err != nil {
		return err
	}
	exam := sdktest.Exam{Plugin: spec, Only: c.Only}
	if c.FarEnd != "" {
		exam.FarEnd = []string{"sh", "-c", c.FarEnd}
	} else if _, refusal, _ := c.check(ctx, spec); refusal != nil { // The first check explains any other fault.
		return fmt.Errorf("%w\nThe plugin needs settings that it accepts; give them with --settings or --far-end", refusal)
	}

	var passed, failed, skipped int
	for finding := range sdktest.Examine(ctx, exam) {
		switch {
		case finding.Faults != nil:
			failed++
		case finding.Skipped != "":
			skipped++
		default:
			passed++
		}
		if err := c.show(finding, func() { sayFinding(finding) }); err != nil {
			return err
		}
	}
	tally := fmt.Sprintf("%d passed, %d failed, %d skipped", passed, failed, skipped)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted: " + tally)
	case failed > 0:
		return errors.New(tally)
	case skipped == 0 && passed == 0:
		return fmt.Errorf("no check has %q in its name; leave out --only to see them all", c.Only)
	case passed == 0:
		return errors.New("nothing was checked: " + tally)
	case c.JSON:
	case c.FarEnd == "":
		say("%s. Nothing was sent; add --far-end to check that too.", tally)
	default:
		say("%s.", tally)
	}
	return nil
}

func sayFinding(f sdktest.Finding) {
	const logLines = 20
	switch {
	case f.Faults != nil:
		say("FAIL  %s", f.Check)
		for _, fault := range f.Faults {
			sayWrapped("      Found: ", fault)
		}
		sayWrapped("      Rule:  ", f.Rule)
		if lines := strings.Split(strings.TrimSpace(f.Log), "\n"); f.Log != "" {
			for _, line := range lines[:min(len(lines), logLines)] {
				say("      | %s", line)
			}
			if len(lines) > logLines {
				say("      | and %s, which --json gives", count(len(lines)-logLines, "more line"))
			}
		}
	case f.Skipped != "":
		say("skip  %s: %s", f.Check, f.Skipped)
	default:
		say("ok    %s", f.Check)
	}
}

func sayWrapped(label, text string) {
	const width = 96
	line := label
	for word := range strings.SplitSeq(text, " ") {
		if len(line) > len(label) && cellsOf(line+word) > width {
			say("%s", line)
			line = pad("", len(label))
		}
		line += word + " "
	}
	say("%s", line)
}

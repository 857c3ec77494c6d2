package sdktest

import (
	"context"
	"iter"
	"strings"

	"github.com/hayagane/hayagane/sdk/host"
)

// An Exam says what [Examine] is to check.
type Exam struct {
	// Plugin says how to start the program. Its Log and Rooms are not used.
	Plugin host.Spec
	// FarEnd is the command of a program as [RunFarEnd] describes, whose config
	// then replaces the Plugin's. Without one, nothing is sent.
	FarEnd []string
	// Only, where set, leaves out the checks that do not have it in their names.
	Only string
}

// A Finding is how one check went. It passed if it has no Faults and was not Skipped.
type Finding struct {
	// Check is the check's name.
	Check string `json:"check"`
	// Rule says what the contract asks here, and why.
	Rule string `json:"rule"`
	// Faults say what the plugin did instead.
	Faults []string `json:"faults,omitempty"`
	// Skipped says why the check could not be made.
	Skipped string `json:"skipped,omitempty"`
	// Log is what the plugin and the far end logged, if there are Faults.
	Log string `json:"log,omitempty"`
}

// Examine is [Conform] for any program, outside a Go test. It also checks what
// [sdk.Serve] does for a plugin in Go: the handshake, pings and exiting with the
// gateway. It stops early if the program does not start, or when ctx ends.
//
// What the plugin receives is acknowledged and thrown away, so keep it from
// equipment that is in service.
func Examine(ctx context.Context, exam Exam) iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		var farEnds farEnds
		for i, check := range checks {
			if !strings.Contains(check.name, strings.ToLower(exam.Only)) {
				continue
			}
			finding := try(ctx, func(tb reporter) { exam.run(tb, check, &farEnds) })
			finding.Check, finding.Rule = check.name, check.rule
			if ctx.Err() != nil || !yield(finding) || i == 0 && finding.Faults != nil {
				return
			}
		}
	}
}

func (e Exam) run(tb reporter, c check, farEnds *farEnds) {
	if e.FarEnd == nil && c.lacks != nil {
		tb.Skipf("it needs a far end")
	}
	far := farEnds.next(tb, c, func() FarEnd {
		if e.FarEnd == nil {
			return FarEnd{raw: e.Plugin.Config}
		}
		return runFarEnd(tb, e.FarEnd)
	})
	e.Plugin.Config = far.raw
	c.run(tb, e.Plugin, far)
}

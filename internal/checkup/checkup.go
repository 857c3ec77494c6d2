// Package checkup is what `hayagane doctor` and the built-in plugins share.
//
// An [Examiner] tries a channel's equipment without alerting anyone, changing
// anything that lasts, or taking what another program may be using.
package checkup

import (
	"context"
	"fmt"

	"github.com/hayagane/hayagane/sdk/config"
)

// A Verdict is how one check came out.
type Verdict string

// The verdicts. Only Fail makes the command fail.
const (
	OK      Verdict = "ok"
	Skipped Verdict = "skipped"
	Warn    Verdict = "warn"
	Fail    Verdict = "fail"
)

// A Finding is the result of one check.
type Finding struct {
	Check string `json:"check"`
	// Channel is empty for a check of the gateway or its machine.
	Channel string  `json:"channel,omitempty"`
	Verdict Verdict `json:"verdict"`
	// Detail gives the cause and, after a semicolon, the cure.
	Detail string `json:"detail"`
}

// Of returns a finding with this verdict.
func (v Verdict) Of(check, format string, args ...any) Finding {
	return Finding{Check: check, Verdict: v, Detail: fmt.Sprintf(format, args...)}
}

// A Visit is what an examiner is told.
type Visit struct {
	Config config.Raw
	// Language is the gateway's, for texts that name none.
	Language string
	// Running is set unless it is certain that no gateway runs this config here.
	Running bool
	// Shared is set if gateways on other machines may have the same equipment.
	Shared bool
	// Taken maps each [Port] that another channel's settings name to that channel.
	Taken map[string]string
}

// An Examiner runs in the config file's folder. Its error is a fault in the settings.
type Examiner func(context.Context, Visit) ([]Finding, error)

package dispatch

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sms"
)

// Limits are the operator's bounds on one channel.
type Limits struct {
	Rate Rate `config:"rate"`
	// Lines lowers the plugin's own limit on attempts at once, unless it is 0. It is for all nodes together.
	Lines int `config:"lines" min:"1" max:"10000"`
	// PreemptFrom is the least priority that takes a busy line; 10 for none.
	PreemptFrom int `config:"preempt_from" min:"1" max:"10"`
}

// A Rate spaces attempts evenly. The zero value is no limit.
type Rate struct{ Interval time.Duration }

// rateSlack is how much lateness is made up for, so that slow timers do not
// lower the rate. Beyond it nothing is saved up for a burst.
const rateSlack = 5 * time.Millisecond

// UnmarshalText reads a count and a unit, such as 50/s, 6/min or 100/h.
func (r *Rate) UnmarshalText(text []byte) error {
	count, unit, _ := strings.Cut(strings.ToLower(strings.ReplaceAll(string(text), " ", "")), "/")
	period := map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "second": time.Second,
		"m": time.Minute, "min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hour": time.Hour,
	}[unit]
	n, err := strconv.ParseFloat(count, 64)
	if err != nil || period == 0 || !(n >= 0.01 && n <= 1e6) {
		return fmt.Errorf("%q is not a rate; write it like 50/s, 6/min or 100/h, with a count from 0.01 to 1000000", text)
	}
	r.Interval = time.Duration(float64(period) / n)
	return nil
}

// after returns the slot that follows one used at now.
func (r Rate) after(slot, now time.Time, units int) time.Time {
	if r.Interval == 0 {
		return time.Time{}
	}
	if now.Sub(slot) > rateSlack {
		slot = now
	}
	return slot.Add(time.Duration(units) * r.Interval)
}

// burst is the most attempts that can be due at one moment.
func (r Rate) burst() int {
	if r.Interval == 0 {
		return math.MaxInt
	}
	return int(rateSlack/r.Interval) + 1
}

// heed pauses the channel's queue if err says that it is going too fast. Its
// bounds keep a plugin from spinning the engine, or stopping the channel for good.
func (q *queue) heed(now time.Time, err error) {
	const shortest, longest = 10 * time.Millisecond, time.Hour
	if until := now.Add(min(max(sdk.RestOf(err), shortest), longest)); sdk.IsThrottled(err) && until.After(q.NextSlot) {
		q.NextSlot = until
	}
}

// Units returns what one attempt with this text counts for against a rate.
func Units(caps sdk.Capabilities, text string) int {
	if caps.SMS {
		return sms.Segments(text)
	}
	return 1
}

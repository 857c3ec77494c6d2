package reconcile

import (
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

// Mode is how two copies become one message.
type Mode string

// The modes.
const (
	// First acts on the first authentic copy.
	First Mode = "first"
	// Prefer waits a while for the trusted path's copy.
	Prefer Mode = "prefer"
	// Compare acts when both paths' copies agree.
	Compare Mode = "compare"
)

// A Rule is set alike at both ends. It can be read by package config.
type Rule struct {
	// Mode says which copies are waited for.
	Mode Mode `config:"copies" oneof:"first prefer compare"`
	// Trust is the path that Prefer waits for, and that Compare falls back on.
	Trust envelope.Form `config:"trust" oneof:"text voice"`
	// Wait is Prefer's. With Restart, it begins again at each copy.
	Wait    time.Duration `config:"wait" min:"1s" max:"10m"`
	Restart bool          `config:"restart"`
	// Requests is how many times in a row the copies are asked for again.
	Requests int `config:"requests" min:"1" max:"7"`
	// Deadline bounds all waiting, from the first copy.
	Deadline time.Duration `config:"deadline" min:"1s" max:"10m"`
}

// SetDefaults makes the default rule.
func (r *Rule) SetDefaults() {
	*r = Rule{Mode: First, Trust: envelope.Text, Wait: 30 * time.Second, Requests: 3, Deadline: time.Minute}
}

// BothPaths reports whether a sender must use both paths at once.
func (r Rule) BothPaths() bool { return r.Mode != First }

// Package host runs channel plugins: it is the gateway's end of the contract,
// and any other program's that needs a channel.
//
// It trusts a plugin with nothing. One that crashes, freezes or ignores an
// abort is killed and started again, and every attempt handed to it gets
// exactly one final [Outcome] whatever happens. What to send, and when to try
// again, is left to the caller. Start at [Supervise].
package host

import (
	"context"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

// A Spec says how to start one channel.
type Spec struct {
	// Channel is the operator's name for it.
	Channel string
	// Command is the program and its arguments.
	Command []string
	// SHA256 pins the program, in hex, but no file that its arguments name. It is
	// checked at every start.
	SHA256 string
	// Dir is the working folder.
	Dir string
	// Env holds NAME=value pairs. Of the host's own environment a plugin sees
	// only PATH, HOME, TMPDIR and the locale, time zone and CA settings.
	Env []string
	// Config is the channel's own block, with its secrets filled in.
	Config config.Raw
	// Log takes the plugin's lines and the host's; nil discards them.
	Log hclog.Logger
	// Rooms are shared by the channels that are to hear each other.
	Rooms *Rooms
}

func (s Spec) logger() hclog.Logger {
	if s.Log == nil {
		return hclog.NewNullLogger()
	}
	return s.Log
}

// A Description is what a plugin says of itself, with defaults filled in.
type Description struct {
	// Plugin is its own name, which the operator's for the channel need not be.
	Plugin string
	// WaitingRoom is how many attempts it takes beyond Concurrency. Those that find no line
	// within 100 ms end as throttled.
	WaitingRoom int
	// Schema is the JSON Schema of its config, unchecked, or nil if it gives none. It
	// is large, so it is left out where a Description is stored.
	Schema []byte `json:"-"`
	sdk.Capabilities
}

// A Line takes attempts for a running plugin. Its methods never block.
type Line interface {
	// Send hands over an attempt; the caller keeps within Concurrency and WaitingRoom, and
	// open attempts' IDs apart. The final outcome may be told before it returns.
	Send(attempt sdk.Attempt)
	// Abort asks for an attempt to stop, if it is still running.
	Abort(attemptID string, cause sdk.Cause)
}

// An Outcome is news of one attempt.
type Outcome struct {
	// AttemptID is the ID that was given to [Line.Send].
	AttemptID string
	// Final is false for progress.
	Final bool
	// Result has no higher receipt than the plugin declared.
	Result sdk.Result
	// Err has a class; see [sdk.ClassOf].
	Err error
	// Lost means that the plugin went away first, so the attempt may or may not
	// have left. Err says what became of the plugin.
	Lost bool
}

// Events are told in order, and must return without waiting for the plugin.
type Events interface {
	// Opened starts a life of the plugin.
	Opened(line Line, description Description)
	// Closed ends a life, or a failed start. Lost outcomes follow it.
	Closed(reason error)
	// Health replaces the last about the same address.
	Health(health sdk.Health)
	// Outcome tells of an attempt's progress, or of its end.
	Outcome(outcome Outcome)
}

// Services answer a plugin's requests, concurrently. Those that store something
// return once it is on disk. See [sdk.Host] for their meaning.
type Services interface {
	// Receive stores an inbound message, once for each ID.
	Receive(ctx context.Context, message sdk.Message) (sdk.Reply, error)
	// Report stores a late receipt.
	Report(ctx context.Context, report sdk.Report) error
	// ReadMedia returns up to limit bytes from offset, and none at the end.
	ReadMedia(ctx context.Context, sha256 string, offset int64, limit int) ([]byte, error)
	// LoadState returns the channel's state under keys that start with prefix.
	LoadState(ctx context.Context, prefix string) (map[string][]byte, error)
	// SaveState sets a key, or deletes it if value is empty.
	SaveState(ctx context.Context, key string, value []byte) error
}

// A Caller is a [Handler] that makes area calls.
type Caller interface {
	// Respond stores someone who has answered; see [sdk.Host.Respond].
	Respond(ctx context.Context, responder sdk.Responder) error
}

// A Handler is the program that a plugin works for.
type Handler interface {
	Events
	Services
}

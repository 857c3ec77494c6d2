package dispatch

import (
	"context"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/host"
)

// Settings may be replaced while the engine runs.
type Settings struct {
	Channels map[string]ChannelSettings
	Phrases  alert.Phrasebooks
	// Canonical turns a sender's address into the form that attempts use.
	Canonical func(address string) string
	// Identify says who has a CHANNEL:ADDRESS, and leaves their ways empty.
	Identify func(address string) delivery.Recipient
	Desk     Desk
	// TalkLimit is the longest turn in a talk group.
	TalkLimit time.Duration

	// Reread is called in a turn with what other nodes have announced, or with nil when anything may have changed.
	Reread func(t *Turn, subjects []string)
	// CatchUp is called, outside any turn, for another node's [Engine.Settle].
	CatchUp func(context.Context) error
	// Regrouped is called when the other nodes or their channels have changed.
	Regrouped func()
}

// ChannelSettings say how and where a channel runs.
type ChannelSettings struct {
	Limits
	// Withdraws is known even while the plugin is not running.
	Withdraws bool
	// Away is set if only other nodes may run it, and Sole if only one node at a time may.
	Away, Sole bool
}

// A Desk deals with emergency calls and devices, within the engine's turns.
type Desk interface {
	// Receive is shown each new message first, and reports whether it took it.
	// It may change what is about to be stored.
	Receive(t *Turn, given sdk.Message, stored *store.Message) (reply sdk.Reply, taken bool)
	// Confirmed says that someone has confirmed an alert about an incident.
	Confirmed(t *Turn, record *alert.Record, by delivery.Recipient)
	// Await says that a command to a siren is due, or that it never left after all.
	Await(t *Turn, command envelope.Envelope, awaited bool)
	// WaysTo returns every way by which a stop can reach a siren, all at once.
	WaysTo(target string) []delivery.Way
	// SetBack says that the clock was set back, which must put nothing off.
	SetBack(t *Turn)
}

// Configure replaces the settings from the next turn on.
func (e *Engine) Configure(settings Settings) {
	e.Rooms.Moderate(settings.TalkLimit, func(turn host.Turn) { e.post(func(t *Turn) { t.spoke(turn) }) })
	e.mu.Lock()
	defer e.mu.Unlock()
	e.settings = settings
	for name := range settings.Channels {
		c := e.ensureChannel(name)
		c.seat(c.seated)
	}
	e.summoned = true
	e.poke()
}

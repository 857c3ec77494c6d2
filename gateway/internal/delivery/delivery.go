// Package delivery decides what happens next to one alert for one recipient.
//
// It reads no clock and performs no I/O. Callers store each new state together
// with its actions before acting, so a crash may repeat an attempt but cannot
// lose one. Events may come twice, late or out of order.
//
// Choosing recipients belongs to package routing, and choosing whose turn it is
// on a channel to package dispatch. Start at [Delivery.Step].
package delivery

import (
	"encoding/json"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

// State is where a delivery stands. Every state but Pending is an end, though a
// late answer can still upgrade Failed and Expired.
type State string

// The states. Sent, Delivered and Confirmed mean that the policy got the
// receipt of that name, which it asked for.
const (
	Pending    State = "pending"
	Sent       State = "sent"
	Delivered  State = "delivered"
	Confirmed  State = "confirmed"
	Declined   State = "declined"
	Failed     State = "failed"
	Expired    State = "expired"
	Cancelled  State = "cancelled"
	Superseded State = "superseded"
)

// Succeeded reports whether the policy got what it asked for.
func (s State) Succeeded() bool { return s == Sent || s == Delivered || s == Confirmed }

// A Recipient is someone to reach, with every way that policy gives to do so.
type Recipient struct {
	// Target names them as a target would, such as "id:tanaka".
	Target   string `json:"target"`
	Name     string `json:"name,omitempty"`
	Language string `json:"language,omitempty"`
	Ways     []Way  `json:"ways,omitempty"`
	// Until, where set, replaces the policy's for this recipient.
	Until sdk.Receipt `json:"until,omitempty"`
	// Device is the number of an enrolled device, which is sent envelopes.
	Device int `json:"device,omitempty"`
	// Siren is set if that device is one.
	Siren bool `json:"siren,omitempty"`
	// Call is set on the recipient that stands for an area call.
	Call *Call `json:"call,omitempty"`
	// Chair is set on the dispatcher of the alert's talk group.
	Chair bool `json:"chair,omitempty"`
	// Refusal is why it has no ways, where that is not for want of an address.
	Refusal string `json:"refusal,omitempty"`
}

// Erased is the target of someone who has been erased, to whom nothing more can be sent.
const Erased = "erased"

// A Call is for whoever is in an area, which is GeoJSON.
type Call struct {
	Area       json.RawMessage   `json:"area"`
	Parameters map[string]string `json:"parameters,omitempty"`
}

// A Way is one address on one channel. Ways of one stage start together, and
// stages start in order.
type Way struct {
	Channel string `json:"channel"`
	Address string `json:"address"`
	Stage   int    `json:"stage,omitempty"`
	// Lead is how long before the alert's start the channel can take it.
	Lead time.Duration `json:"lead,omitempty" doc:"In nanoseconds."`
}

// A Delivery is one alert for one recipient, across all paths. [Stored] says how
// it is kept.
type Delivery struct {
	Target   string      `json:"target"`
	Name     string      `json:"name,omitempty"`
	Language string      `json:"language,omitempty"`
	Until    sdk.Receipt `json:"until,omitempty"`
	Device   int         `json:"device,omitempty"`
	Siren    bool        `json:"siren,omitempty"`
	Call     *Call       `json:"call,omitempty"`
	Chair    bool        `json:"chair,omitempty"`
	// Answers is the number of the call that brought this recipient in, if one did.
	Answers int   `json:"answers,omitempty"`
	State   State `json:"state"`
	// Reason says why it ended.
	Reason string `json:"reason,omitempty"`
	// Receipt is the best on any path. It never moves backwards.
	Receipt sdk.Receipt `json:"receipt,omitempty"`
	// Exposed is set once an attempt has left, or may have.
	Exposed  bool    `json:"exposed,omitempty"`
	Paths    []Path  `json:"paths"`
	Timeline []Entry `json:"timeline"`
}

// A Path is a way, and how far it has got.
type Path struct {
	Way
	Phase   Phase       `json:"phase,omitempty"`
	Receipt sdk.Receipt `json:"receipt,omitempty"`
	// Note is the latest word on this path, for the delivery's reason.
	Note string `json:"note,omitempty"`
	// Tries numbers the attempts. Only Failures count against the policy, and
	// Losses are those that a crash cut off.
	Tries    int `json:"tries,omitempty"`
	Failures int `json:"failures,omitempty"`
	Losses   int `json:"losses,omitempty"`
	// WaitUntil is when this path stops holding back the next stage.
	WaitUntil time.Time `json:"wait_until,omitzero"`
	// RestUntil is when a resting path is queued again.
	RestUntil time.Time `json:"rest_until,omitzero"`
	// Aborting is why the running attempt was asked to stop.
	Aborting sdk.Cause `json:"aborting,omitempty"`
	// Parts holds the carrier's references for the last attempt that gave any.
	Parts map[string]sdk.Receipt `json:"parts,omitempty"`
	// Facts are the channel's latest words beside the receipt, by their subject.
	Facts map[string]string `json:"facts,omitempty"`

	// Place in the channel's queue and ReplyCode are kept here for the caller.
	Place     int64  `json:"place,omitempty"`
	ReplyCode string `json:"reply_code,omitempty"`
}

// Phase is where a path stands.
type Phase string

// A path is in its channel's queue exactly while it is Queued or Running.
const (
	Idle     Phase = ""         // Its stage has not begun.
	Queued   Phase = "queued"   // It waits for a line.
	Running  Phase = "running"  // The plugin has an attempt.
	Resting  Phase = "resting"  // It waits to be queued again.
	Awaiting Phase = "awaiting" // It has left, and a receipt or reply may come.
	Spent    Phase = "spent"    // Nothing more will be tried on it.
)

// New returns a delivery that begins at its first [Tick].
func New(recipient Recipient) Delivery {
	d := Delivery{
		Target: recipient.Target, Name: recipient.Name, Language: recipient.Language, Until: recipient.Until,
		Device: recipient.Device, Siren: recipient.Siren, Call: recipient.Call, Chair: recipient.Chair,
		State: Pending, Reason: recipient.Refusal,
	}
	for _, way := range recipient.Ways {
		d.Paths = append(d.Paths, Path{Way: way})
	}
	return d
}

// Recipient is the inverse of [New].
func (d Delivery) Recipient() Recipient {
	r := Recipient{Target: d.Target, Name: d.Name, Language: d.Language, Until: d.Until, Device: d.Device, Siren: d.Siren, Call: d.Call, Chair: d.Chair}
	for _, path := range d.Paths {
		r.Ways = append(r.Ways, path.Way)
	}
	return r
}

// MayHaveReached is false only if the recipient surely has nothing so far.
func (d Delivery) MayHaveReached() bool {
	return d.Exposed || d.anyPath(func(p Path) bool { return p.Phase == Running })
}

// ReachedAt returns when it got what its policy asks for, or zero.
func (d Delivery) ReachedAt() time.Time {
	for i := len(d.Timeline) - 1; i >= 0 && d.State.Succeeded(); i-- {
		if entry := d.Timeline[i]; entry.Channel == "" && entry.Event == string(d.State) || i == 0 {
			return entry.At
		}
	}
	return time.Time{}
}

// Due returns when the delivery next needs a [Tick], or zero for never.
func (d Delivery) Due(expires time.Time) time.Time {
	if d.State != Pending {
		if d.anyPath(func(p Path) bool { return p.Phase == Running && p.Aborting == 0 }) {
			return expires
		}
		return time.Time{}
	}
	due := expires
	stageToCome := d.anyPath(func(p Path) bool { return p.Phase == Idle })
	for _, p := range d.Paths {
		if p.Phase == Resting && p.RestUntil.Before(due) {
			due = p.RestUntil
		}
		if stageToCome && !p.WaitUntil.IsZero() && p.WaitUntil.Before(due) {
			due = p.WaitUntil
		}
	}
	return due
}

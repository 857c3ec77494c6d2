package sdk

import "time"

// A Message is something that arrived from outside, such as an SMS.
type Message struct {
	// ID is the same each time this message is offered, so that a crash between
	// storing and acknowledging it does not make two. Up to 200 bytes.
	ID string
	// From is in E.164 where the network gives that.
	From string
	// To is the number that was dialled, where a channel answers several.
	To   string
	Text string
	// Digits are DTMF from a device: one frame, from its * to its #.
	Digits string
	// Room is a new, unguessable name for the live audio of a caller who has given
	// [FieldPIN]. Speak in it only if the [Reply] has an alert.
	Room string
	// Fields are what the channel has read from it, under names such as
	// [FieldAccount]. There may be 32, each one short line.
	Fields map[string]string
	// Data is content that is not text, or what could not be decoded. With Text
	// it may come to 256 KiB.
	Data []byte
	// Sent is by the sender's or the network's clock, or zero.
	Sent time.Time
	// Incomplete is set when parts are missing or unreadable. Such a message
	// goes to the operator and never confirms anything.
	Incomplete bool
}

// A Reply is what the gateway has to say back on the same call or connection.
type Reply struct {
	// Digits are to be sent as DTMF, unless empty.
	Digits string
	// Text is an envelope for a device whose message had [FieldOnline].
	Text string
	// AlertID is that of the alert which a live caller's PIN has raised.
	AlertID string
}

// A Report is the carrier's later word on something that was sent.
type Report struct {
	// Reference is one of [Result.References]. If the carrier uses one again,
	// the latest attempt has it.
	Reference string
	// Aliases are up to 8 other spellings that the reference may have been given
	// under. The report then waits for the attempts in flight, any of which it may
	// have overtaken, and counts only if exactly one spelling matches.
	Aliases []string
	// Receipt is how far that part has got.
	Receipt Receipt
	// Detail is a few words for the timeline.
	Detail string
	// Declined and Facts are as in [Result].
	Declined bool
	Facts    map[string]string
	// Err is set, in place of Receipt, when the carrier gave up.
	Err error
}

// A Responder is someone who has answered an area call.
type Responder struct {
	// DeliveryID is that of the call's attempt.
	DeliveryID string
	// Address is where this channel reaches them. Up to 200 bytes.
	Address string
	// Result is how far they have got, at least [Sent]. References are not used.
	Result
}

// Health is a channel's own view of whether it can work.
type Health struct {
	// Address is set to speak of one device, and empty for the channel itself.
	Address string
	// Status decides whether attempts are handed over.
	Status Status
	// Detail tells the operator what is wrong and what to do.
	Detail string
	// Quality runs from 0 to 1, or is nil where nothing measures it. A path
	// counts as unstable below 0.7, and as bad below 0.3.
	Quality *float64
}

// Status is the gist of [Health].
type Status uint8

const (
	// Up is how every channel starts.
	Up Status = iota + 1
	// Degraded channels still get attempts, and are shown as needing care.
	Degraded
	// Down channels get no attempts, so they must find out for themselves that
	// they have recovered.
	Down
)

// String gives the status in one word.
func (s Status) String() string {
	switch s {
	case Up:
		return "up"
	case Degraded:
		return "degraded"
	default:
		return "down"
	}
}

package sdk

import (
	"context"
	"time"
)

// A Channel is one configured instance of a plugin. If it is also an
// [io.Closer], it is closed after its last Send has returned. The process ends
// 1.5 s after the gateway goes, whether or not that has happened.
type Channel interface {
	// Send makes one attempt and returns when the line is free again. It is
	// called from as many goroutines as [Capabilities.Concurrency] allows.
	//
	// A nil error means at least [Sent]. Give other errors a class with
	// [Retryable], [Permanent], [Uncertain] or [Throttled]. When ctx ends, stop
	// promptly; [context.Cause] gives a [Cause]. Never retry here.
	Send(ctx context.Context, attempt Attempt) (Result, error)
}

// An Attempt is one try at getting one alert to one address.
type Attempt struct {
	// ID names this try.
	ID string
	// DeliveryID is the same on every try and path, so that a far end can drop
	// repeats.
	DeliveryID string
	// AlertID is the same for every recipient of the alert.
	AlertID string
	// Address is in E.164 if it is a public phone number. It is a user's text:
	// check it before it goes into a command or a header.
	Address string
	// Priority runs from 0 to 9, the most urgent.
	Priority int
	// Drill is set on exercises. Text already says so; Audio does not.
	Drill bool
	Text  string
	// Language is the BCP 47 tag of Text, or empty.
	Language string
	// Audio is a recording to play in place of Text, or nil.
	Audio *Media
	// Image is a PNG or a JPEG to show beside Text, or nil.
	Image *Media
	// Room names live audio to pass on, in place of Audio; see [Host.Listen].
	Room string
	// Group names the talk group that goes with the alert; see [Host.Join]. Chair
	// is set on the attempt that rings its dispatcher.
	Group string
	Chair bool
	// Area makes this an area call, whose Address is only a label. It is GeoJSON: a
	// Point, perhaps with radius_km, a Polygon, or a collection of them. Report each
	// who answers with [Host.Respond]. The attempt's own receipt is the best that
	// enough of them have, and its failure lets the policy escalate.
	Area []byte
	// Parameters go with Area, under names such as [CallList].
	Parameters map[string]string
	// Signal names the siren pattern to sound. While it is empty, as it is on a
	// drill that nobody armed, a siren must stay silent.
	Signal string
	// Digits, where set, are for a device, and are sent as DTMF in place of Text.
	Digits string
	// Until is the receipt that the policy is after.
	Until Receipt
	// Start is still to come only on a channel with a [Capabilities.LeadTime].
	Start time.Time
	// Expires is when the alert stops being worth delivering.
	Expires time.Time

	progress func(Result)
}

// Progress reports a receipt while Send is still running, so that a key press
// stops the other paths before the call has ended.
func (a Attempt) Progress(result Result) {
	if a.progress != nil {
		a.progress(result)
	}
}

// Media names content that [Host.Media] fetches.
type Media struct {
	// SHA256 is in lower-case hex.
	SHA256 string
	// ContentType is a media type, such as image/png.
	ContentType string
	// Size is in bytes.
	Size int64
}

// A Result says how far an attempt got.
type Result struct {
	// Receipt counts only up to [Capabilities.Highest].
	Receipt Receipt
	// Declined means that the person refused, which ends the delivery.
	Declined bool
	// Detail is a few words for the timeline, such as "pressed 1".
	Detail string
	// References are the carrier's ids for what was sent, one for each part.
	// The gateway keeps them, to match [Host.Report] even after a restart.
	// A channel that knows them early may give them with [Attempt.Progress].
	References []string
	// Facts stand beside the receipt, such as how far each of a pair of terminals
	// has got. Each replaces the last of its name. There may be 16.
	Facts map[string]string
}

// Capabilities say what a channel can do. A config struct declares them with a
// method, Capabilities() sdk.Capabilities. The zero value is a channel that
// sends text to any address, one attempt at a time, and knows only [Sent].
type Capabilities struct {
	// Audio is set if the channel plays recordings.
	Audio bool
	// Image is set if the channel shows images.
	Image bool
	// Live is set if the channel speaks in rooms or listens to them.
	Live bool
	// Signal is set if the channel sounds sirens.
	Signal bool
	// Digits is set if the channel sends DTMF.
	Digits bool
	// AddressKinds lists what the channel can reach, such as [Phone].
	AddressKinds []string
	// Highest is the best receipt that the channel gives by itself.
	Highest Receipt
	// Concurrency is how many attempts it takes at once, up to 10,000.
	Concurrency int
	// LateReceipts is set if [Host.Report] may follow an attempt.
	LateReceipts bool
	// Replies is set if people can answer in text. The gateway then asks for a
	// reply where policy wants confirmation, and finds it in [Host.Receive].
	Replies bool
	// MaxText is the longest text in characters, or 0. The gateway shortens
	// longer ones and tells the operator.
	MaxText int
	// SMS makes each segment of a text count against the channel's rate.
	SMS bool
	// Withdraws is set if the channel is a [Withdrawer].
	Withdraws bool
	// LeadTime is how long before its start the channel can take an alert, which it
	// then holds until [Attempt.Start]. It must be a [Withdrawer] too.
	LeadTime time.Duration
	// OpenAudience is set if the channel makes area calls; see [Attempt.Area].
	OpenAudience bool
	// Shared is set if several gateways on one store may each run the channel at the
	// same time. They then share its state, and a report may come to any of them.
	// Otherwise one runs it, and another opens it afresh if that one fails.
	Shared bool
	// Commands holds a line of help for each command of a [Commander].
	Commands map[string]string
}

// Kinds of address that the gateway knows.
const (
	Phone = "phone"
	SIP   = "sip"
	// Email addresses come with or without "mailto:".
	Email = "email"
	// Device addresses are the numbers that sirens were enrolled under.
	Device = "device"
)

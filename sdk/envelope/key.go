package envelope

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"
)

// A Key is shared by one device and its gateway. It prints as nothing of use.
type Key struct{ secret [32]byte }

// NewKey draws a key.
func NewKey() (k Key) {
	_, _ = rand.Read(k.secret[:]) // It never fails.
	return k
}

// ReadKey is the inverse of [Key.Reveal].
func ReadKey(text string) (k Key, err error) {
	secret, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(secret) != len(k.secret) {
		return k, errors.New("a device's key is 64 hex digits; `hayagane device enrol` makes one")
	}
	return Key{[32]byte(secret)}, nil
}

// Reveal returns the key in hex, to be stored.
func (k Key) Reveal() string { return hex.EncodeToString(k.secret[:]) }

// String keeps the key out of logs.
func (Key) String() string { return "(a device's key)" }

// GoString keeps the key from %#v too.
func (k Key) GoString() string { return k.String() }

func (k Key) sign(form Form, body []byte) []byte {
	mac := hmac.New(sha256.New, k.secret[:])
	mac.Write([]byte("hayagane envelope " + form + "\x00"))
	mac.Write(body)
	return mac.Sum(nil)
}

// A Sealed is an envelope as it arrived. Until a [Guard] has passed it, its
// fields are only what the sender, or the noise on the line, claims.
type Sealed struct {
	Envelope
	// Form is the one that it arrived in.
	Form Form
	// Whole is false if it has the wrong length or shape. Its fields are then
	// those that could be read from the front.
	Whole     bool
	body, mac []byte
}

// At this rate, guessing a digit form's MAC takes thousands of years.
const (
	mostFailures = 20
	failureLife  = 10 * time.Minute
)

// A Guard checks one device's envelopes, and limits how often the check may
// fail. The zero value is ready, and its JSON may be stored.
type Guard struct {
	// Failures holds the times of the checks that have failed of late.
	Failures []time.Time `json:"failures,omitempty"`
}

// Passes reports whether an envelope is authentic and going the right way.
//
// While the guard is [Guard.Besieged], no digit form passes. The text form's MAC
// is too long to guess, so forgeries can never lock a device out.
func (g *Guard) Passes(now time.Time, s Sealed, key Key, direction Direction) bool {
	besieged := g.Besieged(now)
	expected := textMAC(key, s.body)
	if s.Form == Voice {
		expected = digitsMAC(key, s.body)
	}
	if s.Whole && hmac.Equal(s.mac, expected) && s.Direction == direction && (s.Form == Text || !besieged) {
		return true
	}
	if !besieged {
		g.Failures = append(g.Failures, now)
	}
	return false
}

// Besieged reports whether too many checks have failed of late. Spend nothing
// on answering such traffic.
func (g *Guard) Besieged(now time.Time) bool {
	g.Failures = slices.DeleteFunc(g.Failures, func(at time.Time) bool { return now.Sub(at).Abs() >= failureLife })
	return len(g.Failures) >= mostFailures
}

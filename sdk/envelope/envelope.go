// Package envelope is the one signed message between a gateway and a device,
// over any bearer.
//
// It has two forms. The text form fits one GSM-7 SMS and survives e-mail. The
// digit form is for DTMF, and carries less. Each has its own MAC under the
// device's key, which also covers the direction and the version, so a message
// can be neither turned round nor moved between forms. Nothing is encrypted.
//
// The package is pure. Acting once for each message is left to package
// reconcile. Start at [Envelope.Seal] and [Read].
package envelope

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"
)

// Limits, which both forms share.
const (
	MaxDevice = 999_999
	MaxID     = 99_999_999
	MaxCode   = 999
	// MaxText is in bytes of UTF-8.
	MaxText = 54
)

// An Envelope is one message. Its JSON is stable, so it may be stored.
type Envelope struct {
	// Direction is covered by the MAC, so a message cannot be turned round.
	Direction Direction `json:"direction"`
	// Device is the number that it was enrolled under, from 1.
	Device int `json:"device"`
	// ID and Issued name the message, and stay the same on every path and retry.
	// Draw ID at random: that is what lets a garbled copy be recognised.
	ID int `json:"id"`
	// Issued is kept to the second.
	Issued time.Time `json:"issued"`
	// Kind says which of the fields below count.
	Kind Kind `json:"kind"`
	// Priority runs from 0 to 9, the most urgent.
	Priority int `json:"priority,omitempty"`
	// Drill is set on exercises.
	Drill bool `json:"drill,omitempty"`

	// Code is an alarm's event, as in [EventName], or a notice's number.
	Code int `json:"code,omitempty"`
	// Place is kept to 1 m in text, and to 11 m in digits.
	Place *Place `json:"place,omitempty"`
	// Text is left out of the digit form.
	Text string `json:"text,omitempty"`

	// About, Seconds and Status are for the kinds that have no digit form, which say
	// what each means.
	About   Stamp  `json:"about,omitempty"`
	Seconds uint32 `json:"seconds,omitempty"`
	Status  Status `json:"status,omitzero"`
	// Sounded says that the command has been seen to take effect.
	Sounded bool `json:"sounded,omitempty"`
	// OnSite says that the command was given at the device.
	OnSite bool `json:"on_site,omitempty"`
}

// Direction says who is speaking.
type Direction uint8

// The directions. A later version of the format will take the next two numbers.
const (
	FromDevice Direction = 1
	ToDevice   Direction = 2
)

// Kind says what a message is.
type Kind uint8

// The first five kinds have a digit form. Those from 10 up have none, so that nothing as
// weak as its MAC can ever command a siren.
const (
	Alarm  Kind = 1
	Test   Kind = 2
	Notice Kind = 3
	// Ack has the ID and Issued of the message that it acknowledges.
	Ack Kind = 4
	// Repeat asks for the latest message again, by both paths.
	Repeat Kind = 5
	// Station is a report for the channel that its device belongs to, which alone
	// gives meaning to its arguments. It is answered with an Ack.
	Station Kind = 30
)

func (k Kind) hasDigits() bool { return k >= Alarm && k <= Repeat }

// A Form is a way of writing an envelope, named for the path that it suits.
type Form string

// The forms.
const (
	Text  Form = "text"
	Voice Form = "voice"
)

// A Place is in degrees of WGS 84: Lat to the north, and Lon to the east.
type Place struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

const stepsPerDegree = 100_000

// steps counts from the south pole and the antimeridian, so neither has a sign.
func (p Place) steps() (lat, lon int) {
	return int(math.Round((p.Lat + 90) * stepsPerDegree)), int(math.Round((p.Lon + 180) * stepsPerDegree))
}

// placeAt returns nil for steps that are not on Earth.
func placeAt(lat, lon int) *Place {
	if lat > 180*stepsPerDegree || lon > 360*stepsPerDegree {
		return nil
	}
	return &Place{Lat: float64(lat-90*stepsPerDegree) / stepsPerDegree, Lon: float64(lon-180*stepsPerDegree) / stepsPerDegree}
}

func (e Envelope) check() error {
	switch {
	case e.Direction != FromDevice && e.Direction != ToDevice || e.Kind == 0:
		return errors.New("an envelope needs a direction and a kind")
	case e.Device < 1 || e.Device > MaxDevice || e.ID < 0 || e.ID > MaxID:
		return fmt.Errorf("an envelope's device runs from 1 to %d, and its id from 0 to %d", MaxDevice, MaxID)
	case e.Priority < 0 || e.Priority > 9 || e.Code < 0 || e.Code > MaxCode:
		return fmt.Errorf("an envelope's priority runs from 0 to 9, and its code from 0 to %d", MaxCode)
	case e.Issued.Unix() < 0 || e.Issued.Unix() > math.MaxUint32:
		return errors.New("an envelope's time runs from 1970 to 2106; set the clock")
	case e.Place != nil && !(math.Abs(e.Place.Lat) <= 90 && math.Abs(e.Place.Lon) <= 180):
		return errors.New("an envelope's place is not on Earth; are lat and lon swapped?")
	case len(e.Text) > MaxText || !utf8.ValidString(e.Text):
		return fmt.Errorf("an envelope's text may have %d bytes of UTF-8; shorten it", MaxText)
	}
	return nil
}

// Seal writes the envelope in a form, signed.
func (e Envelope) Seal(form Form, key Key) (string, error) {
	switch err := e.check(); {
	case err != nil:
		return "", err
	case form == Text:
		return e.sealText(key)
	case form == Voice && e.Kind.hasDigits():
		return e.sealDigits(key), nil
	}
	return "", fmt.Errorf("an envelope of kind %d has no %s form", e.Kind, form)
}

// Is reports whether two envelopes are copies of one message.
func (e Envelope) Is(other Envelope) bool {
	return e.Device == other.Device && e.ID == other.ID && e.Issued.Unix() == other.Issued.Unix()
}

// Agrees reports whether two copies say the same in all that both forms carry.
func (e Envelope) Agrees(other Envelope) bool { return e.digits() == other.digits() }

// Acknowledgement returns the answer that says a message has been stored.
func (e Envelope) Acknowledgement() Envelope {
	return Envelope{Direction: FromDevice + ToDevice - e.Direction, Device: e.Device, ID: e.ID, Issued: e.Issued, Kind: Ack}
}

// ClockSlack is how far a device's clock may be behind the gateway's.
const ClockSlack = 2 * time.Minute

// Fresh says why a device must not act on a command at this moment, or nil.
// It is not for alarms, which are never too old.
func (e Envelope) Fresh(now time.Time, maxAge time.Duration) error {
	switch age := now.Sub(e.Issued).Round(time.Second); {
	case age < -ClockSlack:
		return fmt.Errorf("it is dated %v ahead; check the clock", -age)
	case age > maxAge:
		return fmt.Errorf("it is %v old", age)
	}
	return nil
}

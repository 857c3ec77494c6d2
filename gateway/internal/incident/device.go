package incident

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

// A Role is what a device is. That of an emergency terminal is empty.
type Role string

// The other roles. A Station belongs to a channel, and only reports by envelope.
const (
	Siren   Role = "siren"
	Station Role = "station"
)

// An Enrolment is what may be shown of a device.
type Enrolment struct {
	Number int `json:"number"`
	// Holder is an id in the directory.
	Holder   string    `json:"holder"`
	Role     Role      `json:"role,omitempty" enum:"siren,station" doc:"Left out for an emergency terminal."`
	Enrolled time.Time `json:"enrolled"`
	Revoked  time.Time `json:"revoked,omitzero"`
	Rekeying time.Time `json:"rekeying,omitzero" doc:"When it was given a new key that it has yet to use."`
	// Tested holds when a test report last came by each path.
	Tested map[envelope.Form]time.Time `json:"tested,omitempty" doc:"When a test report last came, by path."`
}

// A Device is an enrolment with its secret, and all that its messages depend on.
type Device struct {
	Enrolment
	Key string `json:"key"`
	// NextKey takes the place of Key as soon as the device uses it.
	NextKey string `json:"next_key,omitempty"`
	// Reports holds the issue time of each path's last test report.
	Reports map[envelope.Form]time.Time `json:"reports,omitempty"`
	Guard   envelope.Guard              `json:"guard,omitzero"`
	Sender  reconcile.Sender            `json:"sender,omitzero"`
	Unit    siren.Unit                  `json:"unit,omitzero"`
}

// Seal signs an envelope for the device.
func (d *Device) Seal(e envelope.Envelope, form envelope.Form) (string, error) {
	key, err := envelope.ReadKey(d.Key)
	if err != nil {
		return "", err
	}
	return e.Seal(form, key)
}

// Vouches reports whether the device, while enrolled, really sent an envelope.
func (d *Device) Vouches(now time.Time, sealed envelope.Sealed) bool {
	key, err := envelope.ReadKey(d.Key)
	return err == nil && d.Revoked.IsZero() && d.Guard.Passes(now, sealed, key, envelope.FromDevice)
}

// Rekey draws the device's next key, in place of any that it has not used.
func (d *Device) Rekey(now time.Time) { d.NextKey, d.Rekeying = envelope.NewKey().Reveal(), now }

// AdoptKey ends the old key if an envelope is signed with the next, and reports whether it did.
func (d *Device) AdoptKey(now time.Time, sealed envelope.Sealed) bool {
	// On a copy of the guard, since the old key's envelopes are no failures.
	trial := Device{Enrolment: d.Enrolment, Key: d.NextKey, Guard: envelope.Guard{Failures: slices.Clone(d.Guard.Failures)}}
	if !trial.Vouches(now, sealed) {
		return false
	}
	d.Key, d.NextKey, d.Rekeying = d.NextKey, "", time.Time{}
	return true
}

// TakeTest counts an authentic test report, unless it is a replay. A report that
// is dated about now counts even so, since the device's clock may have been mended.
func (d *Device) TakeTest(now, issued time.Time, form envelope.Form) {
	last := d.Reports[form]
	if !issued.After(last) && (issued.Equal(last) || now.Sub(issued).Abs() > time.Hour) {
		return
	}
	if d.Reports == nil {
		d.Reports, d.Tested = map[envelope.Form]time.Time{}, map[envelope.Form]time.Time{}
	}
	d.Reports[form], d.Tested[form] = issued, now
}

package sim

import "time"

// A Behaviour is what a phone does when it is called. The zero value answers at
// once and listens until the caller hangs up.
type Behaviour struct {
	// Ring is how long the phone rings first.
	Ring time.Duration
	// Status, if set, refuses the call with that SIP status in place of an answer.
	Status int
	// Keys are pressed one after another, starting After the answer.
	Keys  string
	After time.Duration
	// AfterHearing holds back the start of that wait until so much sound has come, however slow the caller.
	AfterHearing time.Duration
	// ByInfo sends keys as SIP INFO requests and not in RTP.
	ByInfo bool
	// ByTone sends them as tones in the audio.
	ByTone bool
	// Says is spoken with [Voice] once a second, after the keys.
	Says string
	// Echo sends back all that the phone hears, in place of keys and words.
	Echo bool
	// HangUpAfter, if set, is how long after answering the phone hangs up.
	HangUpAfter time.Duration
	// Vanish makes it do so without a BYE, as when it loses power.
	Vanish bool
	// NoMedia sends no RTP at all, as when a firewall is in the way.
	NoMedia bool
}

// Presses answers, listens for a while and presses a key. The message stops at
// the key, so leave it the time to be heard.
func Presses(key rune, after time.Duration) Behaviour {
	return Behaviour{Keys: string(key), After: after}
}

// Voicemail answers, records for a while and hangs up.
func Voicemail(hangUpAfter time.Duration) Behaviour { return Behaviour{HangUpAfter: hangUpAfter} }

// Busy refuses with 486.
func Busy() Behaviour { return Behaviour{Status: 486} }

// NoAnswer rings until the caller gives up.
func NoAnswer() Behaviour { return Behaviour{Ring: 24 * time.Hour} }

package envelope

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// The kinds that go to a siren.
const (
	// Sound names a pattern in Text. Seconds, unless 0, run from Issued to its expiry.
	Sound Kind = 10
	// Stop ends every command that was issued before it, or only the one that it is About.
	Stop Kind = 11
	// Poll asks for a [Report], and sounds nothing.
	Poll Kind = 12
	// Heat has [HeatAuto], [HeatOn] or [HeatOff] for a Code, and lasts for Seconds.
	Heat Kind = 13
	// Answer says that the message it is About has been stored. Its own stamp is
	// the centre's time, and its Status has the highest Sequence that the centre
	// has seen and the Catalogue that it holds. To a [Hello], it repeats the Text.
	Answer Kind = 14
)

// The kinds that come from a siren.
const (
	// Report has a Status, and in Code the [Outcome] of the command that it is
	// About, whose pattern is in Text.
	Report Kind = 20
	// Patterns has a Status, and one part of [ListPatterns].
	Patterns Kind = 21
	// Hello opens a direct link. Its Text ties it to that one connection.
	Hello Kind = 22
)

// ForSirens reports whether the kind passes between a centre and a siren.
func (k Kind) ForSirens() bool { return k >= Sound && k <= Hello }

// Subject names a command in a word, for the Text of its [Report].
func (e Envelope) Subject() string {
	if word, found := map[Kind]string{Stop: "stop", Poll: "poll", Heat: "heater"}[e.Kind]; found {
		return word
	}
	if e.Kind != Sound || e.Text == "" || len(e.Text) > MaxPatternName {
		return "command"
	}
	return e.Text
}

// Codes of [Heat].
const (
	HeatAuto = iota
	HeatOn
	HeatOff
)

// An Outcome is how far a command has got.
type Outcome int

// The outcomes. With none, a report is only a status.
const (
	Received Outcome = iota + 1
	// Started has the pattern's length in Seconds.
	Started
	// Silent means that it is being driven, with no sign that it sounds.
	Silent
	// Done and all after it are final.
	Done
	Stopped
	Overtaken
	CutShort
	// Stale and Future have the difference from the unit's clock in Seconds.
	Stale
	Future
	Unknown
	Locked
	OverDuty
	Unreachable
)

var outcomeWords = []string{
	"status", "received", "started", "silent under command", "done", "stopped", "overtaken by another command", "cut short",
	"invalid: too old", "invalid: dated ahead", "invalid: the unit cannot do that", "refused: locked out",
	"refused: the motor must rest", "refused: the outputs cannot be reached",
}

// String words the outcome for an operator.
func (o Outcome) String() string {
	if o < 0 || int(o) >= len(outcomeWords) {
		return fmt.Sprint("outcome ", int(o))
	}
	return outcomeWords[o]
}

// IsFinal reports whether nothing more will become of the command.
func (o Outcome) IsFinal() bool { return o >= Done }

// A Status is how a siren stood when it wrote a message.
type Status struct {
	// Sequence rises with each message, so the newest is known whatever the clock says.
	Sequence uint32 `json:"sequence,omitempty"`
	// Conditions are those that held at the time.
	Conditions Conditions `json:"conditions,omitempty"`
	// Catalogue is the [Digest] of its patterns.
	Catalogue uint32 `json:"catalogue,omitempty"`
	// Celsius counts only with [HasTemperature].
	Celsius int8 `json:"celsius,omitempty"`
}

// Conditions are a set of the constants below.
type Conditions uint16

// The conditions.
const (
	Sounding Conditions = 1 << iota
	// Uncommanded means that the motor runs, and nothing asked it to.
	Uncommanded
	LockedOut
	BatteryLow
	MainsLost
	Heating
	ClockInDoubt
	BoardFault
	DiskFault
	SpeechFault
	// Forgeries means that many messages have failed their check of late.
	Forgeries
	HasTemperature
	// KeepsLink means that its direct link should always be up.
	KeepsLink
	// OnlyLink means that it has no other path.
	OnlyLink
)

var conditionWords = []string{
	"sounding", "sounding with no command", "locked out", "battery low", "mains lost", "heating", "clock in doubt",
	"board fault", "disk fault", "speech fault", "forged traffic",
}

// Has reports whether any of some conditions holds.
func (c Conditions) Has(some Conditions) bool { return c&some != 0 }

// Words names the conditions that would interest an operator.
func (c Conditions) Words() (words []string) {
	for bit, word := range conditionWords {
		if c.Has(1 << bit) {
			words = append(words, word)
		}
	}
	return words
}

// Limits of a siren's patterns.
const (
	MaxPatternName = 32
	MaxParts       = 30
	partSize       = 48
)

// Digest stands for a set of patterns' names. It is never 0.
func Digest(names []string) uint32 {
	return max(crc32.ChecksumIEEE([]byte(strings.Join(slices.Sorted(slices.Values(names)), " "))), 1)
}

// ListPatterns packs names into the Texts of [Patterns] messages, with spaces
// between them. Each message's Code is its place, from 0.
func ListPatterns(names []string) (parts []string) {
	for _, name := range slices.Sorted(slices.Values(names)) {
		if last := len(parts) - 1; last >= 0 && len(parts[last])+1+len(name) <= partSize {
			parts[last] += " " + name
		} else {
			parts = append(parts, name)
		}
	}
	return parts
}

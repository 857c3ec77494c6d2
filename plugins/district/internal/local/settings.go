package local

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/script"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	shortestPIN, longestPIN = 6, 32
	mostHeads               = 32
	// longestName leaves a line's first 50 bytes room for the outcome and the length.
	longestName = 20
)

// Settings are a config's local block; AIR.md describes each key. The zero
// value lets only files be aired.
type Settings struct {
	Phone      *host.Program   `config:"phone"`
	Heads      map[string]Head `config:"heads"`
	Microphone []string        `config:"microphone"`
	Longest    time.Duration   `config:"longest" min:"1s" max:"10m"`
	Grace      time.Duration   `config:"grace" min:"1s" max:"1h"`
}

// A Head is someone who may phone in.
type Head struct {
	PIN config.Secret `config:"pin,required"`
	// Callers are the numbers that the PIN is good from. Empty means any.
	Callers []string `config:"callers"`
}

// SetDefaults is called by package config. It leaves alone what is set.
func (s *Settings) SetDefaults() {
	s.Longest, s.Grace = cmp.Or(s.Longest, 3*time.Minute), cmp.Or(s.Grace, 5*time.Minute)
}

// Validate is called by package config.
func (s *Settings) Validate() error {
	var faults []error
	if (s.Phone == nil) != (len(s.Heads) == 0) {
		faults = append(faults, errors.New("needs both phone and heads for phoning in, or neither"))
	}
	if len(s.Heads) > mostHeads {
		faults = append(faults, config.Invalid("heads", "has %d entries; the limit is %d", len(s.Heads), mostHeads))
	}
	owners := map[config.Secret]string{}
	for _, name := range slices.Sorted(maps.Keys(s.Heads)) {
		faults = append(faults, config.Below(s.Heads[name].check(name, owners), "heads", name))
		owners[s.Heads[name].PIN] = name
	}
	return errors.Join(faults...)
}

func (h Head) check(name string, owners map[config.Secret]string) error {
	switch {
	case name == "" || len(name) > longestName:
		return fmt.Errorf("is a name that must fit an SMS; use 1 to %d bytes", longestName)
	case len(h.PIN) < shortestPIN || len(h.PIN) > longestPIN || !isDigits(string(h.PIN)):
		return config.Invalid("pin", "must be %d to %d digits", shortestPIN, longestPIN)
	case owners[h.PIN] != "":
		return config.Invalid("pin", "is also that of %s, so the log could not tell them apart; give each their own", owners[h.PIN])
	case h.callsFrom(""):
		return config.Invalid("callers", "has an empty entry, which any withheld number would match; remove it")
	}
	return nil
}

var numberPunctuation = strings.NewReplacer(" ", "", "-", "", ".", "", "(", "", ")", "")

func (h Head) callsFrom(number string) bool {
	return slices.ContainsFunc(h.Callers, func(listed string) bool { return numberPunctuation.Replace(listed) == number })
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// Check has the phone's plugin judge its config, and looks for the microphone's
// command. Problems are placed below the keys of the block.
func Check(ctx context.Context, s Settings, dir string, builtins host.Builtins) error {
	var noMicrophone, noPhone error
	if len(s.Microphone) > 0 {
		_, noMicrophone = s.findMicrophone(dir)
	}
	if s.Phone != nil {
		channel, err := (&field.Path{Program: *s.Phone}).Check(ctx, phoneChannel, dir, builtins)
		noPhone = errors.Join(err, channel.Unstartable)
	}
	return errors.Join(config.Below(noMicrophone, "microphone"), config.Below(noPhone, "phone"))
}

func (s *Settings) findMicrophone(dir string) (script.Program, error) {
	program := script.Program{Words: s.Microphone, Dir: dir}
	if len(s.Microphone) == 0 {
		return program, errors.New("this station has no microphone; set local.microphone")
	}
	return program, program.Find("local.microphone")
}

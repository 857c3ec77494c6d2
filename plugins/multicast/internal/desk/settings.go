package desk

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"

	"github.com/hayagane/hayagane/plugins/internal/gpio"
	"github.com/hayagane/hayagane/plugins/internal/speaker"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/sdk/config"
)

const (
	maxButtons = 16
	// standardInput is the value of keys that names no device.
	standardInput = "stdin"
)

// Settings are embedded in the terminal's config, and described in its README.md.
// The zero value turns everything off.
type Settings struct {
	// Page is a loopback address to serve the page on.
	Page string `config:"page"`
	speaker.Settings
	// Speech is run only if there is somewhere to play.
	Speech speech.Settings `config:"speech"`
	// Keys is "stdin", or the path of a Linux input device.
	Keys    string   `config:"keys"`
	Buttons []Button `config:"buttons"`
	// Microphone is a command that writes 8 kHz 16-bit little-endian mono until it is stopped.
	Microphone []string `config:"microphone"`
}

// A Button is a GPIO input, and what pressing it does.
type Button struct {
	gpio.Input
	Action ActionKind `config:"action,required" oneof:"confirm decline replay off-duty on-duty missed talk"`
}

// Validate is called by [Open]. A struct that embeds Settings and has a
// Validate of its own should call it too, for problems with line numbers.
func (s *Settings) Validate() error {
	problems := []error{s.Check()}
	refuse := func(found bool, key, format string, args ...any) {
		if found {
			problems = append(problems, config.Invalid(key, format, args...))
		}
	}
	if s.Page != "" {
		address, err := netip.ParseAddrPort(s.Page)
		refuse(err != nil, "page", "%q is not an IP address and a port; write it like 127.0.0.1:8471", s.Page)
		refuse(err == nil && !address.Addr().IsLoopback(), "page",
			"would let anyone on the network confirm, as the page has no login; use a loopback address such as 127.0.0.1:8471")
	}
	refuse(s.Keys != "" && s.Keys != standardInput && filepath.Base(s.Keys) == s.Keys, "keys",
		"%q is no source of keys; write stdin, or a path like /dev/input/event0", s.Keys)
	refuse(len(s.Buttons) > maxButtons, "buttons", "has %d entries; the limit is %d", len(s.Buttons), maxButtons)
	refuse(len(s.Microphone) > 0 && s.Microphone[0] == "", "microphone", "must be a list that starts with a program, like [arecord, -t, raw, -f, S16_LE]")
	taken := map[string]bool{}
	for i, button := range s.Buttons {
		refuse(taken[button.String()], fmt.Sprint("buttons.", i), "uses %v again; give each button a line of its own", button.Input)
		refuse(button.Action == Talk && len(s.Microphone) == 0, fmt.Sprint("buttons.", i), "is for talking, but there is no microphone; set one")
		taken[button.String()] = true
	}
	return errors.Join(problems...)
}

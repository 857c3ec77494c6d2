package unit

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/relay"
	"github.com/hayagane/hayagane/plugins/internal/speaker"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/siren/internal/machine"
	"github.com/hayagane/hayagane/plugins/siren/internal/pattern"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const maxPaths = 4

// settings are the config file; sample.yaml describes each key.
type settings struct {
	Device int                   `config:"device,required" min:"1" max:"999999"`
	Key    config.Secret         `config:"key,required"`
	State  string                `config:"state"`
	Link   *linkSettings         `config:"link"`
	Paths  map[string]field.Path `config:"paths"`
	relay.Wiring
	pattern.Catalogue
	machine.Tuning
	speaker.Settings
	Speech speech.Settings `config:"speech"`

	key      envelope.Key
	patterns map[string]*pattern.Pattern
}

type linkSettings struct {
	Centre   string `config:"centre,required"`
	OnDemand bool   `config:"on_demand"`
}

func (l *linkSettings) Validate() error {
	if host, port, _ := net.SplitHostPort(l.Centre); host == "" || port == "" {
		return config.Invalid("centre", "%.60q is not a host and a port; write it like sirens.example.org:8473", l.Centre)
	}
	return nil
}

func (s *settings) SetDefaults() {
	s.Tuning, s.MaxAge = machine.DefaultTuning(), 5*time.Minute
	s.Speech.SetDefaults()
}

func (s *settings) Validate() error {
	var badKey, badPatterns error
	s.key, badKey = envelope.ReadKey(string(s.Key))
	s.patterns, badPatterns = s.Build(slices.DeleteFunc(slices.Sorted(maps.Keys(s.Outputs)), func(name string) bool { return name == machine.Heater }))
	faults := []error{config.Below(badKey, "key"), s.Wiring.Check(), s.Settings.Check(), badPatterns, s.checkPaths()}
	if badPatterns == nil {
		faults = append(faults, s.checkPatterns(), s.checkInputs())
	}
	return errors.Join(faults...)
}

func (s *settings) checkPaths() error {
	switch {
	case s.Link == nil && len(s.Paths) == 0:
		return errors.New("needs link or paths, and had better have both")
	case len(s.Paths) > maxPaths:
		return config.Invalid("paths", "may have %d channels", maxPaths)
	case s.Link != nil && s.Link.OnDemand && len(s.Paths) == 0:
		return config.Invalid("link.on_demand", "needs a channel under paths to be woken by")
	}
	var faults []error
	for name, path := range s.Paths {
		if name == machine.LinkPath || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			faults = append(faults, config.Below(errors.New("is not a usable name; use small letters, as in sms or mail"), "paths", name))
		} else if path.Centre == "" {
			faults = append(faults, config.Below(errors.New("is empty; give the centre's address on this channel"), "paths", name, "centre"))
		}
	}
	return errors.Join(faults...)
}

func (s *settings) checkPatterns() error {
	var faults []error
	for _, name := range slices.Sorted(maps.Keys(s.patterns)) {
		p := s.patterns[name]
		faults = append(faults, config.Below(s.Limits.Check(p), "limits"))
		if p.Speaks() && len(s.Play) == 0 && s.PlayDevice == "" {
			faults = append(faults, config.Below(errors.New("has a message and nowhere to play it; set play or play_device"), "patterns", name))
		}
	}
	return errors.Join(faults...)
}

// checkInputs refuses a misspelt name, which would leave a fault unseen for ever.
func (s *settings) checkInputs() error {
	var faults []error
	known := slices.AppendSeq([]string{machine.Running, machine.BatteryLow, machine.MainsLost, machine.Lockout, machine.StopButton}, maps.Keys(s.patterns))
	for name := range s.Inputs {
		if !slices.Contains(known, name) {
			faults = append(faults, config.Below(fmt.Errorf("is neither a known input nor a pattern's button; %s", config.Suggest(name, known)), "inputs", name))
		}
	}
	for name := range s.Gauges {
		if name != machine.Temperature {
			faults = append(faults, config.Below(errors.New("is not a known gauge; the only one is temperature"), "gauges", name))
		}
	}
	return errors.Join(faults...)
}

func (s *settings) rules() machine.Rules {
	rules := machine.Rules{
		Tuning: s.Tuning, Device: s.Device, Patterns: s.patterns, MaxAge: s.MaxAge,
		Wired: map[string]bool{}, Paths: slices.Sorted(maps.Keys(s.Paths)),
	}
	for _, wires := range []map[string]relay.Pin{s.Outputs, s.Inputs} {
		for name := range wires {
			rules.Wired[name] = true
		}
	}
	if s.Link != nil {
		if rules.Link = machine.KeepLink; s.Link.OnDemand {
			rules.Link = machine.LinkOnDemand
		}
	}
	return rules
}

func readRecording(dir string, p *pattern.Pattern) ([]byte, error) {
	name := field.Resolve(dir, p.Audio)
	switch info, err := os.Stat(name); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a plain file; name a WAV or MP3 file", p.Audio)
	case info.Size() > audio.MaxFileSize:
		return nil, fmt.Errorf("%s is over the limit of %d MiB", p.Audio, audio.MaxFileSize>>20)
	}
	return os.ReadFile(name)
}

// checkMessages finds what would otherwise fail only after a blast.
func (s *settings) checkMessages(dir string) error {
	var faults []error
	for name, p := range s.patterns {
		if p.Say != "" && p.Audio == "" {
			faults = append(faults, config.Below(s.Speech.FindCommand(), "patterns", name, "say"))
		}
		if p.Audio == "" {
			continue
		}
		content, err := readRecording(dir, p)
		var sound []int16
		if err == nil {
			sound, _, err = audio.Decode(content)
		}
		if lasts := audio.Duration(len(sound)); lasts > machine.LongestSpeech {
			err = fmt.Errorf("lasts %v, and the limit is %v", lasts.Round(time.Second), machine.LongestSpeech)
		}
		faults = append(faults, config.Below(err, "patterns", name, "audio"))
	}
	return errors.Join(faults...)
}

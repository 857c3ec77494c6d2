package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/sdk/config"
)

// Limits of one pattern.
const (
	MaxLength = 15 * time.Minute
	maxSteps  = 500
	maxDepth  = 3
	maxSay    = 1000
)

// A Recipe is a pattern as a config gives it. What it leaves out comes from the
// preset that it is Like, or from the one of its own name.
type Recipe struct {
	Like     string         `config:"like"`
	Urgency  *int           `config:"urgency" min:"0" max:"9"`
	Steps    []Step         `config:"steps"`
	Repeat   int            `config:"repeat" min:"1" max:"500"`
	SpinUp   *time.Duration `config:"spin_up" min:"0s" max:"1m"`
	MaxAge   time.Duration  `config:"max_age" min:"1s" max:"30m"`
	Contact  string         `config:"contact"`
	Say      string         `config:"say"`
	Language string         `config:"language"`
	Audio    string         `config:"audio"`
}

// Validate is called by package config.
func (r *Recipe) Validate() error {
	if utf8.RuneCountInString(r.Say) > maxSay {
		return config.Invalid("say", "may have %d characters; shorten it, or record it", maxSay)
	}
	return nil
}

func (r Recipe) over(preset Recipe) Recipe {
	if len(r.Steps) == 0 {
		r.Steps, r.Repeat = preset.Steps, cmp.Or(r.Repeat, preset.Repeat)
	}
	r.Urgency, r.SpinUp = cmp.Or(r.Urgency, preset.Urgency), cmp.Or(r.SpinUp, preset.SpinUp)
	return r
}

// A Step is one of the four ways that motor and shutter can stand, or a group.
type Step struct {
	Sound time.Duration `config:"sound" min:"100ms" max:"15m"` // The motor runs, and the shutter is open.
	Muted time.Duration `config:"muted" min:"100ms" max:"15m"` // It runs behind the closed shutter.
	Coast time.Duration `config:"coast" min:"100ms" max:"15m"` // It runs down, with the shutter open.
	Quiet time.Duration `config:"quiet" min:"100ms" max:"15m"` // It is off, and the shutter closed.

	Steps  []Step `config:"steps"`
	Repeat int    `config:"repeat" min:"1" max:"500"`
}

// Validate is called by package config.
func (s *Step) Validate() error {
	given := slices.DeleteFunc([]bool{s.Sound > 0, s.Muted > 0, s.Coast > 0, s.Quiet > 0, len(s.Steps) > 0}, func(is bool) bool { return !is })
	if len(given) != 1 || s.Repeat > 0 && len(s.Steps) == 0 {
		return errors.New("needs exactly one of sound, muted, coast and quiet, or else steps and their repeat")
	}
	return nil
}

func (s Step) lasts() time.Duration { return s.Sound + s.Muted + s.Coast + s.Quiet }

// outputs are all that the step would energise, wired or not.
func (s Step) outputs() []string {
	switch {
	case s.Sound > 0:
		return []string{Motor, Shutter}
	case s.Muted > 0:
		return []string{Motor, Damper}
	case s.Coast > 0:
		return []string{Shutter}
	}
	return []string{Damper}
}

// unroll appends steps with their repeats and groups written out.
func unroll(flat, steps []Step, repeat, depth int) (_ []Step, err error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("may be nested %d deep", maxDepth)
	}
	for range max(repeat, 1) {
		for _, s := range steps {
			if len(s.Steps) == 0 {
				flat = append(flat, s)
			} else if flat, err = unroll(flat, s.Steps, s.Repeat, depth+1); err != nil {
				return nil, err
			}
			if len(flat) > maxSteps {
				return nil, fmt.Errorf("come to more than the limit of %d with their repeats", maxSteps)
			}
		}
	}
	return flat, nil
}

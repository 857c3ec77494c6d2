package pattern

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/config"
)

func build(yaml string, outputs ...string) (map[string]*Pattern, error) {
	file, err := config.Parse("siren.yaml", []byte(yaml))
	if err != nil {
		return nil, err
	}
	var c Catalogue
	if err := file.Decode(&c); err != nil {
		return nil, err
	}
	built, err := c.Build(outputs)
	return built, file.Locate(err)
}

// rhythm gives an output's seconds on and off, from the start of the pattern to its end.
func rhythm(p *Pattern, output string) string {
	var parts []string
	var at time.Duration
	for _, s := range p.Spans {
		if s.Output != output {
			continue
		}
		if s.From > at {
			parts = append(parts, fmt.Sprint("-", (s.From-at).Seconds()))
		}
		parts, at = append(parts, fmt.Sprint((s.To-s.From).Seconds())), s.To
	}
	if p.Length > at {
		parts = append(parts, fmt.Sprint("-", (p.Length-at).Seconds()))
	}
	return strings.Join(parts, " ")
}

func TestPresetsHaveThePublishedRhythms(t *testing.T) {
	built, err := build("presets: [jp, DE, us]", Motor)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"jp-major-tsunami": "3 -2 3 -2 3 -2", "jp-tsunami": "5 -6 5 -6", "jp-tsunami-advisory": "10 -2 10 -2", "jp-evacuate": "60 -5 60",
		"jp-fire": "3 -2 3 -2", "jp-turn-out": "5 -6 5 -6", "jp-forest-fire": "10 -2 10 -2", "jp-fire-weather": "30 -6", "jp-muster": "15 -6",
		"jp-lifted": "10 -3 60", "de-all-clear": "60", "de-fire": "15 -7 15 -7 15", "de-test": "12", "us-alert": "180", "us-test": "60 -60 5 -5",
	} {
		if got := rhythm(built[name], Motor); !strings.HasPrefix(got+" ", want+" ") {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	for name, want := range map[string]time.Duration{"de-warning": time.Minute, "us-attack": 3 * time.Minute, "us-test": 3 * time.Minute} {
		if built[name].Length != want {
			t.Errorf("%s lasts %v, want %v", name, built[name].Length, want)
		}
	}
	if built["shutter-test"] != nil || built["motor-test"] == nil {
		t.Error("a unit with only a motor should have the motor test, and not the shutter test")
	}
}

func TestStepsDriveWhatIsWired(t *testing.T) {
	const yaml = "spin_up: 2s\npatterns: {flood: {repeat: 2, steps: [sound: 3s, coast: 1s, quiet: 4s]}}"
	for _, c := range []struct {
		wired        []string
		output, want string
	}{
		{[]string{Motor, Shutter}, Motor, "5 -5 3 -5"},
		{[]string{Motor, Shutter}, Shutter, "-2 4 -4 4 -4"},
		{[]string{Motor, Damper}, Damper, "2 -4 4 -4 4"},
		{[]string{"flood"}, "flood", "16"}, // A controller has its own spin-up.
	} {
		built, err := build(yaml, c.wired...)
		if err != nil {
			t.Fatal(err)
		}
		if got := rhythm(built["flood"], c.output); got != c.want {
			t.Errorf("with %v, %s is %s, want %s", c.wired, c.output, got, c.want)
		}
	}
}

func TestControllerHasOnlyThePatternsThatItHasContactsFor(t *testing.T) {
	built, err := build("presets: [de]\npatterns: {fire: {like: de-fire, contact: de-fire, urgency: 7}}", "de-fire", "us-alert")
	if err != nil || len(built) != 3 || rhythm(built["fire"], "de-fire") != "59" || built["fire"].Urgency != 7 || built["us-alert"] == nil {
		t.Errorf("got %v, %v", built, err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for yaml, want := range map[string]string{
		"presets: [jp-tsunamy]":                                                                            "jp-tsunami",
		"patterns: {x: {like: de-fier}}":                                                                   "de-fire",
		"patterns: {x: {urgency: 3}}":                                                                      "patterns.x.steps: are required",
		"patterns: {Flood: {steps: [sound: 1s]}}":                                                          "small letters",
		"patterns: {stop: {steps: [sound: 1s]}}":                                                           "no name of a wire",
		"patterns: {x: {steps: [{sound: 1s, quiet: 1s}]}}":                                                 "exactly one",
		"patterns: {x: {steps: [coast: 1s]}}":                                                              "nothing to drive",
		"patterns: {x: {repeat: 20, steps: [sound: 1m]}}":                                                  "limit is 15m",
		"patterns: {x: {steps: [sound: 1s], contact: relay}}":                                              "names no contact",
		"patterns: {x: {steps: [steps: [steps: [steps: [sound: 1s]]]]}}":                                   "nested",
		"patterns: {x: {repeat: 500, steps: [{repeat: 500, steps: [{repeat: 500, steps: [sound: 1s]}]}]}}": "limit of 500",

		"patterns: {x: {steps: [sound: 1s], max_age: 31m}}":                               "30m",
		"patterns: {x: {steps: [sound: 1s], say: " + strings.Repeat("a", maxSay+1) + "}}": "1000 characters",
	} {
		if _, err := build(yaml, Motor); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", yaml, err, want)
		}
	}
	if _, err := build("patterns: {x: {steps: [sound: 1s], say: "+strings.Repeat("津", maxSay)+"}}", Motor); err != nil {
		t.Errorf("the longest speech gave %v", err)
	}
	if _, err := build("presets: [jp]", "moter"); err == nil || !strings.Contains(err.Error(), `"motor"`) {
		t.Errorf("a misspelt motor gave %v", err)
	}
}

func FuzzBuild(f *testing.F) {
	f.Add("patterns: {x: {like: us-test, spin_up: 1s}, y: {repeat: 2, steps: [muted: 1s, {repeat: 3, steps: [coast: 1s]}]}}")
	f.Fuzz(func(t *testing.T, yaml string) {
		built, _ := build(yaml, Motor, Shutter)
		for _, p := range built {
			for _, s := range p.Spans {
				if s.From < 0 || s.To <= s.From || s.To > p.Length || p.Length > MaxLength {
					t.Errorf("%s has the span %v in %v", p.Name, s, p.Length)
				}
			}
		}
	})
}

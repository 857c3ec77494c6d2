package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

const channels = "channels: {voice: {plugin: sip}, sms: {plugin: gsm}}\n"

// load has no plugins to ask; the command's own tests check their settings.
func load(t *testing.T, yaml string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "hayagane.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(t.Context(), path, host.Builtins{"sip": {path + ".absent"}, "gsm": {path + ".absent"}})
}

// mistakes are each on the second line.
var mistakes = map[string]string{
	"lisen: 127.0.0.1:1":                                 `"listen"`,
	"listen: 0.0.0.0:8470":                               "add tls",
	"listen: 8470":                                       "127.0.0.1:8470",
	"store: mysql://db":                                  "postgres://",
	"node: rack 1":                                       "letters",
	"region: Japan":                                      "JP",
	"time_zone: Tokyo":                                   "Asia/Tokyo",
	"tls: {cert: a, key: b}":                             "certificate",
	"policies: {p: {paths: [voise]}}":                    `"voice"`,
	"policies: {p: {paths: [sms], until: confirm}}":      `"confirmed"`,
	"policies: {p: {paths: [sms], wait: 30}}":            "30s",
	"policies: {p: {paths: [sms], send: by-quality}}":    "two paths",
	"policies: {p: {paths: [sms], retry: {atempts: 1}}}": `"attempts"`,
	"policies: {p: {paths: [sms], quiet_hours: {from: '22:00', to: '06:00'}}}": "time_zone",
	"routes: [{name: r}]":                                                                   "to: is required",
	"routes: [{name: r, to: [id:a], priority: 10}]":                                         "9",
	"routes: [{name: r, to: [id:a], policy: none}]":                                         "no policy",
	"routes: [{name: r, to: [area:harbour]}]":                                               "harbour",
	"routes: [{name: r, to: [id:a], match: {evnt: a}}]":                                     `"event"`,
	"templates: {t: {to: [id:a]}}":                                                          "text",
	"schedules: {s: {at: '09:00', alert: {text: a}}}":                                       "time_zone",
	"schedules: {s: {at: '09:00', dates: 31, months: 2, time_zone: UTC, alert: {text: a}}}": "never",
	"live: {all: {pin: '1234', alert: {text: a}}}":                                          "6 to 20 digits",
	"alarms: {template: absent}":                                                            "no template",
	"feeds: {f: {url: example.org}}":                                                        "https://",
	"areas: [{file: absent.geojson}]":                                                       "absent.geojson",
	"phrases: {en: {reply: Say yes}}":                                                       "{code}",
	"name: ${HAYAGANE_TEST_UNSET}":                                                          "HAYAGANE_TEST_UNSET",
}

func TestMistakeGivesItsFileLineAndCure(t *testing.T) {
	for line, cure := range mistakes {
		if _, err := load(t, channels+line); err == nil || !strings.Contains(err.Error(), "hayagane.yaml:2") || !strings.Contains(err.Error(), cure) {
			t.Errorf("%s\ngave %v, want %s", line, err, cure)
		}
	}
}

func TestBrokenAreaFileIsNotBlamedOnThoseWhoNameItsAreas(t *testing.T) {
	_, err := load(t, channels+`areas: [{file: absent.geojson}]
routes: [{name: r, match: {area: ["area:harbour"]}, to: ["area:harbour"], policy: none}]
templates: {t: {text: Flood, area: ["area:harbour"]}}`)
	if err == nil || strings.Count(err.Error(), "hayagane.yaml:") != 2 || !strings.Contains(err.Error(), "absent.geojson") || !strings.Contains(err.Error(), "no policy") {
		t.Errorf("got %v, want just the file and the policy", err)
	}
}

func TestMistakeInAChannelGivesItsCure(t *testing.T) {
	for yaml, cure := range map[string]string{
		"region: JP":                                 "hayagane init",
		"channels: {a: {plugin: gms}}":               `"gsm"`,
		"channels: {a: {plugin: gsm, rate: 50}}":     "50/s",
		"channels: {a: {plugin: gsm, command: [x]}}": "either",
		"channels: {tel: {plugin: gsm}}":             "another name",
	} {
		if _, err := load(t, yaml); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%s\ngave %v, want %s", yaml, err, cure)
		}
	}
}

func TestDefaultsStayOnLoopbackAndPathsAreRelativeToTheFile(t *testing.T) {
	c, err := load(t, channels)
	if err != nil {
		t.Fatal(err)
	}
	if c.URL() != "http://127.0.0.1:8470" || c.Store != filepath.Join(c.Specs["sms"].Dir, "data") || !filepath.IsAbs(c.Store) {
		t.Errorf("it listens on %s, and stores in %s", c.URL(), c.Store)
	}
}

func FuzzConfigIsRefusedByNameOrHasAChannel(f *testing.F) {
	for line := range mistakes {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, rest string) {
		if strings.Contains(rest, "command") {
			t.Skip("it could start a program")
		}
		if c, err := load(t, channels+rest); err != nil && !strings.Contains(err.Error(), "hayagane.yaml") || err == nil && len(c.Specs) == 0 {
			t.Errorf("got %v", err)
		}
	})
}

func TestChannelRunsOnlyOnItsNodesAndOnOneOfThemUnlessItCanBeShared(t *testing.T) {
	const yaml = "node: North\nchannels: {voice: {plugin: sip, nodes: [north]}, sms: {plugin: gsm, nodes: [south]}}\n"
	if _, err := load(t, yaml); err == nil || !strings.Contains(err.Error(), "postgres://") {
		t.Errorf("with a folder, a channel that runs nowhere gave %v", err)
	}
	c, err := load(t, yaml+"store: postgres://db/town")
	if err != nil {
		t.Fatal(err)
	}
	c.Router.Channels["voice"] = sdk.Capabilities{Shared: true}
	if got := c.ChannelSettings(true); got["voice"].Away || got["voice"].Sole || !got["sms"].Away || !got["sms"].Sole {
		t.Errorf("got %+v", got)
	}
}

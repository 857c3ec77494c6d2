package terminal

import (
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk/config"
)

func TestMistakesInPositionAndSensorsAreNamed(t *testing.T) {
	for yaml, want := range map[string]string{
		`position: {place: "0,0"}`:                        "stands for no position",
		`position: {place: "139.7,35.6"}`:                 "latitude comes first",
		`position: {gpsd: localhost}`:                     "not a host and a port",
		`position: {device: /dev/ttyS0, place: "35,139"}`: "just one of device, gpsd and place",
		`sensors: {file: weather.txt}`:                    "has no position",
		"position: {place: \"35,139\"}\nsensors: {}":      "just one of file and command",
		`buttons: [{line: 1, active: low, action: talk}]`: "no microphone",
	} {
		file, err := config.Parse("terminal.yaml", []byte("roster: r\ninterface: lo\nkey: \""+strings.Repeat("1", 64)+"\"\n"+yaml))
		if err == nil {
			err = file.Decode(&settings{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", yaml, err, want)
		}
	}
}

func TestSensorCommandThatFailsOrFloodsIsExplained(t *testing.T) {
	for script, want := range map[string]string{"echo no such bus >&2; exit 1": "no such bus", "yes pressure=990": "over 64 KiB"} {
		if _, err := (&sensors{Command: []string{"sh", "-c", script}}).read(t.Context(), t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", script, err)
		}
	}
}

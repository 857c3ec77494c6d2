package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/internal/rig"
	strict "github.com/hayagane/hayagane/sdk/config"
)

const configsFolder = "../../../configs"

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	pattern, _ = filepath.Abs(pattern)
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return paths
}

func TestEveryGatewayConfigPassesCheck(t *testing.T) {
	for _, path := range glob(t, configsFolder+"/*.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			setVariables(t, path)
			if said := newDesk(t).expect(0, "is good", "check", "--config", path); strings.Contains(said, "Warning") {
				t.Error(said)
			}
		})
	}
}

func valuesIn(t *testing.T, path string, keys ...string) map[string]string {
	t.Helper()
	var values map[string]string
	file, err := strict.Read(path)
	if err == nil {
		err = file.Only(keys...).Decode(&values)
	}
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestEveryFieldRoleHasAConfigThatPassesCheck(t *testing.T) {
	enrolled := valuesIn(t, "../../../plugins/district/station/sample.yaml", "key", "centre_key", "table")
	for offered := range strings.Lines(newDesk(t).expect(0, "", "complete", "--", "field", "")) {
		role := strings.Fields(offered)[0]
		t.Run(role, func(t *testing.T) {
			d := newDesk(t)
			text, err := os.ReadFile(filepath.Join(configsFolder, "field", role+".yaml"))
			d.ok(err)
			d.save("site.yaml", strings.Replace(string(text), "interface: lo ", "interface: "+rig.Loopback()+" ", 1))
			// A check looks for these programs, and runs none.
			for _, name := range []string{"aplay", "arecord", "espeak-ng"} {
				d.ok(os.WriteFile(filepath.Join(d.Dir, name), nil, 0o700))
			}
			d.Env = []string{
				"PATH=" + d.Dir, "SIP_PASSWORD=secret",
				"DEVICE_KEY=" + enrolled["key"], "CENTRE_KEY=" + enrolled["centre_key"], "STATION_TABLE=" + enrolled["table"],
			}
			if strings.Contains(string(text), "MEMBER_KEY") {
				d.expect(0, "", "roster", "add", "member", "--role", role, "--interface", "eth0")
				d.Env = append(d.Env, "MEMBER_KEY="+valuesIn(t, filepath.Join(d.Dir, "member.yaml"), "key")["key"])
			}
			d.expect(0, "is good", "field", role, "check", "--config", "site.yaml")
		})
	}
}

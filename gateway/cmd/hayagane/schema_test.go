package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/plugins/alarm"
	alarmterminal "github.com/hayagane/hayagane/plugins/alarm/terminal"
	"github.com/hayagane/hayagane/plugins/district"
	"github.com/hayagane/hayagane/plugins/district/station"
	"github.com/hayagane/hayagane/plugins/gsm"
	"github.com/hayagane/hayagane/plugins/mail"
	"github.com/hayagane/hayagane/plugins/multicast"
	"github.com/hayagane/hayagane/plugins/multicast/keeper"
	"github.com/hayagane/hayagane/plugins/multicast/terminal"
	"github.com/hayagane/hayagane/plugins/sip"
	"github.com/hayagane/hayagane/plugins/siren"
	"github.com/hayagane/hayagane/plugins/siren/unit"
	"github.com/hayagane/hayagane/plugins/smpp"
	"github.com/hayagane/hayagane/plugins/webhook"
	strict "github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

var writeSchemas = flag.Bool("write-schemas", false, "rewrite configs/schema from the config types")

type object = map[string]any

// schemas returns what configs/schema must hold, by file.
func schemas(t *testing.T) map[string]object {
	all := map[string]object{}
	for name, text := range map[string][]byte{
		"gateway": strict.Schema(&config.Config{}),
		"alarm":   alarmterminal.Schema(), "district": station.Schema(), "keeper": keeper.Schema(), "siren": unit.Schema(), "terminal": terminal.Schema(),

		"plugins/alarm": alarm.Schema(), "plugins/district": district.Schema(), "plugins/gsm": gsm.Schema(),
		"plugins/mail": mail.Schema(), "plugins/multicast": multicast.Schema(), "plugins/sip": sip.Schema(),
		"plugins/siren": siren.Schema(), "plugins/smpp": smpp.Schema(), "plugins/webhook": webhook.Schema(),
	} {
		var schema object
		if err := json.Unmarshal(text, &schema); err != nil {
			t.Fatal(err)
		}
		linkChannels(schema)
		all[name+".json"] = schema
	}
	var names []string
	var cases []object
	for _, plugin := range plugins() {
		file := "plugins/" + plugin.Name() + ".json"
		if all[file] == nil {
			t.Fatalf("the plugin %s has no schema; add it above", plugin.Name())
		}
		names = append(names, plugin.Name())
		cases = append(cases, object{
			"if":   object{"required": []string{"plugin"}, "properties": object{"plugin": object{"const": plugin.Name()}}},
			"then": object{"properties": object{"config": object{"$ref": file}}},
		})
	}
	all["channel.json"] = object{
		"$schema": all["gateway.json"]["$schema"], "allOf": cases,
		"properties": object{"plugin": object{"anyOf": []object{{"enum": names}, {"type": "string", "pattern": `\$\{`}}}},
	}
	return all
}

// linkChannels has each block that names a plugin take that plugin's settings.
func linkChannels(schema object) {
	for _, part := range schema {
		if part, ok := part.(object); ok {
			linkChannels(part)
		}
	}
	if keys, _ := schema["properties"].(object); keys["plugin"] != nil && keys["config"] != nil {
		schema["allOf"] = []object{{"$ref": "channel.json"}}
	}
}

// layOut keeps each setting on a line, so that a change reads well in a diff.
func layOut(value any, indent string) string {
	flat, _ := json.Marshal(value) // It holds only JSON's own types.
	var lines []string
	switch value := value.(type) {
	case object:
		if bytes.Contains(flat, []byte(`"properties"`)) || len(flat) > 240 {
			for _, key := range slices.Sorted(maps.Keys(value)) {
				lines = append(lines, indent+`  "`+key+`": `+layOut(value[key], indent+"  "))
			}
			return "{\n" + strings.Join(lines, ",\n") + "\n" + indent + "}"
		}
	case []object:
		for _, item := range value {
			flat, _ := json.Marshal(item)
			lines = append(lines, indent+"  "+string(flat))
		}
		return "[\n" + strings.Join(lines, ",\n") + "\n" + indent + "]"
	}
	return string(flat)
}

func TestSchemasAreThoseOfTheConfigTypes(t *testing.T) {
	all := schemas(t)
	for name, schema := range all {
		path, want := filepath.Join(configsFolder, "schema", name), layOut(schema, "")+"\n"
		if *writeSchemas {
			if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("configs/schema/%s is out of date; run `make schema`", name)
		}
	}
	if found := len(glob(t, configsFolder+"/schema/*.json")) + len(glob(t, configsFolder+"/schema/*/*.json")); found != len(all) {
		t.Errorf("configs/schema has %d files for %d schemas; remove the rest", found, len(all))
	}
}

func TestAnIndependentValidatorAgreesWithTheSchemas(t *testing.T) {
	const python = "/usr/bin/python3" // Debian's packages are for this one.
	sdktest.Need(t, "Python's jsonschema and yaml", exec.Command(python, "-c", "import jsonschema, yaml").Run())
	d := newDesk(t)
	// Each case is a schema, a file, and the place of its one mistake if it has any.
	var cases [][3]string
	good := func(schema, pattern string) {
		for _, path := range glob(t, pattern) {
			cases = append(cases, [3]string{schema, path, ""})
		}
	}
	good("gateway", configsFolder+"/*.yaml")
	good("gateway", "starter.yaml")
	for role, folder := range map[string]string{
		"alarm": "alarm/terminal", "district": "district/station", "keeper": "multicast/keeper", "siren": "siren/unit", "terminal": "multicast/terminal",
	} {
		good(role, configsFolder+"/field/"+role+".yaml")
		good(role, "../../../plugins/"+folder+"/sample.yaml")
	}
	for _, plugin := range plugins() {
		good("plugins/"+plugin.Name(), "../../../plugins/"+plugin.Name()+"/sample.yaml")
	}
	const sms = "channels: {sms: {plugin: gsm, config: {device: /dev/ttyUSB0"
	for i, c := range [][3]string{
		{"gateway", "log_level: WARN\nplain_http: 'Yes'\nfault_after: 1 m 30 S\nareas: {file: a}\napproval: {from_priority: '${P}'}\ntls:", ""},
		{"gateway", sms + ", sim_pin: 1234, baud: '9600'}}, other: {command: ./x, config: {any: thing}}}", ""},
		{"gateway", "lissen: x", "/"},
		{"gateway", "log_level: loud", "/log_level"},
		{"gateway", "fault_after: 30", "/fault_after"},
		{"gateway", "fault_after: 2 days", "/fault_after"},
		{"gateway", "plain_http: perhaps", "/plain_http"},
		{"gateway", "tls: {cert: a}", "/tls"},
		{"gateway", "routes: [{name: a, priority: 10}]", "/routes"},
		{"gateway", "channels: {sms: {plugin: gms}}", "/channels/sms/plugin"},
		{"gateway", sms + ", bawd: 9600}}}", "/channels/sms/config"},
		{"gateway", sms + ", baud: 3}}}", "/channels/sms/config/baud"},
		{"siren", "{device: 1, key: k, paths: {sms: {centre: a, plugin: gsm, config: {baud: 9600}}}}", "/paths/sms/config"},
		{"siren", "{device: 1, key: k, patterns: {a: {steps: [{repeat: 2, steps: [sownd: 2s]}]}}}", "/patterns/a/steps"},
	} {
		cases = append(cases, [3]string{c[0], filepath.Join(d.Dir, d.save(string(rune('a'+i))+".yaml", c[1])), c[2]})
	}

	validate := exec.Command(python, "testdata/validate.py", configsFolder+"/schema")
	input, _ := json.Marshal(cases)
	validate.Stdin, validate.Stderr = bytes.NewReader(input), os.Stderr
	output, err := validate.Output()
	d.ok(err)
	var verdicts []struct{ Place, Message string }
	if d.ok(json.Unmarshal(output, &verdicts)); len(verdicts) != len(cases) {
		t.Fatalf("%d cases got %d verdicts", len(cases), len(verdicts))
	}
	for i, c := range cases {
		if verdicts[i].Place != c[2] {
			text, _ := os.ReadFile(c[1])
			t.Errorf("%s (%.80q) has a mistake at %q, want %q: %s", c[1], text, verdicts[i].Place, c[2], verdicts[i].Message)
		}
	}
}

package config_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/hayagane/hayagane/sdk/config"
)

func TestTextStaysAsTypedAllTheWayToAPlugin(t *testing.T) {
	for _, typed := range []string{
		"+819055550101", "0123", "0x1F", "0o17", "1_000", "1e3", "1.10", "12:30", "2026-12-24", ".inf",
		"no", "on", "NO", "True", "FALSE", "true", "819055550101819055550101", "a#b", "津波\u3000警報",
	} {
		s := mustDecode(t, fmt.Sprintf("name: %s\nplugin:\n  name: %[1]s", typed))
		var inPlugin settings
		if err := s.Plugin.Decode(&inPlugin); err != nil || s.Name != typed || inPlugin.Name != typed {
			t.Errorf("%s read as %q, and by a plugin as %q (%v)", typed, s.Name, inPlugin.Name, err)
		}
	}
	if port := mustDecode(t, "port: 0123").Port; port != 123 {
		t.Errorf("0123 read as the number %d", port)
	}
}

func TestOrdinaryYAMLIsAccepted(t *testing.T) {
	for yaml, want := range map[string]string{
		"":                                     "",
		"# Nothing yet.":                       "",
		"# Town\n---\nname: a\n...\n":          "a",
		"%YAML 1.2\n---\nname: a\n---\n# End":  "a",
		"name:\n  a":                           "a",
		"name:\ta\t# A tab is fine here.":      "a",
		"name: >-\n  Go\n  now":                "Go now",
		"name: |\n  “Go”\tnow\n":               "“Go”\tnow\n",
		`name: "caf\u00e9xpress \x41 C:\\u"`:   `caféxpress A C:\u`,
		`name: 'C:\users'`:                     `C:\users`,
		"name: a\ntrunks:\n- uri: sip:a":       "a",
		"trunks:\n-\n  uri: sip:a\nname: a":    "a",
		"{\n\"name\":\n\"a\", \"to\": []\n}\n": "a",
	} {
		if got := mustDecode(t, yaml).Name; got != want {
			t.Errorf("%q read as %q", yaml, got)
		}
	}
}

func TestListItemKeepsItsColonsInsideBraces(t *testing.T) {
	const list = "[group:wardens, tel:+819055550101,7:30, 07:30:00, sip:a@b:5060, http://a:80/b, area:North bank, id:null]"
	want := []string{"group:wardens", "tel:+819055550101", "7:30", "07:30:00", "sip:a@b:5060", "http://a:80/b", "area:North bank", "id:null"}
	for _, yaml := range []string{"to: " + list, "{to: " + list + "}"} {
		if got := mustDecode(t, yaml).To; !slices.Equal(got, want) {
			t.Errorf("%s read as %q", yaml, got)
		}
	}
	got := mustDecode(t, `{plugin: [a: b, "c":d, e: f, g: [h:i]]}`).Plugin
	if string(got) != `[{"a":"b"},{"c":"d"},{"e":"f"},{"g":["h:i"]}]` {
		t.Errorf("real pairs read as %s", got)
	}
}

func TestAliasesAndMergesShareSettings(t *testing.T) {
	spares := mustDecode(t, `
spares:
  a: &usual {uri: "sip:a", lines: 8}
  b: *usual
  c:
    uri: sip:c
    <<: *usual
`).Spares
	if spares["b"] != spares["a"] || spares["c"] != (trunk{URI: "sip:c", Transport: "udp", Lines: 8}) {
		t.Errorf("got %+v", spares)
	}
}

func TestYAMLThatWouldBeMisreadIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"name: a\n\"name\": b", "2:", "keep one of the two"},
		{"plugin: {a: 1, a: 2}", "1:", "keep one of the two"},
		{"name: a\n---\nname: b", "3:", "second YAML document"},
		{"---\n---\nname: a", "3:", "second YAML document"},
		{"password: !abc", "1:", "starts with !"},
		{"password: &abc\nname: a", "1: password:", "starts with &"},
		{"password: *abc", "1: password:", "starts with *"},
		{"password: “abc”", "1: password:", "curly quotes"},
		{"name: Go\tnow", "1: name:", "has a tab"},
		{`name: "C:\users\town"`, "1:", "single quotes"},
		{"plugin:\n  ? a\n  : b", "2: plugin:", "plain text"},
		{"plugin:\n  &a b: c", "2: plugin:", "plain text"},
		{"trunks:\n-\nuri: sip:a", "3: trunks.0:", "a - with nothing after it"},
		{"name:\ndrill", "2:", "neither a key nor indented"},
		{"plugin:\n\u3000a: b", "2:", "full-width space"},
		{"name:\u00a0a\nport: 1", "1:", "no-break"},
		{"plugin:\n\ta: b", "2:", "indent with spaces"},
		{"plugin: {a: ${HOME}}", "1:", `put quotes round "${NAME}"`},
		{"{to: [::1]}", "1:", "put quotes round the item"},
		{"{to: [id:*a]}", "1:", "put quotes round the item"},
		{"plugin:\n  <<: a", "2: plugin:", "alias of one block"},
	} {
		mustRefuse(t, c[0], c[1], c[2])
	}
}

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

// Without its limit, each of these takes minutes or gigabytes.
func TestFileThatWouldExhaustTheGatewayIsRefused(t *testing.T) {
	for yaml, words := range map[string]string{
		"a0: &a0 x\n" + numbered("a%[2]d: &a%[2]d ["+strings.Repeat("*a%[1]d,", 9)+"]\n", 12):    "aliases included",
		"a: &a " + strings.Repeat("x", 400_000) + "\nb: [" + strings.Repeat("*a,", 50_000) + "]": "aliases included",
		"a: " + strings.Repeat("${file:absent}", 1001):                                           "limit of 1000 ${file:",
		"a: &a [*a, *a]":                    "aliases included",
		"a: &a\n  <<: *a":                   "aliases included",
		strings.Repeat("[", 100_000):        "nested more than 32 deep",
		strings.Repeat("- ", 100_000):       "nested more than 32 deep",
		numbered("k%d: %d\n", 50_000):       "2000 keys at most",
		strings.Repeat("- a:\n", 70_000):    "too long",
		strings.Repeat("k", 50_000) + ": 1": "200 bytes at most",
	} {
		mustRefuse(t, yaml, "", words)
	}
}

func TestLimitOnKeysIsForEachBlock(t *testing.T) {
	if got := len(mustDecode(t, "trunks:\n"+numbered("- uri: sip:%d\n  password: p%d\n", 3000)).Trunks); got != 3000 {
		t.Errorf("read %d of 3000 trunks", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("name: a\ntrunks:\n  - &t {uri: \"sip:a\", lines: 3}\n  - <<: *t\nplugin: |\n  text\n")
	f.Add("%YAML 1.2\n---\n? a\n: !!b [c, 'd', \"\\x41\"] # e\n...\n")
	f.Add("{to: [group:a, 7:30, b: c]}")
	f.Add("\xff\xfea\x00:\x00 \x001\x00")
	f.Fuzz(func(t *testing.T, yaml string) {
		if strings.Contains(strings.ReplaceAll(yaml, "\x00", ""), "file:") {
			t.Skip("it would read the machine's files")
		}
		var raw config.Raw
		err := decode(yaml, &raw)
		if err == nil && raw != nil && !json.Valid(raw) {
			t.Errorf("a plugin would be handed %q", raw)
		}
		for _, problem := range append(config.Problems(err), config.Problems(decode(yaml, &settings{}))...) {
			if problem.File != "town.yaml" || problem.Message == "" {
				t.Errorf("got %#v", problem)
			}
		}
	})
}

// specialWhenBare matches what YAML itself reads as other than the text typed.
var specialWhenBare = regexp.MustCompile(`^[\s"'&|>#]|\s$|\s#|[\r\n]|^(~|null|Null|NULL)$`)

// FuzzValue checks that a value arrives as it was typed. Only a bare one may be refused.
func FuzzValue(f *testing.F) {
	for _, seed := range []string{"p@ss: w0rd", "a\tb", "!x", `C:\x`, "-", "it's", "+0.50", "a ]", "? x", "0\t\t0", "tr\tue", "nu\tll", "0\t\f0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if !utf8.ValidString(value) || strings.Contains(value, "${") {
			return
		}
		var s settings
		if err := decode("name: "+strconv.Quote(value), &s); err != nil || s.Name != value {
			t.Errorf("%q in quotes read as %q (%v)", value, s.Name, err)
		}
		s = settings{}
		if !specialWhenBare.MatchString(value) && decode("name: "+value, &s) == nil && s.Name != value {
			t.Errorf("%q read as %q", value, s.Name)
		}
	})
}

package config_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/hayagane/hayagane/sdk/config"
)

func TestVariableIsFilledInAsTextAndNeverReadAgain(t *testing.T) {
	const tricky = "x\ndrill: true # ${HOME} \"'"
	t.Setenv("TRICKY", tricky)
	t.Setenv("PORT", "5060")
	got := mustDecode(t, "password: ${TRICKY}\nport: ${PORT}\nname: $5 $${PORT} ${PORT}$\n# ${HAYAGANE_UNSET}")
	if got.Password != tricky || got.Drill || got.Port != 5060 || got.Name != "$5 ${PORT} 5060$" {
		t.Errorf("got %+v with the password %q", got, string(got.Password))
	}
}

func TestSecretFileIsFoundBesideTheConfig(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "password.txt", "\ufeff hunter2 \r\n  \r\n")
	file, err := config.Read(write(t, dir, "town.yaml", "password: ${file:password.txt}"))
	var s settings
	if err == nil {
		err = file.Decode(&s)
	}
	if err != nil || s.Password != " hunter2 " {
		t.Errorf("got %q, %v", string(s.Password), err)
	}
}

func TestReferenceThatCannotBeFilledInIsAFault(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("LATIN1", "caf\xe9")
	large := "${file:" + write(t, dir, "large", strings.Repeat("x", 1<<20)) + "}"
	for value, words := range map[string]string{
		"${HAYAGANE_UNSET}":          "HAYAGANE_UNSET is not set",
		"${LATIN1}":                  "LATIN1 is not UTF-8",
		"${HOME":                     "with no }",
		"${HOME:-x}":                 "neither ${NAME} nor ${file:PATH}",
		"${file:" + dir + "/absent}": "no such file",
		"${file:" + write(t, dir, "key", "\x80") + "}": "not UTF-8",
		"${file:" + write(t, dir, "blank", "\n") + "}": "blank is empty",
		strings.Repeat(large, 1000):                    "limit of 1 MiB",
	} {
		mustRefuse(t, "name: a\npassword: "+value, "2: password:", words)
	}
}

func TestFaultNeverShowsAPassword(t *testing.T) {
	t.Setenv("SECRET", "hunter2")
	for _, yaml := range []string{
		"password: |hunter2", "password: >hunter2", "password: *hunter2", "password: &hunter2", "password: !hunter2",
		"password: @hunter2", "password: 'hunter2", `password: "hunter2\q"`, "password: hunter2: x", "password: [hunter2]",
		"password: {hunter2}", "password: ${hunter2", "password: ${hunter2!}", "password:hunter2", "pasword: ${SECRET}",
		"password: hunter2\n  name: a", "password: hunter2\npassword: hunter2", `{name: a, password=hunter2}`,
	} {
		if err := decode(yaml, &settings{}); err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%q gave %v", yaml, err)
		}
	}
}

func TestSecretsAreAllFoundAndNeverPrinted(t *testing.T) {
	s := mustDecode(t, `
password: hunter1
trunks: [{uri: "sip:a", password: hunter2}, {uri: "sip:b"}]
spares: {c: {uri: "sip:c", password: hunter3}}
`)
	if got := slices.Sorted(slices.Values(config.Secrets(&s))); !slices.Equal(got, []string{"hunter1", "hunter2", "hunter3"}) {
		t.Errorf("found %q", got)
	}
	inJSON, err := json.Marshal(s)
	if shown := fmt.Sprintf("%v %+[1]v %#[1]v %q %s", s, s.Password, inJSON); err != nil || strings.Contains(shown, "hunter") {
		t.Errorf("printed %s (%v)", shown, err)
	}
}

func FuzzEscapedReference(f *testing.F) {
	for _, seed := range []string{"${HOME}", "$${", "a$", "${${}}", "${file:x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if !utf8.ValidString(value) {
			return
		}
		if got := mustDecode(t, "name: "+strconv.Quote(strings.ReplaceAll(value, "${", "$${"))).Name; got != value {
			t.Errorf("%q read as %q", value, got)
		}
	})
}

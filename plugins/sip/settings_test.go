package sip

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk"
)

func TestSmallestConfigs(t *testing.T) {
	s := mustRead(t, `{listen: "127.0.0.1:5070", trunk: "sip:127.0.0.1:5060", from: "+81355550100", lines: 30}`)
	if got := s.Capabilities(); !got.Audio || got.Highest != sdk.Confirmed || got.Concurrency != 30 {
		t.Errorf("got %+v", got)
	}
	s = mustRead(t, `{lines: 30, incoming: {allow: "::1", lines: 6, numbers: {"*": {}}}}`)
	if got := s.Capabilities(); !got.Digits || got.Concurrency != 24 {
		t.Errorf("with lines reserved, got %+v", got)
	}
	if s := mustRead(t, "{}"); !s.Listen.Addr().IsLoopback() {
		t.Errorf("listens on %s by default", s.Listen)
	}
}

func TestBadSettingsNameThePlaceAndTheCure(t *testing.T) {
	const local = "trunk: sip:localhost\n"
	for yaml, want := range map[string]string{
		"trunk: sip:carrier.test":                     `trunk: carrier.test cannot be reached from the loopback address 127.0.0.1; set listen to "0.0.0.0:5070"`,
		"trunks: [{trunk: 'sip:192.0.2.1'}]":          "trunks.0.trunk: 192.0.2.1 cannot be reached",
		"trunk: sip:town:hunter2@localhost":           "trunk: is not a SIP address",
		"trunk: sip:town@localhost":                   "trunk: names a user",
		"trunk: sip:[::1]":                            "trunk: is not of the same IP version",
		"listen: ':5060'":                             "listen: \":5060\" is not an IP address and a port",
		"password: hunter2":                           "password: belongs to one trunk",
		"direct: false":                               "direct: is off and there is no trunk",
		"rtp_ports: 4000-4009":                        "rtp_ports: has room for 5 calls",
		"prefixes: []":                                "prefixes: is empty",
		"prefixes: [+81-3]":                           "prefixes.0:",
		"language: --help":                            "language:",
		"speech: {command: ['']}":                     "speech.command: must be a list",
		"from: \"a>\\r\\nX: y\"":                      "from:",
		local + "register: true":                      "username: is needed",
		local + "rewrite: {'+81': '0@x'}":             "rewrite.+81: must replace",
		local + "trunks: [{trunk: 'sip:localhost'}]":  "trunks: cannot be used with trunk",
		"trunk: sips:localhost\nproxy: sip:localhost": "proxy: must use TLS",

		"digit_time: 10ms":                                                 "digit_time: 10ms is too small",
		"incoming: {numbers: {'*': {}}}":                                   "incoming.allow: lets nobody call",
		local + "incoming: {lines: 2}":                                     "incoming.numbers: is required",
		local + "incoming: {numbers: {}}":                                  "incoming.numbers: is empty",
		local + "incoming: {allow: [a.test], numbers: {'*': {}}}":          `incoming.allow.0: "a.test" is not an IP address`,
		local + "incoming: {lines: 8, numbers: {'*': {}}}":                 "incoming.lines: takes 8 of the 8 lines",
		local + "incoming: {numbers: {'1 2': {}}}":                         "cannot be dialled",
		local + "incoming: {numbers: {'1': {operators: [desk]}}}":          `incoming.numbers.1.operators.0: "desk" cannot be called`,
		local + "incoming: {lines: 1, numbers: {'1': {operators: ['2']}}}": "set incoming.lines to 2 or more",

		"lines: 2001": "2000",
		"trunks: [" + strings.Repeat("{trunk: 'sip:localhost'}, ", 17) + "]":                     "trunks: has 17 entries; the limit is 16",
		local + "incoming: {numbers: {'1': {operators: [" + strings.Repeat("'2', ", 33) + "]}}}": "has 33 entries; the limit is 32",
	} {
		if _, err := read(yaml); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", yaml, err, want)
		}
	}
}

const twoCarriers = `
listen: 0.0.0.0:5070
prefixes: ["+81", "+44", "2"]
trunks:
  - {trunk: "sip:a.test", username: a, password: pa, rewrite: {"+81": "0", "+": "010"}}
  - {trunk: "sips:b.test", username: b, password: pb}
`

func TestRoutes(t *testing.T) {
	s := mustRead(t, twoCarriers)
	for address, want := range map[string]string{
		"+819055550101":             "sip:09055550101@a.test pa false, sips:+819055550101@b.test pb true",
		"+442079460000":             "sip:010442079460000@a.test pa false, sips:+442079460000@b.test pb true",
		"2001":                      "sip:2001@a.test pa false, sips:2001@b.test pb true",
		"sip:desk@A.test:5060":      "sip:desk@a.test pa false",
		"sip:desk@b.test":           "sips:desk@b.test pb true",
		"sips:desk@a.test":          "sips:desk@a.test  true",
		"sip:desk@a.test:5080":      "sip:desk@a.test:5080  false",
		"sip:desk@a.test.evil.test": "sip:desk@a.test.evil.test  false",
		"+19005550101":              "none of the allowed prefixes",
		"119":                       "none of the allowed prefixes",
		"sip:+19005550101@a.test":   "none of the allowed prefixes",
		"sip:0101900@192.0.2.1":     "none of the allowed prefixes",
		"+81 90":                    "cannot be called",
		"2001\n":                    "cannot be called",
		"":                          "cannot be called",
	} {
		routes, err := s.routes(address)
		if err != nil {
			expectError(t, err, sdk.ClassPermanent, want)
			continue
		}
		var got []string
		for _, r := range routes {
			got = append(got, fmt.Sprint(r.to, " ", r.peer.Credentials.Password, " ", r.secure))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%q goes by %q, want %q", address, got, want)
		}
	}
}

func TestAddressesWithNoWayThere(t *testing.T) {
	for _, c := range []struct{ yaml, address, want string }{
		{"{}", warden, "set trunk"},
		{"{}", "sip:desk@a.test", "set listen"},
		{twoCarriers + "direct: false", "sip:desk@c.test", "set direct"},
	} {
		s := mustRead(t, c.yaml)
		_, err := s.routes(c.address)
		expectError(t, err, sdk.ClassPermanent, c.want)
	}
}

func TestDialledNumberIsFoundInEitherPlace(t *testing.T) {
	s := mustRead(t, `{incoming: {allow: 127.0.0.1, numbers: {"119": {expect: digits}, "*": {}}}}`)
	for dialled, want := range map[[2]string]string{{"119", "5"}: "119 digits", {"town", "119"}: "119 digits", {"5", "6"}: "5 voice", {"", "6"}: "6 voice"} {
		if to, number, _ := s.Incoming.find(dialled); to+" "+number.Expect != want {
			t.Errorf("%q gives %s %s, want %s", dialled, to, number.Expect, want)
		}
	}
}

func FuzzNetwork(f *testing.F) {
	f.Add("203.0.113.0/24")
	f.Add("::ffff:203.0.113.7")
	f.Fuzz(func(t *testing.T, text string) {
		var n network
		if n.UnmarshalText([]byte(text)) == nil && !n.Contains(n.Addr()) {
			t.Errorf("%q gives %v, which is empty", text, n)
		}
	})
}

func FuzzRoutes(f *testing.F) {
	s := mustRead(f, twoCarriers)
	f.Add(warden)
	f.Add("sip:desk@a.test;transport=tcp")
	f.Fuzz(func(t *testing.T, address string) {
		routes, _ := s.routes(address)
		for _, r := range routes {
			password := map[string]string{"a.test": "pa", "b.test": "pb"}[r.peer.Server.Host]
			if got := r.peer.Credentials.Password; got != "" && got != password || strings.ContainsAny(r.to.String(), "\r\n <>") {
				t.Errorf("%q goes to %s with the password %q", address, r.to, got)
			}
		}
	})
}

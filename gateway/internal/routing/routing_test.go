package routing

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
)

const residents = `id,phone,addresses,groups,latitude,longitude
aiko,+819055550101,,wardens,35.6810,139.7670
ben,+819055550102,hook:ben,wardens,35.7000,139.7670
desk,,sip:desk@example.org,office,,
`

func town(tb testing.TB, routes ...Route) (*Router, *directory.Directory) {
	tb.Helper()
	router := &Router{Routes: routes, Atlas: &geo.Atlas{}, Policies: map[string]Policy{}, Channels: map[string]sdk.Capabilities{
		"voice": {AddressKinds: []string{sdk.Phone, sdk.SIP}}, "sms": {AddressKinds: []string{sdk.Phone}}, "hook": {},
	}}
	for _, paths := range []string{"voice", "sms", "hook", "voice+sms"} {
		router.Policies[paths] = persistent(strings.Split(paths, "+"))
	}
	if err := router.Region.UnmarshalText([]byte("JP")); err != nil {
		tb.Fatal(err)
	}
	file, err := directory.Read([]byte(residents), "", router.Region)
	if err != nil || file.Err() != nil {
		tb.Fatal(err, file.Err())
	}
	return router, new(directory.Directory).With(directory.Change{Put: file.Entries})
}

func warning(topics ...alert.Topic) alert.Alert {
	return alert.Alert{Kind: alert.Warning, Topics: topics}
}

func waysOf(plan Plan) string {
	var ways []string
	for _, wave := range plan.Waves {
		for _, recipient := range wave.Recipients {
			for _, way := range recipient.Ways {
				ways = append(ways, way.Channel+" "+strings.TrimPrefix(way.Address, "+8190555501"))
			}
		}
	}
	return strings.Join(ways, ", ")
}

var targets = []struct{ to, policy, want string }{
	{"tel:090-5555-0109", "voice+sms", "voice 09, sms 09"},
	{"sms:０９０５５５５０１０９", "voice", "sms 09"},
	{"hook:pager 7", "", "hook pager 7"},
	{"id:aiko", "", "sms 01, voice 01"},
	{"ID: desk", "voice+sms", "voice sip:desk@example.org"},
	{"group:wardens", "hook", "hook 01, hook ben"},
	{"circle:35.681,139.767 1", "sms", "sms 01"},
	{"circle:35.681,139.767 3", "sms", "sms 01, sms 02"},
	{"mesh:53394611", "sms", "sms 01"},
	{"polygon:35.69,139.7 35.71,139.7 35.71,139.8 35.69,139.8 35.69,139.7", "sms", "sms 02"},
}

func TestEachKindOfTargetFindsItsWays(t *testing.T) {
	router, people := town(t)
	for _, c := range targets {
		// Twice, since nobody may be told twice for being named twice.
		plan, err := router.Plan(warning(), Order{To: []string{c.to, c.to}, Policy: c.policy}, people, nil)
		if got := waysOf(plan); err != nil || got != c.want {
			t.Errorf("%s gave %q, %v; want %q", c.to, got, err, c.want)
		}
	}
}

func TestMalformedTargetIsRefusedWithTheCure(t *testing.T) {
	router, people := town(t)
	for to, want := range map[string]string{
		"wardens":                     "group:wardens",
		"grop:wardens":                `"group"`,
		"tel:12":                      "12",
		"sms:1\r\nAT":                 "control character",
		"area:harbour":                "harbour",
		"circle:35,139 0":             "radius",
		"polygon:0,0 1,1 0,1 1,0 0,0": "cross",
		"geocode:006109":              "SAME=",
	} {
		if _, err := router.Plan(warning(), Order{To: []string{to}}, people, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", to, err, want)
		}
	}
}

func TestTargetThatReachesNobodyIsAWarningAndHoldsUpNobodyElse(t *testing.T) {
	router, people := town(t)
	plan, err := router.Plan(warning(), Order{To: []string{"id:gone", "group:office", "id:aiko"}, Policy: "sms"}, people, nil)
	warnings := strings.Join(plan.Warnings, "; ")
	if err != nil || waysOf(plan) != "sms 01" || !strings.Contains(warnings, "id:gone is not") || !strings.Contains(warnings, "id:desk, have no address") {
		t.Errorf("got %q, %q, %v", waysOf(plan), warnings, err)
	}
}

func TestFirstMatchingRouteWinsUnlessItContinues(t *testing.T) {
	router, people := town(t,
		Route{Name: "chatter", Match: Match{Event: []string{"*statement"}}, Ignore: true},
		Route{Name: "log", Match: Match{Severity: []string{"Severe"}}, To: []string{"hook:log"}, Priority: new(2), Continue: true},
		Route{Name: "flood", Match: Match{Event: []string{"*flood*"}, Severity: []string{"Severe"}}, To: []string{"id:aiko"}, Policy: "sms", Priority: new(8)},
		Route{Name: "shadowed", Match: Match{Event: []string{"Flash*"}}, To: []string{"id:ben"}, Policy: "sms"},
	)
	for want, a := range map[string]alert.Alert{
		"8 hook log, sms 01": warning(alert.Topic{Event: "FLASH ＦＬＯＯＤ", Severity: "Severe"}),
		"5 sms 02":           warning(alert.Topic{Event: "Flash Flood", Severity: "Minor"}),
		// A severe storm and a minor flood are not a severe flood.
		"2 hook log": warning(alert.Topic{Event: "Storm", Severity: "Severe"}, alert.Topic{Event: "Flood", Severity: "Minor"}),
		"5 ignored":  warning(alert.Topic{Event: "Flood Statement", Severity: "Severe"}),
		"5 unrouted": warning(alert.Topic{Event: "Landslide"}),
	} {
		plan, err := router.Plan(a, Order{}, people, nil)
		got := fmt.Sprint(plan.Priority, " ", waysOf(plan))
		if plan.Unsent != nil {
			got += string(plan.Unsent.State)
		}
		if err != nil || got != want {
			t.Errorf("%+v gave %q, %v; want %q", a.Topics, got, err, want)
		}
	}
}

func FuzzTargetIsRefusedOrGivesCleanAddresses(f *testing.F) {
	router, people := town(f)
	for _, c := range targets {
		f.Add(c.to)
	}
	f.Fuzz(func(t *testing.T, to string) {
		plan, err := router.Plan(warning(), Order{To: []string{to}}, people, nil)
		if err == nil && (strings.ContainsAny(waysOf(plan), "\r\n\x00\x1a") || (len(plan.Waves) == 0) != (plan.Unsent != nil)) {
			t.Errorf("%q gave %+v", to, plan)
		}
	})
}

func TestLongListKeepsItsOrderAndEachNumberOnceHoweverItIsWritten(t *testing.T) {
	router, people := town(t)
	const size = 10_000
	var to []string
	for n := range 2 * size {
		to = append(to, fmt.Sprintf([]string{"tel:+8190555%05d", "TEL: 090-555%05d"}[n/size], n%size))
	}
	for _, more := range [][]string{nil, {"id:aiko"}} {
		plan, err := router.Plan(warning(), Order{To: append(to, more...), Policy: "sms"}, people, nil)
		if err != nil || plan.Waves[0].Size != size+len(more) {
			t.Fatalf("with %q it failed with %v, or has the wrong size", more, err)
		}
		for n, r := range plan.Waves[0].Recipients[:size] {
			if r.Target != to[n] || len(r.Ways) != 1 || "tel:"+r.Ways[0].Address != to[n] {
				t.Fatalf("recipient %d is %+v", n, r)
			}
		}
	}
	to[size+1] = "tel:12"
	if _, err := router.Plan(warning(), Order{To: to}, people, nil); err == nil || !strings.Contains(err.Error(), "10001") {
		t.Errorf("a bad number gave %v", err)
	}
}

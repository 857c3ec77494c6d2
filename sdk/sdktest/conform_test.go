package sdktest

import (
	"slices"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

func TestSoundPluginConforms(t *testing.T) {
	t.Parallel()
	Conform(t, pagerPlugin, func(t *testing.T) FarEnd { return pagerFarEnd(t, "") })
}

func TestSoundPluginThatOnlyReceivesConforms(t *testing.T) {
	t.Parallel()
	Conform(t, doorbellPlugin, func(t *testing.T) FarEnd { return doorbellFarEnd(t, "") })
}

// A specimen sets up a plugin that is sound but for one flaw.
type specimen func(t *testing.T, flaw string) (host.Spec, FarEnd)

func madeWithSDK(plugin sdk.Plugin, setUp func(*testing.T, string) FarEnd) specimen {
	return func(t *testing.T, flaw string) (host.Spec, FarEnd) {
		far := setUp(t, flaw)
		return specFor(t, plugin, far.Config), far
	}
}

func TestEveryCheckFailsAPluginWithItsFlaw(t *testing.T) {
	t.Parallel()
	pager, lax, doorbell := madeWithSDK(pagerPlugin, pagerFarEnd), madeWithSDK(laxPlugin, pagerFarEnd), madeWithSDK(doorbellPlugin, doorbellFarEnd)
	flaws := map[string][]struct {
		setUp       specimen
		name, words string
	}{
		"starts, opens and closes": {
			{roughSpecimen, "prints a banner", `printed "Rough 1.0" in place of its handshake`},
			{roughSpecimen, "has no name", "must give the plugin's name"},
			{roughSpecimen, "has an endless schema", "limit of 1 MiB"},
			{roughSpecimen, "cannot open", "the port is taken"},
			{roughSpecimen, "exits with a failure", "exit status 3"},
		},
		"answers pings":                     {{roughSpecimen, "ignores pings", "no Pong came"}},
		"passes over what it does not know": {{roughSpecimen, "refuses the unknown", "the stream ended before Pong: what is this"}},
		"exits when its gateway is killed": {
			{roughSpecimen, "never exits", "killed with the channel open"},
			{roughSpecimen, "watches only its stream", "killed before it had called Run"},
		},
		"checks a config without taking its resources": {
			{pager, "claims the far end to check its config", "must work beside a running gateway"},
			{lax, "ignores unknown keys", "must be refused by name"},
		},
		"gets the text to the far end once": {
			{pager, "sends nothing", "once, but has []"},
			{pager, "sends twice", `but has ["River above four metres" "River above four metres"]`},
			{pager, "leaks a goroutine", "goroutines outlived Close"},
			{pager, "fails to close", "the relay is stuck"},
		},
		"keeps awkward text as text":            {{pager, "cuts a text at a line end", "the far end must have"}},
		"takes as many attempts as it declares": {{pager, "shares a buffer between attempts", `must have "Shelter`}},
		"calls a hopeless address permanent": {
			{pager, "gives errors no class", `"nobody" must fail as permanent, but was retryable`},
			{pager, "pastes the address in unchecked", `X: y\r\n" must fail as permanent`},
		},
		"keeps its secrets to itself": {
			{pager, "logs its password", "the secret is in the log"},
			{pager, "puts its password in its health", "the secret is in the channel's health"},
			{pager, "puts its password in an error", `the secret is in the outcome of sending to "nobody"`},
		},
		"stops an aborted attempt": {
			{pager, "ignores its context", "ignored an abort"},
			{pager, "calls an aborted attempt sent", "never took must fail"},
		},
		"keeps no attempt waiting for long": {
			{roughSpecimen, "keeps attempts waiting", "gave up waiting for the end of an attempt"},
			{roughSpecimen, "fails attempts that wait", "must end as throttled"},
		},
		"closes in the middle of an attempt": {{pager, "ignores its context", "must end when the channel closes"}},
		"acknowledges a message only once it is stored": {
			{doorbell, "acknowledges whatever happens", "acknowledged while the gateway could store nothing"},
		},
		"gives each message one lasting id": {
			{doorbell, "gives every message one id", "the second would be dropped"},
			{doorbell, "numbers messages as they come", "when it was repeated"},
			{doorbell, "puts its process in the id", "when it was repeated after a restart"},
		},
		"refuses to send if it only receives": {{doorbell, "pretends to send", "must fail as permanent, but succeeded"}},
		"works again after a restart":         {{pager, "trips over its own state", "the state is unreadable"}},
	}
	// Most of the time goes in waiting, so more run at once than there may be processors.
	running := make(chan struct{}, 6)
	for _, check := range checks {
		if len(flaws[check.name]) == 0 {
			t.Errorf("nothing shows that %q can fail", check.name)
		}
		for _, flaw := range flaws[check.name] {
			spec, far := flaw.setUp(t, flaw.name)
			found := make(chan Finding, 1)
			go func() {
				running <- struct{}{}
				defer func() { <-running }()
				found <- try(t.Context(), func(tb reporter) { check.run(tb, spec, far) })
			}()
			t.Run(check.name+"/"+flaw.name, func(t *testing.T) {
				t.Parallel()
				finding := <-found
				if !strings.Contains(strings.Join(append(finding.Faults, finding.Log), "\n"), flaw.words) || finding.Faults == nil {
					t.Errorf("want a fault with %q, got %+v", flaw.words, finding)
				}
			})
		}
	}
}

func TestSoundPluginsPassWhatTheSDKKeeps(t *testing.T) {
	t.Parallel()
	for name, setUp := range map[string]specimen{"with the SDK": madeWithSDK(pagerPlugin, pagerFarEnd), "without": roughSpecimen} {
		for _, check := range slices.DeleteFunc(slices.Clone(checks), func(c check) bool { return !c.keptBySDK }) {
			t.Run(name+"/"+check.name, func(t *testing.T) {
				spec, far := setUp(t, "")
				check.run(t, spec, far)
			})
		}
	}
}

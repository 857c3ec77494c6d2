//go:build linux

package cluster

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	panel "github.com/hayagane/hayagane/plugins/alarm/sim"
)

const sourcesConfig = `channels:
  hook: {plugin: webhook, config: {url: "${WEB}/hook"}}
  panels: {plugin: alarm, config: {listen: "${PANELS}"}}
routes:
  - {name: alarms, match: {kind: alarm}, to: ["hook:alarm"]}
  - {name: floods, match: {event: Flood}, to: ["hook:feed"]}
`

const floodWarning = `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>river-1</identifier><sender>river@example.org</sender><sent>%s</sent>
<status>Actual</status><msgType>Alert</msgType><scope>Public</scope>
<info><category>Met</category><event>Flood</event><urgency>Immediate</urgency><severity>Severe</severity>
<certainty>Observed</certainty><headline>The river is rising.</headline></info></alert>`

func TestWhatReachesEveryNodeIsRaisedOnce(t *testing.T) {
	t.Parallel()
	var polls atomic.Int64
	warning := fmt.Sprintf(floodWarning, time.Now().Format("2006-01-02T15:04:05-07:00"))
	feed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		polls.Add(1)
		fmt.Fprint(w, warning)
	}))
	t.Cleanup(feed.Close)
	config := sourcesConfig + fmt.Sprintf("feeds:\n  river: {url: %q, every: 1s}\n", feed.URL)
	c := startCluster(t, config)

	c.scheduleSoon(t, config)
	const alarms = 5
	for zone := range alarms {
		ok(t, atOnce(c.nodes, func(n *node) error {
			return (&panel.Panel{Receiver: n.panels, Account: "1234"}).ContactID(t.Context(), fmt.Sprintf("1131 01 %03d", zone+1))
		}))
	}

	wanted := map[string]int{"schedule": 1, "feed": 1, "alarm": alarms}
	to := func(address string) []arrival {
		return c.far.seen(func(a arrival) bool { return a.address == address })
	}
	for address, count := range wanted {
		await(t, "the "+address, func() bool { return len(to(address)) >= count })
	}
	// This gives every node a turn at the feed and the schedule, even if all three poll.
	enough := polls.Load() + int64(len(c.nodes))
	await(t, "more polls", func() bool { return polls.Load() > enough })

	if shown := c.agreedAlerts(t); len(shown) > alarms+2 {
		t.Errorf("the nodes show %+v", shown)
	}
	for address, count := range wanted {
		if got := to(address); len(got) != count {
			t.Errorf("the %s arrived %d times, want %d: %v", address, len(got), count, got)
		}
	}
	for _, n := range c.nodes {
		var incidents struct{ Items []struct{} }
		if n.get(t, "/v1/incidents?all=true", &incidents); len(incidents.Items) != alarms {
			t.Errorf("%s shows %d incidents for %d alarms", n.name, len(incidents.Items), alarms)
		}
	}
}

// scheduleSoon adds a schedule by a reload, since nobody knows how long a start will take.
// A new schedule counts from when a node first looks at it, which is once a second.
func (c *cluster) scheduleSoon(t *testing.T, config string) {
	t.Helper()
	const lead = 8 * time.Second
	at := time.Now().Add(lead).UTC().Format(time.TimeOnly)
	config += fmt.Sprintf(`schedules: {drill: {at: %q, time_zone: UTC, alert: {text: Drill, to: ["hook:schedule"]}}}`, at)
	for _, n := range c.nodes {
		ok(t, n.Configure(commonConfig+config))
		ok(t, n.Process().Signal(syscall.SIGHUP))
	}
	for _, n := range c.nodes {
		await(t, n.name+" to reload", func() bool { return strings.Contains(n.Log(), "the config was reloaded") })
	}
}

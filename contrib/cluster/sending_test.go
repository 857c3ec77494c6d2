//go:build linux

package cluster

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
)

const (
	pacedRate     = 10
	sendingConfig = `channels:
  hook: {plugin: webhook, config: {url: "${WEB}/hook", timeout: 5m}}
  paced: {plugin: webhook, rate: 10/s, config: {url: "${WEB}/paced"}}
  broken: {plugin: webhook, nodes: [a], config: {url: "${WEB}/broken"}}
  far: {plugin: webhook, nodes: [c], config: {url: "${WEB}/far", timeout: 5m}}
  sms: {plugin: smpp, config: {address: "${CARRIER}", system_id: town, password: "${PASSWORD}", from: "100"}}
policies:
  fall-back: {paths: [broken, far], wait: 10m}
  with-receipt: {paths: [sms], until: delivered, wait: 10m}
`
)

func TestNodesSendAsOneGateway(t *testing.T) {
	t.Parallel()
	c := startCluster(t, sendingConfig)
	t.Run("one id posted to all is sent once", c.oneIDIsSentOnce)
	t.Run("a stream sees another node's deliveries", c.streamSeesAnothersDeliveries)
	t.Run("a rate holds across nodes", c.rateHolds)
	t.Run("priority 9 overtakes another node's backlog", c.urgentOvertakes)
	t.Run("a cancel aborts another node's attempt", c.cancelAborts)
	t.Run("a delivery falls back to another node", c.fallsBack)
	t.Run("an import is usable at once", c.importIsUsable)
	t.Run("a receipt counts at whichever node it reaches", c.receiptsCount)
	t.Run("every node shows every alert alike", c.showAlike)
}

func numbered(prefix string, count int) (targets []string) {
	for n := range count {
		targets = append(targets, fmt.Sprintf("%s%02d", prefix, n))
	}
	return targets
}

// expectSenders holds an alert to having gone by just these channels and nodes, in order.
func (f *farEnds) expectSenders(t *testing.T, id string, want ...string) {
	t.Helper()
	var got []string
	for _, a := range f.seen(ofAlert(id)) {
		got = append(got, a.channel+" on "+a.node)
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s went by %q, want %q", id, got, want)
	}
}

func (f *farEnds) expectCount(t *testing.T, id string, want int) {
	t.Helper()
	if got := f.seen(ofAlert(id)); len(got) != want {
		t.Errorf("%s arrived %d times, want %d: %v", id, len(got), want, got)
	}
}

func (c *cluster) oneIDIsSentOnce(t *testing.T) {
	ids := numbered("thrice-", 10)
	for _, id := range ids {
		var mu sync.Mutex
		answers := map[int]int{}
		ok(t, atOnce(c.nodes, func(n *node) error {
			status, err := n.Call(t.Context(), http.MethodPost, "/v1/alerts", alertJSON(id, 5, "hook:desk"), nil)
			mu.Lock()
			defer mu.Unlock()
			answers[status]++
			return err
		}))
		if !maps.Equal(answers, map[int]int{http.StatusAccepted: 1, http.StatusOK: 2}) {
			t.Errorf("%s was answered %v", id, answers)
		}
	}
	for _, id := range ids {
		c.a.awaitEnd(t, id, map[string]int{"sent": 1})
		c.far.expectCount(t, id, 1)
	}
}

func (c *cluster) streamSeesAnothersDeliveries(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.a.URL()+"/v1/events?alert=followed", nil)
	ok(t, err)
	request.Header.Set("Authorization", "Bearer "+c.a.Token())
	stream, err := http.DefaultClient.Do(request)
	ok(t, err)
	defer stream.Body.Close()

	unseen := numbered("far:", 5)
	c.b.post(t, "/v1/alerts", alertJSON("followed", 5, unseen...), nil)
	for events := bufio.NewScanner(stream.Body); len(unseen) > 0; {
		if !events.Scan() {
			t.Fatalf("the stream ended with %v, and no word of %v", events.Err(), unseen)
		}
		var d rig.Delivery
		if data, isEvent := strings.CutPrefix(events.Text(), "data: "); isEvent {
			ok(t, json.Unmarshal([]byte(data), &d))
		}
		unseen = slices.DeleteFunc(unseen, func(target string) bool { return target == d.Target && d.State == "sent" })
	}
	c.far.expectSenders(t, "followed", slices.Repeat([]string{"far on c"}, 5)...)
}

// A busy machine can only make attempts later, so each is held to the earliest that it may come.
func (c *cluster) rateHolds(t *testing.T) {
	const each = 10
	began := time.Now()
	for _, n := range c.nodes {
		n.post(t, "/v1/alerts", alertJSON("paced-"+n.name, 5, numbered("paced:", each)...), nil)
	}
	for _, n := range c.nodes {
		n.awaitEnd(t, "paced-"+n.name, map[string]int{"sent": each})
		c.far.expectCount(t, "paced-"+n.name, each)
	}
	for i, a := range c.far.seen(func(a arrival) bool { return a.channel == "paced" }) {
		if earliest := time.Duration(i-1) * time.Second / pacedRate; a.at.Sub(began) < earliest {
			t.Fatalf("at %d/s, attempt %d came after only %s", pacedRate, i+1, a.at.Sub(began))
		}
	}
}

func (c *cluster) urgentOvertakes(t *testing.T) {
	const backlog, urgent = 1000, 10
	c.a.post(t, "/v1/alerts", alertJSON("backlog", 5, numbered("paced:", backlog)...), nil)
	await(t, "the backlog to flow", func() bool { return len(c.far.seen(ofAlert("backlog"))) > 2 })
	c.b.post(t, "/v1/alerts", alertJSON("urgent", 9, numbered("paced:", urgent)...), nil)
	accepted := time.Now()
	c.b.awaitEnd(t, "urgent", map[string]int{"sent": urgent})
	c.c.post(t, "/v1/alerts/backlog/cancel", "", nil)

	c.far.expectCount(t, "urgent", urgent)
	last := c.far.seen(ofAlert("urgent"))[urgent-1].at
	// Each node may have had one on its way. Taking turns would let ten through.
	ahead := c.far.seen(func(a arrival) bool { return a.alert == "backlog" && a.at.After(accepted) && a.at.Before(last) })
	if len(ahead) > len(c.nodes) {
		t.Errorf("%d of the backlog went ahead of the urgent alert: %v", len(ahead), ahead)
	}
}

func (c *cluster) cancelAborts(t *testing.T) {
	defer c.far.stall(ofAlert("mistake"))()
	c.b.post(t, "/v1/alerts", alertJSON("mistake", 5, "far:desk"), nil)
	await(t, "the attempt", func() bool { return len(c.far.seen(ofAlert("mistake"))) > 0 })
	c.a.post(t, "/v1/alerts/mistake/cancel", "", nil)
	await(t, "c to hang up", func() bool { return c.far.seen(ofAlert("mistake"))[0].hungUp })
	c.b.awaitEnd(t, "mistake", map[string]int{"cancelled": 1})
	c.far.expectSenders(t, "mistake", "far on c")
}

func (c *cluster) fallsBack(t *testing.T) {
	c.b.post(t, "/v1/import", "id,addresses\nwarden,broken:warden|far:warden\n", nil)
	c.b.post(t, "/v1/alerts", `{"id": "two-paths", "text": "Flood", "to": ["id:warden"], "policy": "fall-back"}`, nil)
	c.b.awaitEnd(t, "two-paths", map[string]int{"sent": 1})
	c.far.expectSenders(t, "two-paths", "broken on a", "far on c")
}

// Each import moves the same person, so a node that kept the old entry would be caught too.
func (c *cluster) importIsUsable(t *testing.T) {
	for _, importer := range c.nodes {
		address := "house-" + importer.name
		importer.post(t, "/v1/import", "id,addresses,groups\naiko,hook:"+address+",riverside\n", nil)
		ok(t, atOnce(c.nodes, func(n *node) error {
			_, err := n.Call(t.Context(), http.MethodPost, "/v1/alerts", alertJSON(address+"-"+n.name, 5, "group:riverside"), nil)
			return err
		}))
		for _, n := range c.nodes {
			n.awaitEnd(t, address+"-"+n.name, map[string]int{"sent": 1})
			if got := c.far.seen(ofAlert(address + "-" + n.name)); len(got) != 1 || got[0].address != address {
				t.Errorf("after an import on %s, %s sent %#v", importer.name, n.name, got)
			}
		}
	}
}

// The SMSC gives every receipt to the node that bound first, whichever node submitted.
func (c *cluster) receiptsCount(t *testing.T) {
	const each = 40
	for _, n := range c.nodes {
		to, err := json.Marshal(numbered("tel:+8190555501", each))
		ok(t, err)
		id := "texts-" + n.name
		n.post(t, "/v1/alerts", fmt.Sprintf(`{"id": %q, "text": %q, "to": %s, "policy": "with-receipt"}`, id, textOf(id), to), nil)
	}
	for _, n := range c.nodes {
		n.awaitEnd(t, "texts-"+n.name, map[string]int{"delivered": each})
		c.far.expectCount(t, "texts-"+n.name, each)
		if len(c.far.seen(func(a arrival) bool { return a.channel == "sms" && a.node == n.name })) == 0 {
			t.Errorf("%s submitted nothing", n.name)
		}
	}
}

func (c *cluster) showAlike(t *testing.T) {
	for _, n := range c.nodes {
		n.post(t, "/v1/alerts", alertJSON("by-"+n.name, 5, "hook:desk", "broken:desk"), nil)
		n.awaitEnd(t, "by-"+n.name, map[string]int{"sent": 1, "failed": 1})
	}
	shown := c.agreedAlerts(t)
	for _, a := range c.far.seen(everything) {
		if !slices.ContainsFunc(shown, func(s rig.Alert) bool { return s.ID == a.alert }) {
			t.Fatalf("%s was sent, and is not listed", a.alert)
		}
	}
}

//go:build linux

package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/internal/testport"
	smsc "github.com/hayagane/hayagane/plugins/smpp/sim"
)

// A node is one gateway, with its own cable to the primary.
type node struct {
	*rig.Gateway
	name  string
	cable *cable
	// panels is where it would listen for alarm panels.
	panels string
}

// A cluster is the nodes a, b and c, their database and their far ends.
type cluster struct {
	a, b, c          *node
	nodes            []*node
	primary, standby *server
	far              *farEnds
}

// Every node has the same config, and these variables of its own.
const commonConfig = `node: ${NODE}
listen: ${LISTEN}
store: ${STORE}
region: JP
`

// startCluster returns once all three are at work. The config may use ${WEB} and
// ${CARRIER} for the far ends, ${PASSWORD} for the carrier, and ${PANELS}.
func startCluster(t *testing.T, config string) *cluster {
	t.Helper()
	c := &cluster{}
	c.primary, c.standby = startDatabase(t)
	c.far = startFarEnds(t)
	path, err := program()
	ok(t, err)
	c.a = c.addNode(t, "a", &rig.Gateway{Program: path, Dir: t.TempDir()}, config)
	ok(t, c.a.Start(t.Context())) // It makes the token for all.
	c.b, c.c = c.addNode(t, "b", c.a.Another(t.TempDir()), config), c.addNode(t, "c", c.a.Another(t.TempDir()), config)
	ok(t, atOnce(c.nodes[1:], func(n *node) error { return n.Start(t.Context()) }))
	c.awaitHealth(t)
	return c
}

func (c *cluster) addNode(t *testing.T, name string, gateway *rig.Gateway, config string) *node {
	t.Helper()
	port := testport.Take(t)
	n := &node{Gateway: gateway, name: name, cable: layCable(t, c.primary.address()), panels: loopback(port + 1)}
	n.Env = []string{
		"NODE=" + name, "LISTEN=" + loopback(port), "PANELS=" + n.panels,
		"STORE=postgres://hayagane@" + n.cable.address + "," + c.standby.address() + "/postgres?sslmode=disable&target_session_attrs=read-write",
		"WEB=" + c.far.webDoor(name), "CARRIER=" + c.far.carrierDoor(name), "PASSWORD=" + smsc.Password,
		"GORACE=atexit_sleep_ms=0", // Otherwise every command would linger for a second.
	}
	ok(t, n.Configure(commonConfig+config))
	c.nodes = append(c.nodes, n)
	t.Cleanup(func() {
		if t.Failed() { // It may be cut off or waiting for an answer.
			n.Kill()
		}
		if err := n.Stop(); err != nil {
			t.Errorf("%s ended with %v", name, err)
		}
		if _, race, found := strings.Cut(n.Log(), "WARNING: DATA RACE"); found {
			t.Errorf("%s has a data race:%.8000s", name, race)
		}
		if t.Failed() {
			t.Logf("%s logged:\n%s", name, tail(n.Log()))
		}
	})
	return n
}

func atOnce(nodes []*node, do func(*node) error) error {
	errs := make([]error, len(nodes))
	var all sync.WaitGroup
	for i, n := range nodes {
		all.Go(func() { errs[i] = do(n) })
	}
	all.Wait()
	return errors.Join(errs...)
}

func (n *node) get(t *testing.T, path string, answer any) {
	t.Helper()
	_, err := n.Call(t.Context(), http.MethodGet, path, "", answer)
	ok(t, err)
}

func (n *node) post(t *testing.T, path, body string, answer any) {
	t.Helper()
	_, err := n.Call(t.Context(), http.MethodPost, path, body, answer)
	ok(t, err)
}

func alertJSON(id string, priority int, to ...string) string {
	body, _ := json.Marshal(map[string]any{"id": id, "text": textOf(id), "priority": priority, "to": to}) // It cannot fail.
	return string(body)
}

// awaitEnd waits until an alert has ended with just these counts.
func (n *node) awaitEnd(t *testing.T, id string, want map[string]int) {
	t.Helper()
	a, err := n.AwaitEnd(t.Context(), id)
	maps.DeleteFunc(a.Counts, func(_ string, count int) bool { return count == 0 })
	if err != nil || !maps.Equal(a.Counts, want) {
		t.Fatalf("%s shows %s as %+v, %v; want %v", n.name, id, a, err, want)
	}
}

type shownFault struct{ Kind, Subject, Detail string }

type status struct {
	Nodes    []struct{ Name string }
	Faults   []shownFault
	Channels []struct{ Name, Status string }
}

// awaitStatus says what the node last showed if it has to give up.
func (n *node) awaitStatus(t *testing.T, what string, holds func(status) bool) {
	t.Helper()
	var s status
	if err := rig.Await(t.Context(), n.name+" to show "+what, func() bool {
		s = status{}
		_, err := n.Call(t.Context(), http.MethodGet, "/v1/status", "", &s)
		return err == nil && holds(s)
	}); err != nil {
		t.Fatalf("%v: %+v", err, s)
	}
}

func (c *cluster) awaitHealth(t *testing.T) {
	t.Helper()
	for _, n := range c.nodes {
		n.awaitStatus(t, "three nodes and no fault", func(s status) bool { return len(s.Nodes) == len(c.nodes) && len(s.Faults) == 0 })
		ok(t, n.AwaitChannels(t.Context()))
	}
}

// alerts lists all that the node shows, the newest first.
func (n *node) alerts(t *testing.T) (all []rig.Alert) {
	t.Helper()
	for after := ""; ; {
		var page struct {
			Items []rig.Alert
			Next  string
		}
		n.get(t, "/v1/alerts?limit=1000"+after, &page)
		if all = append(all, page.Items...); page.Next == "" {
			return all
		}
		after = "&after=" + url.QueryEscape(page.Next)
	}
}

// agreedAlerts waits until no alert is running, and then all nodes must show the same.
func (c *cluster) agreedAlerts(t *testing.T) (agreed []rig.Alert) {
	t.Helper()
	for _, n := range c.nodes {
		var shown []rig.Alert
		await(t, "every alert to end on "+n.name, func() bool {
			// The gateways' own alerts come when they please.
			shown = slices.DeleteFunc(n.alerts(t), func(a rig.Alert) bool { return strings.HasPrefix(a.ID, "_") })
			return !slices.ContainsFunc(shown, func(a rig.Alert) bool { return a.State == "running" })
		})
		if n == c.a {
			agreed = shown
		} else if !reflect.DeepEqual(shown, agreed) {
			t.Errorf("a and %s disagree:\n%.2000s\n%.2000s", n.name, fmt.Sprint(agreed), fmt.Sprint(shown))
		}
	}
	return agreed
}

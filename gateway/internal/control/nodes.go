package control

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/centre"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
)

// A Node is one of the gateways that share a store.
type Node struct {
	Name     string    `json:"name"`
	Listen   string    `json:"listen"`
	Joined   time.Time `json:"joined"`
	State    string    `json:"state" enum:"up,silent,stopping"`
	Channels []string  `json:"channels,omitempty" doc:"Those that it runs."`
	Self     bool      `json:"self,omitempty" doc:"It gave this answer."`
}

func (g *Gateway) nodes() (nodes []Node) {
	roster := g.Engine.Roster()
	for _, n := range roster.Nodes {
		node := Node{Name: n.Name, Listen: n.Listen, Joined: n.Joined, State: "up", Self: n.Run == roster.Self}
		if n.Draining {
			node.State = "stopping"
		} else if n.Doubtful {
			node.State = "silent"
		}
		for _, channel := range slices.Sorted(maps.Keys(n.Shares)) {
			if n.Shares[channel].Runs() {
				node.Channels = append(node.Channels, channel)
			}
		}
		nodes = append(nodes, node)
	}
	return nodes
}

func (g *Gateway) nodeFaults() (faults []Fault) {
	roster := g.Engine.Roster()
	for _, lost := range roster.Lost {
		faults = append(faults, Fault{
			Kind: "node", Subject: lost.String(), Down: true,
			Detail: "lost at " + lost.Since.Format(time.RFC3339) + ", and the others took its work; start it again, or another in its place",
		})
	}
	for _, node := range roster.Nodes {
		if node.Behind > 0 {
			faults = append(faults, Fault{Kind: "node", Subject: node.String(), Detail: fmt.Sprintf("its clock is %v behind another node's; set both by NTP", node.Behind)})
		}
	}
	return faults
}

// reread mends what this node keeps in memory of things that another has changed.
func (g *Gateway) reread(t *dispatch.Turn, subjects []string) {
	if subjects == nil {
		g.load(&t.View)
	}
	for _, subject := range subjects {
		if subject == pinsOwner {
			g.loadPins(&t.View)
		} else if digits, isDevice := strings.CutPrefix(subject, centre.DeviceSubject); isDevice {
			number, _ := strconv.Atoi(digits) // 0 is no device's.
			if device, found := t.Device(number); found {
				g.register.Put(device)
			}
		}
	}
}

// CatchUp takes in the changes that other nodes have made to the directory.
func (g *Gateway) CatchUp(ctx context.Context) error {
	g.editing.Lock()
	defer g.editing.Unlock()
	return g.loadDirectory(ctx)
}

// regroup lets targets name the channels that only other nodes' configs have, and looks
// for incidents that a lost node was timing.
func (g *Gateway) regroup() {
	g.configuring.Lock()
	defer g.configuring.Unlock()
	channels := maps.Clone(g.own.Router.Channels)
	for _, channel := range g.Engine.Channels() {
		if _, own := g.own.Channels[channel.Name]; !own && channel.Plugin != "" {
			channels[channel.Name] = channel.Capabilities
		}
	}
	if len(channels) == len(g.own.Channels) {
		g.use(g.own)
	} else {
		wider, router := *g.own, *g.own.Router
		wider.Router, router.Channels = &router, channels
		g.use(&wider)
	}
	g.noteIncidentChange()
}

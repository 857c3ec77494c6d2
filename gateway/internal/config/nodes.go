package config

import (
	"cmp"
	"errors"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
	strict "github.com/hayagane/hayagane/sdk/config"
)

var validNode = regexp.MustCompile(`^[A-Za-z0-9._-]{1,64}$`)

// Identity returns who this gateway is among those that share its store.
func (c *Config) Identity() cluster.Identity {
	host, _ := os.Hostname() // Without one, listen tells it apart.
	return cluster.Identity{Name: cmp.Or(c.Node, host), Host: host, Listen: c.Listen}
}

func (c *Config) mayRun(channel Channel) bool {
	return len(channel.Nodes) == 0 || slices.ContainsFunc(channel.Nodes, func(node string) bool { return strings.EqualFold(node, c.Identity().Name) })
}

// ChannelSettings says how and where each channel runs.
func (c *Config) ChannelSettings(sharedStore bool) map[string]dispatch.ChannelSettings {
	// Live audio is relayed within one node, so the channels that it joins must be together.
	joinsLive := len(c.Live) > 0
	for name := range c.Channels {
		caps := c.Router.Channels[name]
		joinsLive = joinsLive || caps.Live && !caps.Shared
	}
	settings := map[string]dispatch.ChannelSettings{}
	for name, channel := range c.Channels {
		caps := c.Router.Channels[name]
		settings[name] = dispatch.ChannelSettings{
			Limits: channel.Limits, Withdraws: caps.Withdraws, Away: !c.mayRun(channel),
			// A withdrawal is told once, so it must find the plugin that has the alert.
			Sole: sharedStore && (!caps.Shared || caps.Withdraws || caps.Live && joinsLive),
		}
	}
	return settings
}

func (c *Config) checkNodes() error {
	const cure = "%.70q cannot name a node; use up to 64 letters, digits and . _ -"
	var faults []error
	if c.Node != "" && !validNode.MatchString(c.Node) {
		faults = append(faults, strict.Invalid("node", cure, c.Node))
	}
	for name, channel := range c.Channels {
		if at := slices.IndexFunc(channel.Nodes, func(node string) bool { return !validNode.MatchString(node) }); at >= 0 {
			faults = append(faults, strict.Invalid("channels."+name+".nodes", cure, channel.Nodes[at]))
		} else if !c.mayRun(channel) && !store.IsURL(c.Store) {
			faults = append(faults, strict.Invalid("channels."+name+".nodes",
				"leaves out %q, and no other node can share a folder; add that name, or use a postgres:// store", c.Identity().Name))
		}
	}
	return errors.Join(faults...)
}

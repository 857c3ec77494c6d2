package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/sdk"
	strict "github.com/hayagane/hayagane/sdk/config"
)

func (g *Gateway) findChannel(name string) (dispatch.ChannelStatus, error) {
	var names []string
	for _, channel := range g.Engine.Channels() {
		if names = append(names, channel.Name); channel.Name == name {
			return channel, nil
		}
	}
	return dispatch.ChannelStatus{}, refuse(NotFound, "no channel is named %.70q; %s", name, strict.Suggest(name, names))
}

// views are the commands of our own plugins that change nothing. Any role may give
// them, and they are not audited, since a screen asks again and again.
var views = map[string][]string{"multicast": {"terminals", "cover"}, "district": {"broadcasts"}}

// Command gives a channel one of its plugin's own commands, and returns its answer.
func (g *Gateway) Command(ctx context.Context, by access.Actor, channel, name string, arguments map[string]string) (string, error) {
	found, err := g.findChannel(channel)
	if slices.Contains(views[found.Plugin], name) || found.Plugin == "multicast" && name == "probe-interval" && len(arguments) == 0 {
		return g.command(ctx, channel, name, arguments)
	}
	if err = cmp.Or(require(by, access.Dispatcher, "command a channel"), err); err != nil {
		return "", err
	}
	if name == sdk.CommandHear {
		return "", refuse(Forbidden, "only the gateway passes a channel its stations' reports")
	}
	if _, known := found.Commands[name]; !known && found.Plugin != "" {
		return "", refuse(NotFound, "%s has no command %.70q; %s", channel, name, strict.Suggest(name, slices.Collect(maps.Keys(found.Commands))))
	}
	// Audited first, since the plugin's act cannot share the transaction.
	if err := g.record(ctx, by, "command channel", alert.OneLine(fmt.Sprint(channel, " ", name, " ", arguments))); err != nil {
		return "", err
	}
	return g.command(ctx, channel, name, arguments)
}

// channelThatTakes prefers one that is up.
func (g *Gateway) channelThatTakes(command, act string) (string, error) {
	able := slices.DeleteFunc(g.Engine.Channels(), func(c dispatch.ChannelStatus) bool { return c.Commands[command] == "" })
	if len(able) == 0 {
		return "", refuse(Conflict, "no channel that is running can %s; add a sip channel", act)
	}
	return slices.MinFunc(able, func(a, b dispatch.ChannelStatus) int { return cmp.Compare(a.Status, b.Status) }).Name, nil
}

func (g *Gateway) command(ctx context.Context, channel, name string, arguments map[string]string) (string, error) {
	words, err := g.Engine.Command(ctx, channel, name, arguments)
	switch {
	case sdk.ClassOf(err) == sdk.ClassPermanent:
		return "", invalid(err)
	case err != nil && !errors.Is(err, context.DeadlineExceeded):
		return "", Refusal{Conflict, err}
	}
	return words, err
}

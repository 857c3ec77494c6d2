package rig

import (
	"context"
	"fmt"
	"net/http"
	"time"
)

// Serve starts the gateway with a config, and returns once every channel is up.
func (g *Gateway) Serve(ctx context.Context, config string) error {
	if err := g.Configure(config); err != nil {
		return err
	}
	if err := g.Start(ctx); err != nil {
		return err
	}
	return g.AwaitChannels(ctx)
}

// SettledBacklog waits until the queue in front of a target has stopped growing,
// and returns its length.
func (g *Gateway) SettledBacklog(ctx context.Context, target string) (int, error) {
	probe := fmt.Sprintf(`{"text": "Probe", "to": [%q], "priority": 0}`, target)
	for before := -1; ; time.Sleep(time.Second) {
		var plan struct{ Channels [1]struct{ Ahead int } }
		_, err := g.Call(ctx, http.MethodPost, "/v1/explain", probe, &plan)
		backlog := plan.Channels[0].Ahead
		if err != nil || backlog <= before {
			return backlog, err
		}
		before = backlog
	}
}

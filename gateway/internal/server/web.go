package server

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/api"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/console"
)

const accessRefresh = time.Second

// handler serves the console beside the API. Neither takes the other's credentials.
func (s *server) handler(ctx context.Context, c *config.Config) http.Handler {
	programs := api.New(ctx, s.gateway, s.keyring)
	people := console.New(ctx, console.Options{
		Gateway: s.gateway, Store: s.store, Sessions: s.sessions, DeviceConfig: s.DeviceConfig, Log: s.log,
		Secure: c.TLS != nil || c.PlainHTTP, Proxied: c.PlainHTTP,
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if console.Serves(r.URL.Path) {
			people.ServeHTTP(w, r)
		} else {
			programs.ServeHTTP(w, r)
		}
	})
}

// welcome prints a link that makes the first admin, while there is none.
func (s *server) welcome(ctx context.Context, url string) {
	if code, err := access.InviteFirst(ctx, s.store); err != nil {
		s.log.Error("no link to the console could be made; run `hayagane user invite`", "cause", err)
	} else if code != "" {
		fmt.Fprintf(s.Out, "The console has no admin yet. This link makes one, once, within a day:\n  %s\n", console.Link(url, code))
	}
}

// refresh notices what was revoked, or changed through another node. While the store is away, the last tokens and sessions stand.
func (s *server) refresh(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(accessRefresh):
			_, _ = s.keyring.Refresh(ctx)
			_ = s.sessions.Refresh(ctx)
			_ = s.gateway.CatchUp(ctx)
		}
	}
}

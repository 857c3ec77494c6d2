package server

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/cap"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/feed"
	"github.com/hayagane/hayagane/sdk/host"
)

func (s *server) reload(ctx context.Context) {
	c, err := config.Load(ctx, s.ConfigFile, s.Builtins)
	if err == nil {
		err = cmp.Or(c.Unstartable, s.needsRestart(c))
	}
	if err == nil {
		err = s.loadCertificate(c)
	}
	if err == nil {
		s.apply(ctx, c)
	}
	_ = s.gateway.Reloaded(ctx, err) // A store that is away is a fault of its own.
	if err != nil {
		s.log.Error("the new config was refused, and the old one stays", "cause", err)
	} else {
		s.log.Info("the config was reloaded")
	}
}

func (s *server) needsRestart(c *config.Config) error {
	if c.Listen != s.config.Listen || c.Store != s.config.Store || c.Node != s.config.Node || (c.TLS == nil) != (s.config.TLS == nil) {
		return errors.New("listen, store, node and whether there is tls change only with a restart")
	}
	return nil
}

// apply makes a config the running one, touching only what has changed.
func (s *server) apply(ctx context.Context, c *config.Config) {
	s.log.SetLevel(hclog.LevelFromString(c.LogLevel))
	s.stopChannels(func(name string) bool { return !reflect.DeepEqual(c.Specs[name], s.config.Specs[name]) })

	feeds, pollers := map[string]*polling{}, map[string]*feed.Poller{}
	for name, old := range s.feeds {
		if settings, kept := c.Feeds[name]; kept && reflect.DeepEqual(settings, s.config.Feeds[name]) {
			feeds[name] = old
		} else {
			stopAll(old.task)
		}
	}
	for name, settings := range c.Feeds {
		if feeds[name] == nil {
			feeds[name] = &polling{Poller: feed.New(settings, time.Now(), s.taker(name))}
		}
		pollers[name] = feeds[name].Poller
	}
	s.gateway.Configure(c, pollers)
	s.config, s.feeds = c, feeds

	for name, spec := range c.Specs {
		if s.channels[name] == nil {
			spec.Log, spec.Rooms = s.log.Named(name), &s.gateway.Engine.Rooms
			s.channels[name] = start(ctx, func(ctx context.Context) {
				s.gateway.Engine.Host(ctx, name, func(ctx context.Context, handler host.Handler) { host.Supervise(ctx, spec, handler) })
			})
		}
	}
	for _, p := range feeds {
		if p.task == nil {
			p.task = start(ctx, p.Run)
		}
	}
}

func (s *server) stopChannels(which func(name string) bool) {
	var stopping []*task
	for name, channel := range s.channels {
		if which(name) {
			s.gateway.Engine.Closing(name)
			stopping = append(stopping, channel)
			delete(s.channels, name)
		}
	}
	stopAll(stopping...)
}

// polling is a feed that is being followed.
type polling struct {
	*feed.Poller
	task *task
}

// taker stores a feed's alerts. One that is refused has been logged, and would
// only be refused again.
func (s *server) taker(name string) func(context.Context, []cap.Message) error {
	return func(ctx context.Context, messages []cap.Message) error {
		_, err := s.gateway.SendCAP(ctx, access.System("feed", name), messages, control.CAPOptions{})
		if _, refused := errors.AsType[control.Refusal](err); refused {
			return nil
		}
		return err
	}
}

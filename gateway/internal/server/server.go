// Package server runs a gateway from its config file: it starts the parts,
// swaps the config under them, and stops them in order.
//
// A reload either takes effect whole or changes nothing. Start at [Run].
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/pemfile"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	// drainTime is what attempts get to finish in when the gateway is stopped.
	// The rest are put back, and made again after the next start.
	drainTime = 5 * time.Second
)

// Options are what the program knows and the config does not.
type Options struct {
	ConfigFile string
	Builtins   host.Builtins
	// CheckAudio says whether a recording can be played.
	CheckAudio func([]byte) error
	// DeviceConfig writes the config of a device that the console has enrolled.
	DeviceConfig func(incident.Role, control.Enrolled) []byte
	// Out takes the first link to the console, which is a secret and so not for Log.
	Out, Log io.Writer
	// Reload has the config read again.
	Reload <-chan os.Signal
}

type server struct {
	Options
	log         hclog.Logger
	gateway     *control.Gateway
	store       *store.Store
	keyring     *access.Keyring
	sessions    *access.Sessions
	config      *config.Config
	certificate atomic.Pointer[tls.Certificate]
	channels    map[string]*task
	feeds       map[string]*polling
}

// Run serves until ctx ends, and returns once every plugin has gone.
func Run(ctx context.Context, options Options) error {
	c, err := config.Load(ctx, options.ConfigFile, options.Builtins)
	if err != nil {
		return err
	}
	s := &server{Options: options, config: &config.Config{}, channels: map[string]*task{}}
	s.log = hclog.New(&hclog.LoggerOptions{Output: options.Log, Level: hclog.LevelFromString(c.LogLevel)})
	if c.Unstartable != nil { // The other channels may still save a life.
		s.log.Error("starting without some channels", "cause", c.Unstartable)
	}
	if err := s.loadCertificate(c); err != nil {
		return err
	}
	db, err := store.Open(ctx, c.Store)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.Claim(); err != nil {
		return err
	}
	if err := db.Preallocate(ctx); err != nil {
		s.log.Warn("the store's log could not be given its room; check the disk", "cause", err)
	}
	if s.gateway, err = control.New(ctx, db, c, s.log, options.CheckAudio); err != nil {
		return err
	}
	s.store, s.keyring, s.sessions = db, access.NewKeyring(db), access.NewSessions(db)
	if err := s.sessions.Refresh(ctx); err != nil {
		return err
	}
	if tokens, err := s.keyring.Refresh(ctx); err != nil {
		return err
	} else if tokens == 0 {
		s.log.Warn("nobody can use the API yet; run `hayagane token create NAME --role admin`")
	}
	listener, err := net.Listen("tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("cannot listen; stop whatever has the port, or change listen: %w", err)
	}
	err = s.serve(ctx, c, listener)
	// A read empties the journal, for other programs' sake. If it fails, the next start does.
	if !db.Shared() {
		_ = db.Read(context.WithoutCancel(ctx), func(*store.View) error { return nil })
	}
	return err
}

func (s *server) serve(ctx context.Context, c *config.Config, listener net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	engine := start(ctx, s.gateway.Engine.Run)
	listening := start(ctx, s.gateway.Engine.Listen)
	s.apply(ctx, c)
	background := []*task{
		start(ctx, s.gateway.Attend),
		start(ctx, s.gateway.Watch),
		start(ctx, s.gateway.RunSchedules),
		start(ctx, s.gateway.Prune),
		start(ctx, s.refresh),
	}
	web := &http.Server{
		Handler: s.handler(ctx, c), ErrorLog: s.log.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug}),
		// A route that reads a body allows longer, and a stream renews its own deadline.
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	if c.TLS != nil {
		listener = tls.NewListener(listener, &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		})
	}
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	url := config.Endpoint{Listen: listener.Addr().String(), TLS: c.TLS}.URL()
	s.welcome(ctx, url)
	s.log.Info("listening", "url", url)
	background = append(background, start(ctx, s.answerToSystemd))

	var err error
	for err == nil && ctx.Err() == nil {
		select {
		case <-s.Reload:
			s.reload(ctx)
		case err = <-failed:
		case <-ctx.Done():
		}
	}

	// Nothing new comes in, then the lines empty, and the engine records all of it.
	s.log.Info("stopping")
	stop()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	for _, feed := range s.feeds {
		background = append(background, feed.task)
	}
	stopAll(background...)
	if web.Shutdown(grace) != nil {
		err = errors.Join(err, web.Close())
	}
	s.gateway.Engine.Drain(grace)
	s.stopChannels(func(string) bool { return true })
	stopAll(engine, listening)
	return err
}

func (s *server) loadCertificate(c *config.Config) error {
	if c.TLS == nil {
		return nil
	}
	certificate, err := pemfile.KeyPair(c.TLS.Cert, c.TLS.Key)
	if err == nil {
		s.certificate.Store(&certificate)
	}
	return err
}

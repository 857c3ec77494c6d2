package sdk

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

const (
	// closeGrace and parentPoll together stay under the promised 2 s.
	closeGrace = 1500 * time.Millisecond
	parentPoll = 200 * time.Millisecond
)

// Serve runs the plugin for the gateway that started this process. It returns,
// with the channel closed, within 2 s of that gateway stopping or being killed;
// main should then end. Print nothing to standard output before calling it.
func Serve(p Plugin) {
	// With the gateway dead, a log line would raise SIGPIPE and end the process
	// before the channel had made its outputs safe.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	go watchParent(ctx, os.Getppid(), stop)
	if orphaned() {
		return
	}

	// go-plugin replaces os.Stderr; the gateway reads the original.
	s := &service{plugin: p, ctx: ctx, stop: stop, logs: os.Stderr, hosted: make(chan struct{})}
	served := make(chan struct{})
	go func() {
		defer close(served)
		defer stop()
		plugin.Serve(&plugin.ServeConfig{
			HandshakeConfig: wire.Handshake(),
			Plugins:         wire.Plugins(s),
			Logger:          hclog.New(&hclog.LoggerOptions{Output: s.logs, Level: hclog.Error, JSONFormat: true}),
			GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
				return grpc.NewServer(append(options, wire.ServerOptions()...)...)
			},
		})
	}()

	<-ctx.Done()
	closed := make(chan struct{})
	go func() {
		s.running.Lock()
		close(closed)
	}()
	deadline := time.After(closeGrace)
	select {
	case <-closed:
	case <-deadline:
		return
	}
	select { // A living gateway reads the last outcomes, then hangs up.
	case <-served:
	case <-deadline:
	case <-time.After(parentPoll):
	}
}

// orphaned covers a gateway that died while this process was starting, so that
// its parent is already another: nobody reads its log then.
func orphaned() bool {
	if handshake := wire.Handshake(); os.Getenv(handshake.MagicCookieKey) != handshake.MagicCookieValue {
		return false // Run by hand, which go-plugin explains.
	}
	_, err := os.Stderr.WriteString("[TRACE] plugin started\n")
	return errors.Is(err, syscall.EPIPE)
}

// watchParent covers a gateway that dies before it has opened the Run stream.
func watchParent(ctx context.Context, parent int, stop func()) {
	defer stop()
	for os.Getppid() == parent {
		select {
		case <-ctx.Done():
			return
		case <-time.After(parentPoll):
		}
	}
}

// service is the gRPC face of a Plugin.
type service struct {
	wire.UnimplementedChannelServiceServer
	plugin  Plugin
	ctx     context.Context
	stop    func()
	logs    io.Writer
	running sync.Mutex
	// hosted is closed once host is set.
	hosted chan struct{}
	host   *Host
}

func (s *service) Check(_ context.Context, request *wire.CheckRequest) (*wire.CheckResponse, error) {
	settings, err := s.plugin.configure(request.GetConfigJson())
	if settings.checkFiles != nil && os.Getenv(wire.CheckFilesEnv) != "" {
		err = settings.checkFiles()
	}
	response := &wire.CheckResponse{
		Name: s.plugin.name, Capabilities: capabilitiesToWire(settings.capabilities),
		WaitingRoom: uint32(waitingRoom(settings.capabilities.Concurrency)), ConfigSchemaJson: s.plugin.schema(),
	}
	scrub := newScrubber(settings.secrets)
	for _, problem := range config.Problems(err) {
		response.Problems = append(response.Problems, &wire.Problem{Path: problem.Path, Message: scrub.text(problem.Message)})
	}
	return response, nil
}

func (s *service) Run(stream wire.ChannelService_RunServer) error {
	if !s.running.TryLock() {
		return status.Error(codes.FailedPrecondition, "a plugin process runs one channel, once")
	}
	defer s.running.Unlock()
	defer s.stop()

	first, err := stream.Recv()
	if err = cmp.Or(err, s.ctx.Err()); err != nil {
		return err
	}
	settings, err := s.plugin.configure(first.GetOpen().GetConfigJson())
	scrub := newScrubber(settings.secrets)
	if err == nil {
		ctx, cancel := context.WithCancelCause(context.Background())
		context.AfterFunc(s.ctx, func() { cancel(Closing) })
		host := newHost(scrub, s.logs)
		s.host = host
		close(s.hosted)
		// Libraries write to the standard logger, and may quote a secret there.
		log.SetFlags(0)
		log.SetOutput(host.log.StandardWriter(&hclog.StandardLoggerOptions{InferLevels: true}))
		err = newSession(ctx, host, settings.capabilities.Concurrency).run(stream, settings, s.stop)
	}
	if err != nil {
		return status.Error(codes.Aborted, scrub.text(err.Error()))
	}
	return nil
}

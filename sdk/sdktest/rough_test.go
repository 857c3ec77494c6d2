package sdktest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/hayagane/hayagane/sdk/host"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

const roughEnv = "HAYAGANE_ROUGH_FLAW"

// A rough plugin speaks the contract by itself, and so can have the flaws that
// the SDK rules out. Its one line never comes free.
type rough struct {
	wire.UnimplementedChannelServiceServer
	flaw  string
	ended chan struct{}
}

func roughSpecimen(t *testing.T, flaw string) (host.Spec, FarEnd) {
	spec := specFor(t, pagerPlugin, "")
	spec.Env = append(spec.Env, roughEnv+"="+flaw)
	return spec, FarEnd{Stall: func() (string, <-chan struct{}) { return "slow", nil }}
}

func serveRough(flaw string) {
	parent, socket := os.Getppid(), filepath.Join(os.Getenv("PLUGIN_UNIX_SOCKET_DIR"), "rough")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		panic(err)
	}
	r, server := rough{flaw: flaw, ended: make(chan struct{})}, grpc.NewServer()
	wire.RegisterChannelServiceServer(server, r)
	go func() { _ = server.Serve(listener) }()
	if flaw == "prints a banner" {
		fmt.Println("Rough 1.0")
	}
	fmt.Printf("1|1|unix|%s|grpc\n", socket)
	if flaw == "never exits" {
		time.Sleep(patience)
	}
	for os.Getppid() == parent || flaw == "watches only its stream" {
		select {
		case <-time.After(glimpse):
		case <-r.ended:
			server.GracefulStop()
			if flaw == "exits with a failure" {
				os.Exit(3)
			}
			os.Exit(0)
		}
	}
	os.Exit(0)
}

func (r rough) Check(context.Context, *wire.CheckRequest) (*wire.CheckResponse, error) {
	if r.flaw == "has no name" {
		return &wire.CheckResponse{}, nil
	}
	if r.flaw == "has an endless schema" {
		return &wire.CheckResponse{Name: "rough", ConfigSchemaJson: make([]byte, 2<<20)}, nil
	}
	return &wire.CheckResponse{Name: "rough", WaitingRoom: 1}, nil
}

func (r rough) Run(stream wire.ChannelService_RunServer) error {
	defer close(r.ended)
	for busy := false; ; {
		request, err := stream.Recv()
		response := &wire.RunResponse{}
		switch {
		case err != nil:
			return nil // The gateway has hung up, which is no fault.
		case r.flaw == "cannot open":
			return errors.New("the port is taken")
		case request.GetKind() == nil && r.flaw == "refuses the unknown":
			return errors.New("what is this")
		case request.GetOpen() != nil:
			response.Kind = &wire.RunResponse_Opened{Opened: &wire.Opened{}}
		case request.GetPing() != nil && r.flaw != "ignores pings":
			response.Kind = &wire.RunResponse_Pong{Pong: &wire.Pong{}}
		case request.GetAttempt() != nil && busy && r.flaw != "keeps attempts waiting":
			failure := &wire.Failure{Message: "no line", Throttled: r.flaw != "fails attempts that wait"}
			response.Kind = &wire.RunResponse_Outcome{Outcome: &wire.Outcome{AttemptId: request.GetAttempt().GetId(), Final: true, Failure: failure}}
		default:
			busy = busy || request.GetAttempt() != nil
			continue
		}
		if err := stream.Send(response); err != nil {
			return err
		}
	}
}

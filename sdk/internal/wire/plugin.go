// Package wire holds the generated form of the plugin contract, and what both
// of its ends need to speak it through go-plugin.
package wire

import (
	"context"
	"os"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
)

const (
	// PluginName is the one service that a plugin process dispenses.
	PluginName = "channel"
	// MediaChunk is the most that one ReadMedia answer holds.
	MediaChunk = 256 << 10
	// GoroutineLabel marks, in profiles, every goroutine that a channel started.
	GoroutineLabel = "hayagane-channel"
)

// Handshake tells a plugin that a gateway started it, and for which contract.
func Handshake() plugin.HandshakeConfig {
	return plugin.HandshakeConfig{
		ProtocolVersion:  1,
		MagicCookieKey:   "HAYAGANE_PLUGIN",
		MagicCookieValue: "channel",
	}
}

// Environment is what a plugin is started with, beside the handshake's own
// variables: the given ones, and of ours only those that hold no secret.
func Environment(given []string, socketDir string) (env []string) {
	for _, name := range []string{"PATH", "HOME", "TMPDIR", "LANG", "LC_ALL", "TZ", "SSL_CERT_FILE", "SSL_CERT_DIR"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return append(append(env, given...), plugin.EnvUnixSocketDir+"="+socketDir)
}

// CheckFilesEnv is set for a plugin that is started only for `hayagane check`.
const CheckFilesEnv = "HAYAGANE_CHECK_FILES"

// Plugins returns the set for go-plugin. The host passes a nil server.
func Plugins(server ChannelServiceServer) plugin.PluginSet {
	return plugin.PluginSet{PluginName: grpcPlugin{server: server}}
}

type grpcPlugin struct {
	plugin.NetRPCUnsupportedPlugin
	server ChannelServiceServer
}

func (p grpcPlugin) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	RegisterChannelServiceServer(s, p.server)
	return nil
}

func (grpcPlugin) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return NewChannelServiceClient(conn), nil
}

// streamWindow is fixed because gRPC's estimate of it costs a ping per message.
const streamWindow = 1 << 20

// ServerOptions are the plugin's gRPC settings.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{grpc.StaticStreamWindowSize(streamWindow), grpc.StaticConnWindowSize(streamWindow)}
}

// DialOptions are the host's gRPC settings.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithStaticStreamWindowSize(streamWindow), grpc.WithStaticConnWindowSize(streamWindow)}
}

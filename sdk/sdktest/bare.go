package sdktest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/hayagane/hayagane/sdk/host"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

const (
	// pongPatience is the silence that a gateway takes for a freeze.
	pongPatience = 5 * time.Second
	// orphanPatience is the contract's 2 s, and as much again for a busy machine.
	orphanPatience = 4 * time.Second
)

// A bare plugin is driven without package host, for what that never does: say
// something unknown, or die.
type bare struct {
	tb   reporter
	spec host.Spec
	// parent is a shell that stands between us and the plugin, to be killed.
	parent *exec.Cmd
	// lifeline reaches its end when the plugin and its children have exited.
	lifeline *os.File
	conn     *grpc.ClientConn
	stream   wire.ChannelService_RunClient
	hangUp   context.CancelFunc
}

func startBare(tb reporter, spec host.Spec) *bare {
	b := &bare{tb: tb, spec: spec}
	socketDir, err := os.MkdirTemp("", "hayagane-")
	b.must("making the plugin's socket", err)
	tb.Cleanup(func() { os.RemoveAll(socketDir) })
	stdout, printing := b.pipe()
	lifeline, held := b.pipe()
	log, handshake := scratchFile(tb), wire.Handshake()

	b.parent, b.lifeline = exec.Command("sh", append([]string{"-c", `"$@" & wait`, "sh"}, spec.Command...)...), lifeline
	b.parent.Dir, b.parent.SysProcAttr = spec.Dir, &syscall.SysProcAttr{Setpgid: true}
	b.parent.Stdout, b.parent.Stderr, b.parent.ExtraFiles = printing, log, []*os.File{held}
	b.parent.Env = append(wire.Environment(spec.Env, socketDir),
		handshake.MagicCookieKey+"="+handshake.MagicCookieValue, fmt.Sprint("PLUGIN_PROTOCOL_VERSIONS=", handshake.ProtocolVersion))
	b.must("starting the plugin", errors.Join(b.parent.Start(), printing.Close(), held.Close()))
	tb.Cleanup(func() {
		_ = syscall.Kill(-b.parent.Process.Pid, syscall.SIGKILL) // It may be gone already.
		_ = b.parent.Wait()                                      // It was killed.
		if tb.Failed() {
			showLog(tb, "the plugin", string(contentOf(log)))
		}
	})
	b.connect(stdout)
	return b
}

func (b *bare) must(doing string, err error) {
	if err != nil {
		b.tb.Fatalf("%s: %s", doing, status.Convert(err).Message())
	}
}

func (b *bare) pipe() (r, w *os.File) {
	r, w, err := os.Pipe()
	b.must("making a pipe", err)
	b.tb.Cleanup(func() { r.Close() })
	return r, w
}

func (b *bare) connect(stdout *os.File) {
	_ = stdout.SetReadDeadline(time.Now().Add(patience)) // A pipe takes one.
	line, err := bufio.NewReader(stdout).ReadString('\n')
	b.must("reading the handshake", err)
	parts := strings.Split(strings.TrimSpace(line), "|")
	if len(parts) < 4 {
		b.tb.Fatalf("the plugin printed %.80q in place of its handshake", line)
	}
	b.conn, err = grpc.NewClient("passthrough:///plugin", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, parts[2], parts[3])
		}))
	b.must("connecting", err)
	b.tb.Cleanup(func() { b.conn.Close() })
	ctx, cancel := context.WithTimeout(b.tb.Context(), patience)
	defer cancel()
	_, err = wire.NewChannelServiceClient(b.conn).Check(ctx, &wire.CheckRequest{ConfigJson: b.spec.Config})
	b.must("calling Check", err)
}

func (b *bare) open() {
	ctx, hangUp := context.WithCancel(b.tb.Context())
	stream, err := wire.NewChannelServiceClient(b.conn).Run(ctx)
	b.stream, b.hangUp = stream, hangUp
	b.must("calling Run", err)
	b.send(&wire.RunRequest{Kind: &wire.RunRequest_Open{Open: &wire.Open{Channel: b.spec.Channel, ConfigJson: b.spec.Config}}})
	b.await("Opened", patience, func(response *wire.RunResponse) bool { return response.GetOpened() != nil })
}

func (b *bare) send(request *wire.RunRequest) { _ = b.stream.Send(request) } // Recv tells of any fault.

func (b *bare) await(what string, within time.Duration, is func(*wire.RunResponse) bool) {
	timer := time.AfterFunc(within, b.hangUp)
	defer timer.Stop()
	for {
		response, err := b.stream.Recv()
		switch {
		case err != nil && !timer.Stop():
			b.tb.Fatalf("no %s came within %s", what, within)
		case err != nil:
			b.must("the stream ended before "+what, err)
		case is(response):
			return
		case response.GetAsk() != nil:
			answer := &wire.Answer{Id: response.GetAsk().GetId()}
			if response.GetAsk().GetInbound() != nil {
				answer.Error = "this check stores no messages"
			}
			b.send(&wire.RunRequest{Kind: &wire.RunRequest_Answer{Answer: answer}})
		}
	}
}

func (b *bare) ping(unknown []byte) {
	request := &wire.RunRequest{Kind: &wire.RunRequest_Ping{Ping: &wire.Ping{}}}
	request.GetPing().ProtoReflect().SetUnknown(unknown)
	b.send(request)
	b.await("Pong", pongPatience, func(response *wire.RunResponse) bool { return response.GetPong() != nil })
}

func (b *bare) orphan(when string) {
	b.must("killing the plugin's parent", errors.Join(b.parent.Process.Kill(), b.conn.Close()))
	_ = b.lifeline.SetReadDeadline(time.Now().Add(orphanPatience)) // A pipe takes one.
	if _, err := io.Copy(io.Discard, b.lifeline); err != nil {
		b.tb.Fatalf("the plugin, or a child of it, was still running %s after its gateway was killed %s", orphanPatience, when)
	}
}

func answersPings(tb reporter, spec host.Spec, _ FarEnd) {
	b := startBare(tb, spec)
	b.open()
	b.ping(nil)
	b.ping(nil)
}

func ignoresUnknown(tb reporter, spec host.Spec, _ FarEnd) {
	const farOffField = 9999
	unknown := protowire.AppendString(protowire.AppendTag(nil, farOffField, protowire.BytesType), "from a later gateway")
	b := startBare(tb, spec)
	b.open()
	request := &wire.RunRequest{}
	request.ProtoReflect().SetUnknown(unknown)
	b.send(request)
	b.ping(unknown)
}

func exitsWhenOrphaned(tb reporter, spec host.Spec, _ FarEnd) {
	b := startBare(tb, spec)
	b.open()
	b.orphan("with the channel open")
	startBare(tb, spec).orphan("before it had called Run")
}

package host

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

const (
	// startTimeout bounds each of the handshake, Check and Open.
	startTimeout = 10 * time.Second
	// filesTimeout bounds a Check that reads files.
	filesTimeout  = 5 * time.Minute
	checkingFiles = wire.CheckFilesEnv + "=1"
	// exitGrace is the time that the contract gives a plugin to exit.
	exitGrace = 2 * time.Second
)

// Check starts a plugin just to have it judge its config. Faults in the config
// come back as [config.Problem] values, with paths that start inside it.
func Check(ctx context.Context, spec Spec) (Description, error) {
	p, description, err := launch(ctx, spec)
	if err == nil {
		p.kill()
		_ = p.reap() // It was killed.
	}
	return description, err
}

// CheckFiles is [Check], and has the plugin read the files that its config names too.
func CheckFiles(ctx context.Context, spec Spec) (Description, error) {
	spec.Env = append(slices.Clip(spec.Env), checkingFiles)
	return Check(ctx, spec)
}

// process is a started plugin.
type process struct {
	cmd     *exec.Cmd
	client  *plugin.Client
	service wire.ChannelServiceClient
}

// launch starts a plugin and checks its config.
func launch(ctx context.Context, spec Spec) (*process, Description, error) {
	// The socket is private, and goes once we are connected: nothing else can
	// reach the plugin, and a kill leaves no litter.
	socketDir, err := os.MkdirTemp("", "hayagane-")
	if err != nil {
		return nil, Description{}, fmt.Errorf("cannot make the plugin's socket; check TMPDIR: %w", err)
	}
	defer os.RemoveAll(socketDir)

	// Only a plugin that is still starting is killed when ctx ends. Later it is
	// stopped through its stream, so that it can close in order.
	starting, abandon := context.WithCancel(context.WithoutCancel(ctx))
	spare := context.AfterFunc(ctx, abandon)
	defer spare()

	p, err := newProcess(starting, spec, socketDir)
	if err != nil {
		return nil, Description{}, err
	}
	var description Description
	if err = p.connect(); err == nil {
		description, err = p.check(ctx, spec)
	}
	if !spare() {
		err = fmt.Errorf("the plugin's start was called off: %w", context.Cause(ctx))
	}
	if err != nil {
		p.kill()
		_ = p.reap() // It was killed.
		return nil, description, err
	}
	return p, description, nil
}

func newProcess(ctx context.Context, spec Spec, socketDir string) (*process, error) {
	if len(spec.Command) == 0 {
		return nil, errors.New("no command is given for the plugin")
	}
	program := spec.Command[0]
	if strings.ContainsRune(program, filepath.Separator) && !filepath.IsAbs(program) {
		program, _ = filepath.Abs(filepath.Join(spec.Dir, program)) // A failure shows at the start.
	}
	cmd := exec.CommandContext(ctx, program, spec.Command[1:]...)
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.Dir = spec.Dir
	// Its own group keeps a terminal's Ctrl-C away, and lets us kill its children.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = wire.Environment(spec.Env, socketDir)

	log := spec.logger()
	stray := log.StandardWriter(&hclog.StandardLoggerOptions{ForceLevel: hclog.Info})
	settings := &plugin.ClientConfig{
		HandshakeConfig:  wire.Handshake(),
		Plugins:          wire.Plugins(nil),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		GRPCDialOptions:  wire.DialOptions(),
		Cmd:              cmd,
		SkipHostEnv:      true,
		StartTimeout:     startTimeout,
		Logger:           pluginLog{Logger: hclog.NewNullLogger(), to: log},
		SyncStdout:       stray,
		SyncStderr:       stray,
	}
	if spec.SHA256 != "" {
		sum, err := hex.DecodeString(spec.SHA256)
		if err != nil || len(sum) != sha256.Size {
			return nil, errors.New("sha256 must be the 64 hex digits that sha256sum prints")
		}
		settings.SecureConfig = &plugin.SecureConfig{Checksum: sum, Hash: sha256.New()}
	}
	return &process{cmd: cmd, client: plugin.NewClient(settings)}, nil
}

// pluginLog drops go-plugin's remarks, which we word ourselves, and keeps the
// plugin's own lines, which go-plugin writes to a named sub-logger.
type pluginLog struct {
	hclog.Logger
	to hclog.Logger
}

func (l pluginLog) Named(name string) hclog.Logger {
	if name == "stdio" {
		return l.Logger
	}
	return l.to
}

func (p *process) connect() error {
	connection, err := p.client.Client()
	switch {
	case errors.Is(err, plugin.ErrChecksumsDoNotMatch):
		return fmt.Errorf("%s does not match its sha256; if it was upgraded on purpose, update the config", p.cmd.Path)
	case err != nil && p.cmd.Process == nil:
		return fmt.Errorf("cannot start the plugin; check its command: %w", err)
	case err != nil:
		return fmt.Errorf("%s %s", p.cmd.Path, handshakeFault(err.Error()))
	}
	dispensed, err := connection.Dispense(wire.PluginName)
	p.service, _ = dispensed.(wire.ChannelServiceClient)
	return err
}

// handshakeFault rewords go-plugin's errors, which differ only in their text.
func handshakeFault(text string) string {
	gist, _, _ := strings.Cut(text, "\n")
	printed, stray := strings.CutPrefix(gist, "Unrecognized remote plugin message: ")
	switch {
	case strings.Contains(text, "Failed to read any lines"), strings.HasPrefix(gist, "plugin exited"):
		return "exited before its handshake; run it by hand, or log at debug level, to see why"
	case strings.HasPrefix(gist, "timeout"):
		return fmt.Sprintf("gave no handshake within %s; check that it is a Hayagane plugin", startTimeout)
	case stray:
		return fmt.Sprintf("printed %q in place of its handshake; a plugin must log to standard error", tidy(printed))
	default:
		return "is not a plugin for this version of Hayagane; rebuild it: " + tidy(gist)
	}
}

func (p *process) check(ctx context.Context, spec Spec) (Description, error) {
	timeout := startTimeout
	if slices.Contains(spec.Env, checkingFiles) {
		timeout = filesTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	response, err := p.service.Check(ctx, &wire.CheckRequest{ConfigJson: spec.Config})
	if err != nil {
		return Description{}, fmt.Errorf("the plugin did not check its config: %w", err)
	}
	if len(response.GetConfigSchemaJson()) > maxSchema {
		return Description{}, errors.New("the plugin's config schema is larger than the limit of 1 MiB; report this to its author")
	}
	var problems []config.Problem
	for _, problem := range response.GetProblems() {
		problems = append(problems, config.Problem{Path: problem.GetPath(), Message: problem.GetMessage()})
	}
	return descriptionFromWire(response), config.Join(problems)
}

// kill signals the group itself, since go-plugin's Kill hangs on a frozen plugin.
func (p *process) kill() {
	if p.cmd.Process != nil {
		_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) // It may be gone already.
	}
}

// reap lets the plugin exit by itself, kills whatever is left of it, and
// returns how it ended unless that was cleanly.
func (p *process) reap() error {
	if p.cmd.Process == nil {
		return nil
	}
	exited := p.awaitExit()
	p.kill()
	// A child that left the group can hold the plugin's pipes open, and
	// go-plugin waits for those. That must not hold up the restart.
	if !exited && !p.awaitExit() {
		go p.client.Kill()
		return errors.New("it left a process behind")
	}
	p.client.Kill()
	switch {
	case !exited:
		return fmt.Errorf("it did not exit within %s, and was killed", exitGrace)
	case !p.cmd.ProcessState.Success():
		return errors.New(p.cmd.ProcessState.String())
	}
	return nil
}

func (p *process) awaitExit() bool {
	for deadline := time.Now().Add(exitGrace); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if p.client.Exited() {
			return true
		}
	}
	return false
}

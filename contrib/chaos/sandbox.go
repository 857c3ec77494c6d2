//go:build linux && amd64

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// sandboxEnv names the run's folder, for the copy of this program that is inside the namespaces.
const sandboxEnv = "HAYAGANE_CHAOS_DIR"

var errAbsent = errors.New("this machine lacks what it needs")

// runInSandbox runs this program again with a network and mounts of its own, so
// that no cut link or full disk is the machine's.
func runInSandbox(ctx context.Context) error {
	if _, err := exec.LookPath("nft"); err != nil {
		return fmt.Errorf("%w: install nftables: %w", errAbsent, err)
	}
	if err := sandboxed(ctx, "nft", "list", "ruleset").Run(); err != nil {
		return fmt.Errorf("%w: network and mount namespaces, with nftables in them: %w", errAbsent, err)
	}
	dir, err := os.MkdirTemp("", "hayagane-chaos-")
	if err != nil {
		return err
	}
	if err := build(ctx, dir); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	inner := sandboxed(ctx, "/proc/self/exe", os.Args[1:]...)
	inner.Env, inner.Stdout, inner.Stderr = append(os.Environ(), sandboxEnv+"="+dir), os.Stdout, os.Stderr
	inner.Cancel = func() error { return inner.Process.Signal(syscall.SIGTERM) }
	if err := inner.Run(); err != nil {
		return fmt.Errorf("%w; each machine's log is in %s", err, dir)
	}
	return os.RemoveAll(dir)
}

func sandboxed(ctx context.Context, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, program, args...)
	command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS}
	if s := command.SysProcAttr; os.Geteuid() != 0 {
		s.Cloneflags |= syscall.CLONE_NEWUSER
		s.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		s.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return command
}

// build makes the real program, with one more file that imports the probe.
func build(ctx context.Context, dir string) error {
	const module = "github.com/hayagane/hayagane"
	source, overlay := filepath.Join(dir, "probe.go"), filepath.Join(dir, "overlay.json")
	replacements, _ := json.Marshal(map[string]any{"Replace": map[string]string{"gateway/cmd/hayagane/probe.go": source}}) // It is only texts.
	if err := errors.Join(
		os.WriteFile(source, []byte("package main\nimport _ \""+module+"/contrib/chaos/probe\"\n"), 0o600),
		os.WriteFile(overlay, replacements, 0o600),
	); err != nil {
		return err
	}
	command := exec.CommandContext(ctx, "go", "build", "-trimpath", "-buildvcs=false", "-overlay", overlay, "-o", programIn(dir), "./gateway/cmd/hayagane")
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	if printed, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build the program; run this at the top of the repository: %w\n%s", err, printed)
	}
	return nil
}

func programIn(dir string) string { return filepath.Join(dir, "hayagane") }

// furnishSandbox refuses to touch a network that is not new.
func furnishSandbox() error {
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 {
			return fmt.Errorf("%s is up, so this is no sandbox; unset %s", i.Name, sandboxEnv)
		}
	}
	if err != nil {
		return err
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, _ := unix.NewIfreq("lo") // The name is short enough.
	request.SetUint16(unix.IFF_UP | unix.IFF_MULTICAST)
	return errors.Join(unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request), unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
}

// dropPackets loses, without a word to either end, all that matches an nftables expression.
func dropPackets(name string, matches ...string) (mend func() error, err error) {
	script := []string{"add table ip " + name, "add chain ip " + name + " in {type filter hook input priority 0;}"}
	for _, match := range matches {
		script = append(script, fmt.Sprintf("add rule ip %s in %s drop", name, match))
	}
	return func() error { return nft("delete table ip " + name) }, nft(strings.Join(script, "; "))
}

func nft(script string) error {
	if printed, err := exec.Command("nft", script).CombinedOutput(); err != nil {
		return fmt.Errorf("nft %s: %w: %s", script, err, printed)
	}
	return nil
}

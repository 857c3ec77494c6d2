//go:build linux && amd64

package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
)

// A machine runs the gateway or one field program, with a clock and a disk of its own.
type machine struct {
	name, role, home string
	// shell runs commands on it.
	shell *rig.Gateway

	mu      sync.Mutex
	process *os.Process
	runs    []*rig.Field
}

func newMachine(shell *rig.Gateway, name, role string) (*machine, error) {
	m := &machine{name: name, role: role, home: filepath.Join(shell.Dir, name), shell: shell}
	shell.Env = append(slices.Clip(shell.Env), "HOME="+m.home)
	return m, errors.Join(
		os.MkdirAll(filepath.Join(m.home, "vitals"), 0o700), os.Mkdir(m.disk(), 0o700),
		os.WriteFile(filepath.Join(m.home, "clock"), make([]byte, 8), 0o600),
		syscall.Mount("chaos", m.disk(), "tmpfs", 0, "size=256m,mode=700"),
	)
}

func (m *machine) disk() string { return filepath.Join(m.home, "disk") }

func (m *machine) ballast() string { return filepath.Join(m.disk(), "ballast") }

func (m *machine) config() string { return m.name + ".yaml" }

func (m *machine) isGateway() bool { return m.role == "" }

func (m *machine) start(ctx context.Context) error {
	if m.isGateway() {
		err := m.shell.Start(ctx)
		if err == nil {
			m.setProcess(m.shell.Process())
		}
		return err
	}
	field, err := m.shell.StartField(ctx, m.role, m.config())
	m.mu.Lock()
	defer m.mu.Unlock()
	m.runs, m.process = append(m.runs, field), field.Process
	return err
}

// restart tries again, as a supervisor would, for as long as the disk is full.
func (m *machine) restart(ctx context.Context) error {
	for {
		_, err := os.Stat(m.ballast())
		wasFull := err == nil
		if err := m.start(ctx); err == nil || !wasFull || !pause(ctx, time.Second) {
			return err
		}
	}
}

func (m *machine) setProcess(p *os.Process) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.process = p
}

// running returns nil between a kill and the next start.
func (m *machine) running() *os.Process {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.process
}

func (m *machine) page() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.runs[len(m.runs)-1].Page
}

func (m *machine) kill() {
	process := m.running()
	if m.setProcess(nil); m.isGateway() {
		m.shell.Kill()
	} else if process != nil {
		_ = process.Kill() // Watching its vitals tells of one that had gone already.
	}
}

// switchOff leaves its log in its home.
func (m *machine) switchOff() error {
	err, log := m.shell.Stop(), m.shell.Log()
	for _, field := range m.runs {
		field.Stop()
		log += field.Log()
	}
	return errors.Join(err, os.WriteFile(filepath.Join(m.home, "log"), []byte(log), 0o600))
}

// setClock puts the wall clock so far from the true time.
func (m *machine) setClock(offset time.Duration) error {
	file, err := os.OpenFile(filepath.Join(m.home, "clock"), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(binary.Write(file, binary.NativeEndian, int64(offset.Seconds())), file.Close())
}

// fillDisk takes all the room there is, and whatever is freed later, until ctx ends.
func (m *machine) fillDisk(ctx context.Context) error {
	file, err := os.Create(m.ballast())
	if err != nil {
		return err
	}
	for block := make([]byte, 1<<20); err == nil || errors.Is(err, syscall.ENOSPC) && pause(ctx, 20*time.Millisecond); {
		_, err = file.Write(block)
	}
	if errors.Is(err, syscall.ENOSPC) {
		err = nil
	}
	return errors.Join(err, file.Truncate(0), file.Close(), os.Remove(file.Name()))
}

// plugins returns the ids of the plugins that a process has started, by name.
func plugins(parent *os.Process) map[string]int {
	found := map[string]int{}
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", parent.Pid)) // The pattern is sound.
	for _, list := range lists {
		children, _ := os.ReadFile(list) // The thread may have ended.
		for child := range strings.FieldsSeq(string(children)) {
			line, _ := os.ReadFile("/proc/" + child + "/cmdline") // So may the child.
			var pid int
			if _, err := fmt.Sscan(child, &pid); err == nil {
				if args := strings.Split(string(line), "\x00"); len(args) > 2 && args[1] == "builtin" {
					found[args[2]] = pid
				}
			}
		}
	}
	return found
}

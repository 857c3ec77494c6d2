// Package script runs the commands that a config names.
package script

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// A Program is a command and its arguments, run in Dir with no shell.
type Program struct {
	Words []string
	Dir   string
}

func (p Program) path() string {
	name := p.Words[0]
	if filepath.Base(name) == name || filepath.IsAbs(name) {
		return name
	}
	name, _ = filepath.Abs(filepath.Join(p.Dir, name)) // Running it reports the failure.
	return name
}

// Name is for messages.
func (p Program) Name() string { return filepath.Base(p.Words[0]) }

// Find reports whether it can be run. setting is the key that names it.
func (p Program) Find(setting string) error {
	if _, err := exec.LookPath(p.path()); err != nil {
		return fmt.Errorf("cannot run %s; install it, or change %s: %w", p.Words[0], setting, err)
	}
	return nil
}

// Command is [exec.CommandContext] for a program that may be a script, whose children
// must end with it. Wait gives one that has got away a second to close its output.
func (p Program) Command(ctx context.Context) *exec.Cmd {
	command := exec.CommandContext(ctx, p.path(), p.Words[1:]...)
	command.Dir, command.WaitDelay = p.Dir, time.Second
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	return command
}

// Read gives read the program's output, and ends the program and its children once read
// returns or ctx ends. If read has met the end, the error is the program's own.
func (p Program) Read(ctx context.Context, read func(io.Reader) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var said Complaint
	command := p.Command(ctx)
	command.Stderr = &said
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = output.Close() })() // A child that got away may hold it open.
	if err = read(output); err != nil {
		stop()
	}
	if exit := command.Wait(); err == nil && exit != nil {
		return said.Explain(exit)
	}
	return err
}

const maxComplaint = 200

// A Complaint keeps the start of a program's standard error.
type Complaint struct{ text []byte }

func (c *Complaint) Write(data []byte) (int, error) {
	c.text = append(c.text, data[:min(len(data), maxComplaint-len(c.text))]...)
	return len(data), nil
}

// String is on one line.
func (c *Complaint) String() string { return strings.Join(strings.Fields(string(c.text)), " ") }

// Explain adds it to how the program ended.
func (c *Complaint) Explain(exit error) error {
	return errors.New(strings.TrimSpace(exit.Error() + " " + c.String()))
}

package speaker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/script"
)

const (
	// stallLimit is how long a loudspeaker may refuse to take more sound.
	stallLimit = 2 * time.Second
	// drainTime is how long a play command has to finish once its input has ended.
	drainTime = time.Second
)

// An output opens the loudspeaker.
type output func() (io.WriteCloser, error)

// findOutput returns nil if the settings name no loudspeaker.
func findOutput(s Settings, dir string) (output, error) {
	switch {
	case s.PlayDevice != "":
		return func() (io.WriteCloser, error) { return openDevice(field.Resolve(dir, s.PlayDevice)) }, nil
	case len(s.Play) == 0:
		return nil, nil
	}
	program := script.Program{Words: s.Play, Dir: dir}
	if err := program.Find("play"); err != nil {
		return nil, fmt.Errorf("play: %w", err)
	}
	return func() (io.WriteCloser, error) { return startProcess(program) }, nil
}

type device struct{ *os.File }

func openDevice(path string) (io.WriteCloser, error) {
	flags := os.O_WRONLY | os.O_APPEND | syscall.O_NONBLOCK
	if !strings.HasPrefix(path, "/dev/") { // A file in place of an unplugged device would swallow the sound.
		flags |= os.O_CREATE
	}
	file, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, fmt.Errorf("nothing can be played; check play_device: %w", err)
	}
	return device{file}, nil
}

func (d device) Write(sound []byte) (int, error) {
	n, err := writeOrStall(d.File, sound)
	if err != nil {
		return n, fmt.Errorf("nothing can be played; check play_device: %w", err)
	}
	return n, nil
}

func writeOrStall(file *os.File, sound []byte) (int, error) {
	_ = file.SetWriteDeadline(time.Now().Add(stallLimit)) // A plain file has none, and needs none.
	n, err := file.Write(sound)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("it took no sound for %v", stallLimit)
	}
	return n, err
}

// A process is a running play command.
type process struct {
	name      string
	input     *os.File
	kill      context.CancelFunc
	exited    chan struct{}
	exit      error
	complaint script.Complaint
}

func startProcess(program script.Program) (io.WriteCloser, error) {
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("nothing can be played; check the limit on open files: %w", err)
	}
	defer theirs.Close()
	ctx, kill := context.WithCancel(context.Background())
	p := &process{name: program.Name(), input: ours, kill: kill, exited: make(chan struct{})}
	command := program.Command(ctx)
	command.Stdin, command.Stderr = theirs, &p.complaint
	if err := command.Start(); err != nil {
		kill()
		ours.Close()
		return nil, fmt.Errorf("nothing can be played; check play: %w", err)
	}
	go func() {
		defer close(p.exited)
		defer kill()
		p.exit = command.Wait()
	}()
	return p, nil
}

func (p *process) Write(sound []byte) (int, error) {
	n, err := writeOrStall(p.input, sound)
	if err == nil {
		return n, nil
	}
	p.Close()
	return n, p.explain(err)
}

// explain prefers the words of a command that has ended.
func (p *process) explain(err error) error {
	if said := p.complaint.String(); said != "" {
		err = errors.New(said)
	}
	return fmt.Errorf("%s stopped playing (%w); check play and the sound card", p.name, err)
}

// Close lets the command play what it holds. It may be called again.
func (p *process) Close() error {
	defer time.AfterFunc(drainTime, p.kill).Stop()
	err := p.input.Close()
	<-p.exited
	return err
}

func (p *process) finish(ctx context.Context) error {
	defer context.AfterFunc(ctx, p.kill)()
	p.input.Close()
	<-p.exited
	if p.exit == nil {
		return nil
	}
	return p.explain(cmp.Or(context.Cause(ctx), p.exit))
}

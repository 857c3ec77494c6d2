package local

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/script"
)

// A microphone is the sound of a running command, up to a length.
type microphone struct {
	name  string
	sound io.LimitedReader
	kill  context.CancelFunc
	wait  func() error
}

func listen(program script.Program, length time.Duration) (io.ReadCloser, error) {
	ctx, kill := context.WithCancel(context.Background())
	command := program.Command(ctx)
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		kill()
		return nil, fmt.Errorf("the microphone cannot be started; check local.microphone: %w", err)
	}
	sound := io.LimitedReader{R: output, N: 2 * int64(audio.Samples(length))}
	return &microphone{program.Name(), sound, kill, sync.OnceValue(command.Wait)}, nil
}

// Read ends well at the length, or sooner if the command does.
func (m *microphone) Read(pcm []byte) (int, error) {
	n, err := m.sound.Read(pcm)
	if errors.Is(err, io.EOF) && m.sound.N > 0 && m.wait() != nil {
		err = fmt.Errorf("%s stopped (%w); check local.microphone and the sound card", m.name, m.wait())
	}
	return n, err
}

func (m *microphone) Close() error {
	m.kill()
	_ = m.wait() // Its error is the kill.
	return nil
}

package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/internal/textfile"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/script"
	"github.com/hayagane/hayagane/plugins/multicast/internal/area"
)

const (
	maxReadings = 64 << 10
	sensorTime  = 10 * time.Second
)

// sensors gives one of File and Command.
type sensors struct {
	File    string        `config:"file"`
	Command []string      `config:"command"`
	Every   time.Duration `config:"every" min:"200ms" max:"24h"`
}

func (s *sensors) SetDefaults() { s.Every = time.Minute }

func (s *sensors) Validate() error {
	if hasCommand := len(s.Command) > 0 && s.Command[0] != ""; hasCommand == (s.File != "") {
		return errors.New("needs just one of file and command; write it like {file: weather.txt}")
	}
	return nil
}

func (s *sensors) follow(ctx context.Context, dir string, log hclog.Logger, found func(area.Readings)) {
	for said := fmt.Sprint(nil); ; {
		readings, err := s.read(ctx, dir)
		if found(readings); fmt.Sprint(err) != said && err != nil && ctx.Err() == nil {
			log.Warn("the sensors cannot all be read; check sensors", "cause", err)
		}
		if said = fmt.Sprint(err); !clock.Pause(ctx, s.Every) {
			return
		}
	}
}

// read dates a file's readings by when it was written, so that a dead sensor's grow old.
func (s *sensors) read(ctx context.Context, dir string) (area.Readings, error) {
	var content []byte
	take := func(r io.Reader) (err error) {
		if content, err = io.ReadAll(io.LimitReader(r, maxReadings+1)); len(content) > maxReadings {
			return fmt.Errorf("the readings are over %d KiB; give only the latest", maxReadings>>10)
		}
		return err
	}
	var err error
	taken := time.Now()
	if s.File != "" {
		taken, err = readDated(field.Resolve(dir, s.File), take)
	} else {
		ctx, cancel := context.WithTimeout(ctx, sensorTime)
		defer cancel()
		err = script.Program{Words: s.Command, Dir: dir}.Read(ctx, take)
	}
	if err == nil {
		content, _, err = textfile.Guess(content)
	}
	if err != nil {
		return nil, err
	}
	return area.ReadReadings(string(content), taken)
}

func readDated(name string, take func(io.Reader) error) (time.Time, error) {
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // A FIFO must not hold it up.
	if err != nil {
		return time.Time{}, err
	}
	defer file.Close()
	_ = file.SetReadDeadline(time.Now().Add(sensorTime)) // A plain file has none, and needs none.
	info, err := file.Stat()
	if err != nil {
		return time.Time{}, err
	}
	return info.ModTime(), take(file)
}

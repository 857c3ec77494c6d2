package desk

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/script"
	"github.com/hayagane/hayagane/sdk"
)

// A microphone's command runs only while its person asks to talk.
type microphone struct {
	script.Program
	// life is the desk's.
	life context.Context
}

func (m microphone) isPresent() bool { return len(m.Words) > 0 }

// findMicrophone only shows a fault, since a terminal without one can still be alerted.
func (d *Desk) findMicrophone(ctx context.Context, words []string, dir string) {
	if d.microphone = (microphone{script.Program{Words: words, Dir: dir}, ctx}); d.microphone.isPresent() {
		d.noteMicrophone(d.microphone.Find("the setting"))
	}
}

func (d *Desk) noteMicrophone(err error) {
	if err != nil {
		err = fmt.Errorf("nothing can be said (%w); check microphone and the sound card", err)
	}
	d.setFault("microphone", err)
}

// Record calls say with each 20 ms of the microphone, until stop, which does not wait.
// A microphone that ends by itself is a [Release]. stop is nil if there is none.
func (d *Desk) Record(say func(frame []int16)) (stop func()) {
	if !d.microphone.isPresent() || d.microphone.life.Err() != nil {
		return nil
	}
	ctx, stop := context.WithCancel(d.microphone.life)
	d.running.Go(func() {
		err := d.microphone.Read(ctx, func(sound io.Reader) error { return d.readFrames(ctx, sound, say) })
		if ctx.Err() == nil {
			d.noteMicrophone(err)
			d.act(Action{Kind: Release})
		}
	})
	return stop
}

// readFrames never runs ahead of real time, as a command that plays a file would.
func (d *Desk) readFrames(ctx context.Context, sound io.Reader, say func([]int16)) error {
	for due := time.Now(); clock.Pause(ctx, time.Until(due)); due = due.Add(frameTime) {
		frame := make([]int16, sdk.FrameSamples)
		if err := binary.Read(sound, binary.LittleEndian, frame); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return err
		}
		d.noteMicrophone(nil)
		say(frame)
	}
	return ctx.Err()
}

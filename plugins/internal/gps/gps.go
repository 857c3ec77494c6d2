// Package gps keeps a satellite receiver open, on a port or behind gpsd.
package gps

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/nmea"
	"github.com/hayagane/hayagane/plugins/internal/port"
)

const (
	reopenPause = time.Second
	dialTime    = 10 * time.Second
	// A receiver that has sent nothing for so long is opened again, in case its link has died unseen.
	longestSilence = 30 * time.Second
)

// A Receiver has either a Device, as package port takes it, or gpsd's host and port.
type Receiver struct {
	Device string
	Baud   int
	GPSD   string
}

// Follow passes on fixes until ctx ends. It opens the receiver again whenever it is lost,
// and says so once for each cause.
func (r Receiver) Follow(ctx context.Context, log hclog.Logger, found func(nmea.Fix)) {
	for said, hasFix := "", false; ; hasFix = false {
		err := r.read(ctx, func(fix nmea.Fix) {
			if found(fix); !hasFix {
				said, hasFix = "", true
				log.Info("the GPS receiver has a fix")
			}
		})
		if cause := cmp.Or(err, io.EOF).Error(); cause != said && ctx.Err() == nil {
			said = cause
			log.Error("the GPS receiver does not work; check its cable and its settings", "cause", cause)
		}
		if !clock.Pause(ctx, reopenPause) {
			return
		}
	}
}

func (r Receiver) read(ctx context.Context, found func(nmea.Fix)) error {
	receiver, err := port.Open(ctx, cmp.Or(r.Device, "tcp://"+r.GPSD), r.Baud, dialTime)
	if err != nil {
		return err
	}
	defer receiver.Close()
	hangUp := func() { _ = receiver.Close() }
	defer context.AfterFunc(ctx, hangUp)()
	line := watched{receiver, time.AfterFunc(longestSilence, hangUp)}
	if r.GPSD != "" {
		err = nmea.Watch(line, found)
	} else {
		err = nmea.Scan(line, found)
	}
	if !line.silence.Stop() {
		return errors.New("it has gone silent")
	}
	return err
}

// watched puts off its timer with every byte that comes.
type watched struct {
	io.ReadWriter
	silence *time.Timer
}

func (w watched) Read(buffer []byte) (int, error) {
	n, err := w.ReadWriter.Read(buffer)
	if n > 0 {
		w.silence.Reset(longestSilence)
	}
	return n, err
}

package terminal

import (
	"context"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/gps"
	"github.com/hayagane/hayagane/plugins/internal/nmea"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const reopenPause = 2 * time.Second

// watchButton claims the line again whenever it is lost, and says so once for each cause.
func (t *terminal) watchButton(ctx context.Context, b button) {
	for said, pressed := "", t.presser(b); ctx.Err() == nil; clock.Pause(ctx, reopenPause) {
		if err := b.Watch(ctx, pressed); err != nil && err.Error() != said {
			said = err.Error()
			t.log.Error("the button on "+b.String()+" does not work", "cause", said)
		}
	}
}

// presser raises an alarm each time a button goes down. One that is down at the
// start counts, since it may have been pressed while the power was off.
func (t *terminal) presser(b button) func(active bool) {
	wasActive := false
	return func(active bool) {
		if active && !wasActive {
			_ = t.change(func(now time.Time) bool { // It is sent anyway.
				taken := t.raise(now, newPress(now, int(b.Event), false))
				if !taken {
					t.log.Error(fmt.Sprintf("a press is not sent, since %d alarms are waiting already; check the paths to the centre", mostWaiting))
				}
				return taken
			})
		}
		wasActive = active
	}
}

func (t *terminal) watchGPS(ctx context.Context) {
	gps.Receiver{Device: t.GPS.Device, Baud: t.GPS.Baud}.Follow(ctx, t.log, t.locate)
}

func (t *terminal) locate(fix nmea.Fix) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.fix, t.fixed = envelope.Place{Lat: fix.Lat, Lon: fix.Lon}, time.Now()
}

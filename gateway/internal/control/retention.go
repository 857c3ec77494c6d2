package control

import (
	"context"
	"errors"
	"time"
)

const day = 24 * time.Hour

// Prune deletes, once a day, what the config no longer wants kept. Of several nodes, the one
// that leads does so. It returns when ctx ends.
func (g *Gateway) Prune(ctx context.Context) {
	// A clock that is wrong would make everything look old. So NTP gets an hour after the
	// start, and after any step of the clock.
	const settling, stepped = time.Hour, time.Minute
	for pause := settling; ; {
		began := time.Now()
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if step := time.Since(began.Round(0)) - time.Since(began); step.Abs() > stepped || !g.Engine.Leads() {
			pause = settling
		} else if err := g.prune(ctx); err != nil && ctx.Err() == nil {
			g.log.Error("old history could not be deleted; it is tried again in an hour", "cause", err)
			pause = settling
		} else {
			pause = day
		}
	}
}

func (g *Gateway) prune(ctx context.Context) error {
	keep, moment := g.config.Load().Retention, now()
	err := g.store.PruneLapsed(ctx, moment)
	if keep.HistoryDays > 0 {
		err = errors.Join(err, g.store.PruneHistory(ctx, moment.Add(-time.Duration(keep.HistoryDays)*day)))
	}
	if keep.MediaDays > 0 {
		err = errors.Join(err, g.store.PruneMedia(ctx, moment.Add(-time.Duration(keep.MediaDays)*day)))
	}
	return err
}

package delivery

import (
	"slices"
	"time"
)

const (
	revived = "tried again"
	// revivalPause keeps a double click from ringing anyone twice.
	revivalPause = 10 * time.Second
)

// CanRevive reports whether it has failed, or has nothing under way. A siren's command
// cannot be tried again, since it is stale by then, and nor can a responder, who was never tried.
func (d Delivery) CanRevive(now time.Time) bool {
	return (d.State == Failed || d.State == Pending) && len(d.Paths) > 0 && !d.Siren && d.Answers == 0 && d.Target != Erased &&
		d.anyPath(func(p Path) bool { return p.Tries > 0 }) && !d.anyPath(func(p Path) bool { return p.Phase == Queued || p.Phase == Running }) &&
		!slices.ContainsFunc(d.Timeline, func(e Entry) bool { return e.Event == revived && now.Sub(e.At) < revivalPause })
}

func (e Revive) apply(s *step) {
	if !s.CanRevive(s.now) || s.rules.Stop != nil {
		return
	}
	s.State, s.Reason = Pending, ""
	s.note("", revived, "by "+e.By)
	for i := range s.Paths {
		p := &s.Paths[i]
		p.Phase, p.Failures, p.Losses, p.WaitUntil, p.RestUntil = Idle, 0, 0, time.Time{}, time.Time{}
	}
}

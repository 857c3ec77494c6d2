package dispatch

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Timers are stored as dates, so setting the clock back would put them all off by as much:
// a retry that was 10 s away would wait for hours. The engine notices such a step, and
// has each wait begin again instead.

const (
	clockOwner = "clock"
	// markEvery is how often the time is stored, for a step that comes with a restart.
	markEvery = 10 * time.Second
)

// followClock looks for a step back since this node's last turn, or the store's.
func (t *Turn) followClock() {
	m, now := t.memory, t.began.Round(0)
	if m.ownAt.IsZero() {
		m.markedAt, _ = time.Parse(time.RFC3339Nano, string(t.State(clockOwner)["latest"])) // Zero at first.
		m.ownAt = m.markedAt
	}
	if step := m.ownAt.Sub(now); step > delivery.ClockSlack {
		t.After(func() {
			t.engine.log.Warn("the clock was set back, so waits begin again", "by", step.Round(time.Second))
		})
		t.restartWaits()
	}
	m.ownAt = now
}

// markClock costs no commit of its own. A turn that stores nothing has set no timer.
func (t *Turn) markClock() {
	if m := t.memory; t.Wrote() && m.ownAt.Sub(m.markedAt).Abs() > markEvery {
		m.markedAt = m.ownAt
		t.SetState(clockOwner, "latest", []byte(m.ownAt.UTC().Format(time.RFC3339Nano)))
	}
}

func (t *Turn) restartWaits() {
	t.HastenRevisits(t.Now)
	for _, seq := range t.Unfinished() {
		if a, ok := t.alertAt(seq); ok {
			t.restartWaves(a)
		}
	}
	t.memory.NextChore = t.Now
	for _, l := range t.lanes {
		for _, f := range l.flights { // Or they could not be pre-empted.
			f.started = earliest(f.started, t.Now)
		}
	}
	if t.settings.Desk != nil {
		t.settings.Desk.SetBack(t)
	}
}

// restartWaves leaves alone a start that someone chose, and an alert that waits for approval.
func (t *Turn) restartWaves(a *live) {
	if a.Status.Held {
		return
	}
	start := a.notBeforeStart(t.Now)
	for i, wave := range a.Waves {
		due := start.Add(wave.After)
		if a.Begun(i) {
			due = start.Add(-wave.Lead)
			t.revisitRun(a, a.firstKey(i), wave.Size)
		}
		t.HastenChores(store.Run{First: a.firstKey(i), Size: wave.Size}, due)
	}
}

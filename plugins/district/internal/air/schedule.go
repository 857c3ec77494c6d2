package air

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
)

const (
	// glance is how often the wall clock is looked at, since no timer follows a step of it.
	glance = 50 * time.Millisecond
	// mostBreakdowns ends an item whose equipment keeps failing.
	mostBreakdowns = 3
)

// Why a turn is stopped.
var (
	errPostponed   = errors.New("it is no longer next")
	errInterrupted = errors.New("urgent traffic took the air")
	errCancelled   = errors.New("it was cancelled")
)

// A turn is one try at airing an entry. It opens the sound, and then waits to be cleared to key.
type turn struct {
	entry   *entry
	stop    context.CancelCauseFunc
	stage   stage
	cleared chan struct{}
	// remark is the Detail of its Started.
	remark string
}

type stage int

const (
	// A postponed turn is winding up, and is never cleared.
	postponed stage = iota
	opening
	open
	cleared
	started
)

func (u *turn) hasAir() bool { return u != nil && u.stage >= cleared }

func (u *turn) isAiring(e *entry) bool { return u.hasAir() && u.entry == e }

func (t *Transmitter) keepSchedule() {
	for {
		var again <-chan time.Time
		t.mu.Lock()
		now := t.now()
		if t.step(now); len(t.queue) > 0 {
			again = time.After(t.queue.nextDue(now, now.Add(glance)).Sub(now))
		}
		t.mu.Unlock()
		select {
		case <-t.life.Done():
			return
		case <-t.wake:
		case <-again:
		}
	}
}

// awaitClearance is for a turn whose sound is open.
func (t *Transmitter) awaitClearance(ctx context.Context, u *turn) {
	t.mu.Lock()
	if u.stage == opening {
		u.stage = open
	}
	t.mu.Unlock()
	clock.Poke(t.wake)
	select {
	case <-u.cleared:
	case <-ctx.Done():
	}
}

// keyed is for a turn whose key the board has confirmed.
func (t *Transmitter) keyed(u *turn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if u.stage != started {
		u.stage = started
		t.emit(u.entry.ID, Started, u.remark)
	}
}

// step, like all below, needs t.mu.
func (t *Transmitter) step(now time.Time) {
	t.dropLate(now)
	next := t.queue.next(now)
	if u := t.turn; u.hasAir() {
		if next != nil && next.isDue(now) && next.interrupts(u.entry, t.settings.Interrupt) {
			u.stop(errInterrupted)
		}
		return
	}
	// Nothing is open during a wait of unknown length: it may be a microphone.
	if t.waitsForChannel(next, now) || !t.wires.Ready {
		next = nil
	}
	switch u := t.turn; {
	case u == nil && next != nil:
		t.beginTurn(next)
	case u == nil:
	case u.entry != next:
		u.stage = postponed
		u.stop(errPostponed)
	case u.stage == open && next.isDue(now) && !now.Before(t.restEnds) && !t.wires.Energised[keyOutput]:
		if t.wires.Inputs[busyInput] {
			u.remark = "over a busy channel"
		}
		u.stage, t.busySince = cleared, time.Time{}
		close(u.cleared)
	}
}

func (t *Transmitter) dropLate(now time.Time) {
	t.queue = slices.DeleteFunc(t.queue, func(e *entry) bool {
		isMissed := e.isLate(now) && !t.turn.isAiring(e)
		if isMissed {
			t.emit(e.ID, Missed, t.hindrance())
		}
		return isMissed
	})
}

func (t *Transmitter) hindrance() string {
	switch {
	case t.turn.hasAir():
		return t.turn.entry.ID + " was on air"
	case t.wires.Inputs[busyInput]:
		return "the channel was busy"
	default:
		return cmp.Or(t.wires.Fault, "its time had passed")
	}
}

// waitsForChannel gives up after busy_wait, so that a stuck squelch cannot silence a district.
func (t *Transmitter) waitsForChannel(next *entry, now time.Time) bool {
	if next == nil || !next.isDue(now) || !t.mayBeBusy() {
		t.busySince = time.Time{}
		return false
	}
	if t.busySince.IsZero() {
		t.busySince = now
	}
	return next.rank() < t.settings.OverrideBusy && now.Sub(t.busySince) < t.settings.BusyWait
}

// mayBeBusy waits for the line's first reading, but not for a board that is known to be out of reach.
func (t *Transmitter) mayBeBusy() bool {
	_, isWired := t.settings.Inputs[busyInput]
	isBusy, isKnown := t.wires.Inputs[busyInput]
	return isBusy || isWired && !isKnown && t.wires.Fault == ""
}

func (t *Transmitter) beginTurn(e *entry) {
	ctx, stop := context.WithCancelCause(t.life)
	u := &turn{entry: e, stop: stop, stage: opening, cleared: make(chan struct{})}
	t.turn = u
	t.running.Go(func() {
		defer stop(nil)
		err := t.air(ctx, u)
		t.mu.Lock()
		defer t.mu.Unlock()
		t.endTurn(u, err, t.now())
		clock.Poke(t.wake)
	})
}

func (t *Transmitter) endTurn(u *turn, err error, now time.Time) {
	e := u.entry
	if t.turn = nil; u.hasAir() {
		t.restEnds = now.Add(t.settings.Rest)
	}
	end := func(kind Kind, detail string) {
		t.queue.remove(e)
		t.emit(e.ID, kind, detail)
	}
	if isEquipmentFault(err) {
		t.trouble = err.Error()
	}
	_, isBreakdown := errors.AsType[breakdown](err)
	if isBreakdown { // A freeze may have lasted for hours, so the item's times count again.
		e.breakdowns, e.owed = e.breakdowns+1, false
	}
	switch isGone := !slices.Contains(t.queue, e); {
	case err == nil:
		t.trouble = ""
		end(Played, "")
	case isGone && u.hasAir():
		end(Cancelled, "")
	case isGone, u.stage == postponed, t.life.Err() != nil:
	case e.Live && u.stage == started:
		end(Failed, err.Error())
	case errors.Is(err, errInterrupted), isBreakdown && e.breakdowns < mostBreakdowns && !e.isLate(now):
		if e.owed = !isBreakdown; u.stage == started {
			t.emit(e.ID, Interrupted, err.Error())
		}
	default:
		end(Failed, err.Error())
	}
}

package dispatch

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Accept stores an alert and sets it going. It reports false, having done
// nothing, if the id is taken. The record is the engine's from then on.
func (t *Turn) Accept(record *alert.Record) bool {
	if record.Accepted = t.Now; record.AtOnce { // The clock may have been set back since it was planned.
		record.Start = earliest(record.Start, t.Now)
	}
	noteCalls(record)
	if !t.AddAlert(record) {
		return false
	}
	if record.Unsent != nil {
		t.After(func() { t.engine.unsent.Add(1) })
	}
	a := t.remember(record)
	for i := range a.Waves {
		wave := &a.Waves[i]
		var due time.Time // A later step waits for the one before it.
		if wave.Step == 0 && a.Status.Held {
			due = a.Expires
		} else if wave.Step == 0 {
			due = a.Start.Add(-wave.Lead)
			t.issue(a, i, a.Start)
		}
		// The usual alert is small and due, and skips the chores.
		if wave.Step == 0 && !due.After(t.Now) && wave.Size <= batch && len(a.Waves) == 1 {
			t.create(a, a.firstKey(i), wave.Recipients)
		} else {
			t.putOff(a, i, due)
		}
		wave.Recipients = nil
	}
	return true
}

func (a *live) firstKey(wave int) store.Key { return store.KeyOf(a.Seq, a.First(wave)) }

// notBeforeStart keeps an alert that was sent ahead from escalating early.
func (a *live) notBeforeStart(now time.Time) time.Time {
	if start := a.StartAt(now); now.Before(start) {
		return start
	}
	return now
}

// putOff stores a wave's recipients as chores.
func (t *Turn) putOff(a *live, wave int, due time.Time) {
	t.AddCreating(a.firstKey(wave), batch, a.Priority, due, a.Waves[wave].Recipients)
	if !due.IsZero() {
		t.memory.NextChore = earliest(t.memory.NextChore, due)
	}
}

func (t *Turn) schedule(a *live, wave int, due time.Time) {
	t.ScheduleChores(a.firstKey(wave), a.Waves[wave].Size, due)
	t.memory.NextChore = earliest(t.memory.NextChore, due)
}

// create starts the deliveries of a run of one wave.
func (t *Turn) create(a *live, first store.Key, recipients []delivery.Recipient) {
	wave := a.WaveOf(first.N())
	if !a.Begun(wave) && !t.climb(a, wave) {
		return
	}
	if _, end := a.Ladder(wave); first == a.firstKey(wave) && wave+1 < end && !a.Begun(wave+1) {
		t.schedule(a, wave+1, a.notBeforeStart(t.Now).Add(a.Waves[wave+1].After))
	}
	for i, recipient := range recipients {
		if a.Waves[wave].ByQuality {
			recipient.Ways = t.engine.Arrange(t.Now, recipient.Ways)
		}
		key := first + store.Key(i)
		t.loaded[key] = &working{Keyed: store.Keyed{Key: key, Delivery: delivery.New(recipient)}, alert: a}
		if t.step(t.loaded[key], delivery.Tick{}); recipient.Siren {
			t.followCommand(t.loaded[key], true)
		}
	}
}

// climb begins a step of an escalation. If it is no longer wanted, it drops
// that step and all above it, and reports false.
func (t *Turn) climb(a *live, wave int) bool {
	if a.Satisfied(wave) || a.Status.Answered || a.Status.Stop != nil || a.Status.Held || !t.Now.Before(a.Expires) {
		_, end := a.Ladder(wave)
		t.DropChores(a.firstKey(wave), a.First(end)-a.First(wave))
		return false
	}
	a.Begin(wave)
	t.issue(a, wave, a.notBeforeStart(t.Now))
	t.SaveStatus(a.Record)
	t.schedule(a, wave, a.notBeforeStart(t.Now))
	return true
}

// tally lets a delivery's end escalate its alert, or stand the others down.
func (t *Turn) tally(d *working, was delivery.State) {
	a, wave := d.alert, d.alert.WaveOf(d.Key.N())
	switch a.Tally(wave, was, d.State) {
	case alert.Untracked:
		return
	case alert.Climb:
		t.climb(a, a.NextStep(wave))
	case alert.StandDown:
		first, end := a.Ladder(wave)
		t.revisit(a, first, end)
	case alert.Stay:
	}
	t.SaveStatus(a.Record)
}

// Find returns the record with an id, to be read or passed back in this turn.
func (t *Turn) Find(id string) (*alert.Record, bool) {
	record, ok := t.Alert(id)
	if !ok {
		return nil, false
	}
	return t.remember(record).Record, true
}

// Stop ends an alert from [Turn.Find]: once this turn commits, none of its
// attempts starts. It reports false if the alert had been stopped before.
func (t *Turn) Stop(record *alert.Record, stop delivery.Stop) bool {
	a := t.remember(record)
	if a.Status.Stop != nil {
		return false
	}
	a.Status.Stop, a.Status.Stopped = &stop, t.Now
	t.SaveStatus(a.Record)
	t.revisit(a, 0, len(a.Waves))
	t.withdrawAlert(a.Record)
	if stop.State == delivery.Cancelled {
		t.Silence(a.Record)
	}
	// Calls in progress must not wait for the chores to reach them.
	for _, key := range t.inFlight() {
		if key.Alert() == a.Seq {
			t.tell(key, delivery.Tick{})
		}
	}
	return true
}

// Abandon ends an alert in a store that no engine is running on. Unlike [Turn.Stop], it
// calls nothing off: the warning may well stand.
func Abandon(tx *store.Tx, now time.Time, record *alert.Record, reason string) {
	t := &Turn{Tx: tx, Now: now, memory: &memory{}}
	record.Status.Stop, record.Status.Stopped = &delivery.Stop{State: delivery.Expired, Reason: reason}, now
	t.SaveStatus(record)
	t.revisit(&live{Record: record}, 0, len(record.Waves))
}

// Revive tries again, where it can, a run of the deliveries of an alert from [Turn.Find], and counts them.
func (t *Turn) Revive(record *alert.Record, after, size int, wish delivery.Revive) (count int) {
	for n := after + 1; n <= after+size; n++ {
		if d, found := t.load(store.KeyOf(record.Seq, n)); found && d.CanRevive(t.Now) {
			if t.step(d, wish); d.State == delivery.Pending {
				count++
			}
		}
	}
	return count
}

// Answer ends the escalation of an alert from [Turn.Find].
func (t *Turn) Answer(record *alert.Record) {
	record.Status.Answered = true
	t.SaveStatus(record)
}

// Release lets a held alert from [Turn.Find] go.
func (t *Turn) Release(record *alert.Record, by string) {
	a := t.remember(record)
	a.Status.Held, a.Status.ApprovedBy = false, by
	t.SaveStatus(a.Record)
	for i, wave := range a.Waves {
		if wave.Step == 0 {
			t.issue(a, i, a.StartAt(t.Now))
			t.schedule(a, i, a.StartAt(t.Now).Add(-wave.Lead))
		}
	}
}

// revisit has every delivery in some waves take note of a change of status.
func (t *Turn) revisit(a *live, firstWave, endWave int) {
	for wave := firstWave; wave < endWave; wave++ {
		first, size := a.firstKey(wave), a.Waves[wave].Size
		if !a.Begun(wave) {
			t.DropChores(first, size)
			continue
		}
		t.revisitRun(a, first, size)
		t.schedule(a, wave, t.Now)
	}
	t.revisitRun(a, a.firstKey(len(a.Waves)), a.Status.Responders)
}

func (t *Turn) revisitRun(a *live, first store.Key, size int) {
	for at := 0; at < size; at += batch {
		chore := store.Chore{First: first + store.Key(at), Size: min(batch, size-at), Revisit: true, Priority: a.Priority}
		t.AddChore(chore, t.Now)
	}
}

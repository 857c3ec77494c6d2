package dispatch

import (
	"errors"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

var errGatewayStopped = errors.New("the gateway stopped during the attempt")

// recover puts back the attempts that the store has as running but no plugin has: after
// a crash, a lapsed lease, or a commit whose fate was unknown.
func (t *Turn) recover() {
	if t.memory.recovered && !t.regrouped {
		return
	}
	t.memory.recovered = true
	for _, held := range t.Held() {
		if held.Holder != t.engine.run && t.memory.Find(held.Holder) != nil {
			continue
		}
		d, ok := t.load(held.Delivery)
		if !ok {
			continue
		}
		try, l := d.Paths[held.Path].Tries, t.lane(held.Channel)
		if l == nil || l.flights[attemptID(d.Key, held.Path, try)] == nil || t.leaving {
			t.step(d, delivery.Outcome{Path: held.Path, Try: try, Final: true, Lost: true, Err: errGatewayStopped})
		} else if cause := d.Paths[held.Path].Aborting; cause != 0 { // The turn that decided so may have seemed to fail.
			t.abort(d, delivery.Action{Path: held.Path, Cause: cause})
		}
	}
}

// catchUp does a batch of what is due, most urgent first. It returns the
// priority of what it had to leave; nothing less urgent may start before that.
func (t *Turn) catchUp() (floor int) {
	t.reviewPace()
	for budget := batch; ; {
		timers := t.dueTimers()
		chore, haveChore := t.dueChore()
		switch {
		case !haveChore && timers < 0:
			return 0
		case haveChore && t.pace(chore):
		case budget <= 0:
			return max(timers, chore.Priority)
		case haveChore && chore.Priority >= timers:
			budget -= t.doChore(chore)
		default:
			budget -= t.ringTimers(timers, budget)
		}
	}
}

func (t *Turn) dueChore() (store.Chore, bool) {
	if t.memory.NextChore.After(t.Now) {
		return store.Chore{}, false
	}
	chore, found := t.DueChore(t.Now, t.memory.paced.Run)
	if !found {
		if t.memory.NextChore = t.NextChore(t.memory.paced.Run); t.memory.NextChore.IsZero() {
			t.memory.NextChore = never
		}
	}
	return chore, found
}

func (t *Turn) doChore(chore store.Chore) (cost int) {
	recipients := t.TakeChore(&chore)
	if chore.Revisit {
		t.flush()
		keys := t.Unsettled(chore.First, chore.Size)
		t.preload(keys)
		for _, key := range keys {
			t.tell(key, delivery.Tick{})
		}
		return len(keys) + 1
	}
	if a, ok := t.alertAt(chore.First.Alert()); ok {
		t.create(a, chore.First, recipients)
	}
	return len(recipients) + 1
}

// dueTimers returns the highest priority that may have a timer due, or -1.
func (t *Turn) dueTimers() int {
	priority := alert.MaxPriority
	for priority >= 0 && t.memory.NextTimer[priority].After(t.Now) {
		priority--
	}
	return priority
}

func (t *Turn) ringTimers(priority, budget int) (cost int) {
	t.flush()
	t.memory.NextTimer[priority] = never
	var due []store.Key
	for _, timer := range t.Timers(priority, budget+1) {
		if timer.Due.After(t.Now) || len(due) == budget {
			t.memory.NextTimer[priority] = timer.Due
			break
		}
		due = append(due, timer.Key)
	}
	t.preload(due)
	for _, key := range due {
		t.tell(key, delivery.Tick{})
	}
	return len(due)
}

// sweep lets what is queued on a channel that has gone down move on to its
// next path, a batch at a time and the most urgent first.
func (t *Turn) sweep() {
	for _, lane := range t.lanes {
		if !t.down[lane.name] || lane.Swept {
			continue
		}
		tickets := t.Waiting(lane.Cursor, batch)
		t.preload(deliveriesOf(tickets))
		for _, ticket := range tickets {
			t.tell(ticket.Delivery, delivery.Tick{})
			lane.Cursor = ticket
		}
		lane.Swept = len(tickets) < batch
	}
}

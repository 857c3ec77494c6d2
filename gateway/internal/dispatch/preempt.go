package dispatch

import (
	"cmp"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
)

// preemptGrace spares an attempt that is about to end anyway: cutting off a web
// request would gain no time, and might cause a repeat.
const preemptGrace = 250 * time.Millisecond

// preempt frees one busy line for each urgent ticket that has none coming on any node.
func (t *Turn) preempt(l *lane) {
	if l.nextVictim(t.Now).After(t.Now) {
		return
	}
	var victims []*flight
	coming := l.free() + l.elsewhere.Aborting // Below 0 if the limit was lowered.
	if l.limits.Lines == 0 || len(l.flights)+l.elsewhere.Busy < l.limits.Lines {
		coming += l.elsewhere.Free
	}
	for _, f := range l.inOrder() {
		if l.isAborting(f) {
			coming++
		} else if !t.Now.Before(f.started.Add(preemptGrace)) && f.priority <= l.elsewhere.Least {
			victims = append(victims, f)
		}
	}
	// The least urgent goes first, and of those the one that has said least.
	slices.SortStableFunc(victims, func(a, b *flight) int {
		return cmp.Or(a.priority-b.priority, b.started.Compare(a.started))
	})

	for i, ticket := range t.first(l.queue, len(l.flights)+max(coming, 0)) {
		l.expect(ticket)
		if i < coming {
			continue
		}
		if len(victims) == 0 || !l.mayPreempt(ticket.Priority, victims[0]) {
			break
		}
		t.tell(victims[0].key, delivery.Preempt{Path: victims[0].path})
		victims = victims[1:]
	}
	l.preemptedAt = t.Now
}

func (l *lane) mayPreempt(priority int, f *flight) bool {
	return priority >= l.limits.PreemptFrom && priority > f.priority && !f.aborted()
}

// nextVictim returns when a full lane should next look for a line to take.
func (l *lane) nextVictim(now time.Time) time.Time {
	next := never
	if l.Head.Priority < l.limits.PreemptFrom {
		return next
	}
	for _, f := range l.flights {
		if l.mayPreempt(l.Head.Priority, f) {
			next = earliest(next, f.started.Add(preemptGrace))
		}
	}
	// A line may be on its way already, so do not look again at once.
	if again := l.preemptedAt.Add(preemptGrace / 5); again.After(next) && !l.preemptedAt.After(now) {
		return again
	}
	return next
}

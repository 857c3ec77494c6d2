package dispatch

import (
	"slices"
	"sync"
	"time"
)

const (
	// A channel is claimed for as far ahead as it has just got through in a paceWindow,
	// if that is between leastAhead and mostAhead attempts.
	paceWindow            = 10 * time.Millisecond
	leastAhead, mostAhead = 8, 2 * batch
	// aheadPatience is how long a claimed attempt may wait for its line. It is shorter than
	// preemptGrace, so that only attempts which have left are pre-empted.
	aheadPatience = 100 * time.Millisecond
)

// A gate lets a plugin have as many attempts as it has lines, and a fast one its waiting room
// too. A fast channel would stand idle during every commit, so turns claim a little ahead for
// it, and each attempt that ends lets the next through without waiting for a turn.
type gate struct {
	mu    sync.Mutex
	lines int
	// room is how many more the plugin can keep waiting itself.
	room   int
	out    map[string]struct{}
	passed int64
	// ready are claimed and have not left, the most urgent first.
	ready []*flight

	window        time.Time
	ended, before int
}

func (g *gate) add(lines, room int, flights []*flight) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lines, g.room, g.ready = lines, room, append(g.ready, flights...)
	slices.SortStableFunc(g.ready, func(a, b *flight) int { return b.priority - a.priority })
}

// next returns the flights that may leave now, and those that never will.
func (g *gate) next(now time.Time) (leaving, overdue []*flight) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.out == nil {
		g.out = map[string]struct{}{}
	}
	limit := g.lines
	if g.roll(now); g.before >= leastAhead {
		limit += g.room
	}
	for len(g.ready) > 0 && len(g.out) < limit {
		f := g.ready[0]
		if g.ready[0], g.ready = nil, g.ready[1:]; f.isOverdue(now) || f.aborted() {
			overdue = append(overdue, f)
		} else {
			g.passed++
			f.left.Store(g.passed)
			leaving, g.out[f.id] = append(leaving, f), struct{}{}
		}
	}
	return leaving, overdue
}

func (f *flight) isOverdue(now time.Time) bool { return !now.Before(f.leaveBy) }

// end frees an attempt's line, and reports whether so many are ready that no turn is needed yet.
func (g *gate) end(now time.Time, id string) (stocked bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.out, id)
	g.roll(now)
	g.ended++
	return len(g.ready) > max(leastAhead, g.before*2/3)
}

// withdraw removes some of the flights that have not left.
func (g *gate) withdraw(which func(*flight) bool) (withdrawn []*flight) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ready = slices.DeleteFunc(g.ready, func(f *flight) bool {
		if !which(f) {
			return false
		}
		withdrawn = append(withdrawn, f)
		return true
	})
	return withdrawn
}

func (g *gate) roll(now time.Time) {
	switch age := now.Sub(g.window); {
	case age >= 2*paceWindow:
		g.window, g.ended, g.before = now, 0, 0
	case age >= paceWindow:
		g.window, g.ended, g.before = g.window.Add(paceWindow), 0, g.ended
	}
}

// pace returns how many attempts are worth claiming ahead.
func (g *gate) pace(now time.Time) int {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.roll(now); g.before < leastAhead {
		return 0
	}
	return min(max(g.before, g.ended), mostAhead)
}

func (g *gate) hasReady() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.ready) > 0
}

func (g *gate) lessUrgent(priority int) (n int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for n < len(g.ready) && g.ready[len(g.ready)-1-n].priority < priority {
		n++
	}
	return n
}

// deadline returns when a flight will have waited too long, or an outcome may have.
func (g *gate) deadline(now time.Time) time.Time {
	g.mu.Lock()
	defer g.mu.Unlock()
	deadline := never
	if len(g.ready) > leastAhead {
		deadline = now.Add(paceWindow)
	}
	for _, f := range g.ready {
		deadline = earliest(deadline, f.leaveBy)
	}
	return deadline
}

func (g *gate) isIdle() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.out) == 0
}

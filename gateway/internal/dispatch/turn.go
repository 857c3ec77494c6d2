package dispatch

import (
	"context"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// batch is how many deliveries a turn takes from each kind of backlog.
const batch = 128

// A Turn is one transaction of the engine.
type Turn struct {
	*store.Tx
	Now time.Time

	engine *Engine
	memory *memory
	// began is Now as the clock gave it, which can time a lease.
	began    time.Time
	settings Settings
	// requests counts the jobs that someone waits for.
	requests int
	draining bool
	leaving  bool
	lanes    []*lane
	down     map[string]bool
	company

	// Deliveries are written once, however often a turn changes them.
	loaded         map[store.Key]*working
	dirty, stepped []*working
	// calling is the alert that a responder last named.
	calling *alert.Record
	// answered have new responders, and are written once for all of them.
	answered []*alert.Record
	// effects reach outside the store, so they wait for the commit.
	effects []func()
}

// turn does one round of work, and returns when the next is due.
func (e *Engine) turn(ctx context.Context) (time.Time, error) {
	t, jobs, summoned := e.begin()
	if len(jobs) == 0 && !summoned && e.memory.recovered {
		t.survey()
		if next := t.next(); next.After(t.Now) {
			return next, nil
		}
	}

	var refusals []error
	err := e.store.Write(ctx, func(tx *store.Tx) error {
		t.Tx = tx
		jobs = t.takeLatecomers(jobs)
		refusals = make([]error, len(jobs))
		t.takeBaton()
		t.callRoll()
		t.survey()
		t.followClock()
		t.readMail()
		t.preloadFor(jobs)
		for i, job := range jobs {
			refusals[i] = job.do(t)
		}
		t.recover()
		t.settleStrays()
		t.sweep()
		floor := t.catchUp()
		for _, lane := range t.lanes {
			t.fill(lane, floor)
		}
		t.flush()
		t.markClock()
		t.passBaton(len(jobs) > 0)
		return nil
	})
	if err != nil {
		e.abandon(jobs, err)
		return t.Now, err
	}

	e.setFault(nil)
	t.publish()
	for _, lane := range t.lanes {
		t.takeOff(lane)
	}
	for _, d := range t.stepped {
		e.observe(d.alert.Record, d.was, d.Keyed)
	}
	for _, effect := range t.effects {
		effect()
	}
	e.countCrowd(t.requests)
	for i, job := range jobs {
		if job.answer != nil {
			job.answer <- refusals[i]
		}
	}
	return t.next(), nil
}

func (e *Engine) begin() (t *Turn, jobs []job, summoned bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	t = &Turn{
		engine: e, memory: &e.memory, settings: e.settings, draining: e.draining, leaving: e.stopped,
		loaded: map[store.Key]*working{},
	}
	t.readClock()
	t.self, t.peers = e.memory.Find(e.run), e.memory.Others(e.run)
	jobs, summoned = e.inbox, e.summoned
	e.inbox, e.summoned = nil, false
	t.requests, e.requests = e.requests, 0
	return t, jobs, summoned || t.Now.Before(e.memory.At) && len(t.peers) == 0 // The clock was set back.
}

// takeLatecomers adds the jobs that came during the wait for the store's lock.
func (t *Turn) takeLatecomers(jobs []job) []job {
	e := t.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	jobs, t.requests = append(jobs, e.inbox...), t.requests+e.requests
	e.inbox, e.requests = nil, 0
	t.settings, t.draining = e.settings, e.draining
	return jobs
}

func (t *Turn) readClock() {
	t.began = t.engine.clock()
	t.Now = t.began.UTC().Truncate(time.Millisecond)
}

// next returns when there will be work even if nothing arrives.
func (t *Turn) next() time.Time {
	next := slices.MinFunc(t.memory.NextTimer[:], time.Time.Compare)
	next = earliest(next, earliest(t.memory.NextChore, t.nextPace()))
	for _, lane := range t.lanes {
		next = earliest(next, t.nextFor(lane))
	}
	if len(t.peers) > 0 {
		next = earliest(next, t.began.Add(cluster.Beat-t.began.Sub(t.memory.beatAt)).UTC().Truncate(time.Millisecond))
	}
	// Turns see whole milliseconds, so waking between two would find nothing due.
	return next.Add(time.Millisecond - 1).Truncate(time.Millisecond)
}

// abandon undoes a failed turn: events are kept, and requests refused. So are those
// that came meanwhile, which would otherwise wait for a silent store all over again.
func (e *Engine) abandon(jobs []job, cause error) {
	e.memory.forget()
	e.setFault(cause)
	e.leaveSeats()
	e.changes.Add(1)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.requests = 0
	e.inbox = slices.DeleteFunc(append(jobs, e.inbox...), func(j job) bool {
		if j.answer != nil {
			j.answer <- cause
		}
		return j.answer != nil
	})
}

func (e *Engine) setFault(err error) {
	e.mu.Lock()
	before := e.fault
	e.fault = err
	e.mu.Unlock()
	if err != nil && before == nil {
		e.log.Error("nothing can be accepted or sent", "cause", err)
	} else if err == nil && before != nil {
		e.log.Info("the store works again")
	}
}

// After runs an effect if this turn commits, before anyone is answered.
func (t *Turn) After(effect func()) { t.effects = append(t.effects, effect) }

func earliest(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// Package dispatch drives deliveries: it feeds them events, stores what they
// decide, and gives each channel its most urgent work.
//
// One goroutine does all of this, in turns. A turn takes whatever has arrived,
// does whatever is due, fills the free lines, and commits once. Only then is
// anyone answered or any plugin spoken to. So nothing is acknowledged before it
// is on disk, a burst costs one sync, and no plugin can hold up another.
//
// A turn's work is bounded and the backlog stays on disk, so an urgent alert
// waits for one turn at most, whatever is ahead of it.
//
// Gateways that share a store take their turns one at a time, under its lock, and hand
// each other a [baton]. So they decide exactly as one gateway would. Start at [Engine.Run].
package dispatch

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	maxWaitingRequests = 20_000
	storeRetry         = 500 * time.Millisecond
	// longestSleep bounds how late a step of the wall clock is noticed.
	longestSleep = time.Second
)

// never is later than anything that can be due.
var never = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

// ErrBusy refuses a request without having done any of it.
var ErrBusy = errors.New("the gateway is overloaded or stopping; try again")

// An Observer hears of each committed change to a delivery, on the engine's own
// goroutine: it must not block, or keep the record.
type Observer func(record *alert.Record, was delivery.State, now store.Keyed)

// An Engine dispatches the deliveries in one store.
type Engine struct {
	// Rooms are for every channel's [host.Spec].
	Rooms host.Rooms

	life    context.Context
	end     context.CancelFunc
	store   *store.Store
	log     hclog.Logger
	observe Observer
	clock   func() time.Time
	wake    chan struct{}
	changes atomic.Uint64
	unsent  atomic.Int64

	identity  cluster.Identity
	run       int64
	following atomic.Bool
	// asked holds a channel for the answer to each open question, by its id.
	asked sync.Map

	mu       sync.Mutex
	settings Settings
	channels map[string]*channel
	inbox    []job
	// requests counts those in the inbox.
	requests int
	summoned bool
	roster   Roster
	draining bool
	stopped  bool
	fault    error

	// The rest belongs to the goroutine that takes the turns.
	random *rand.Rand
	// member is set once this node has been on the roll.
	member bool
	memory memory
	crowd  crowd
}

// A job is work for the next turn. A request has someone waiting for its
// answer, and fails if the turn does. An event has not, and is kept until stored.
type job struct {
	do     func(*Turn) error
	answer chan error
	// channel and attempt are set on an outcome, so that its delivery can be read with the others.
	channel *channel
	attempt string
	// alertID is set, for the same reason, on a request that may add an alert.
	alertID string
}

// New returns an engine for a store that this process has claimed.
func New(s *store.Store, identity cluster.Identity, log hclog.Logger, observe Observer) *Engine {
	life, end := context.WithCancel(context.Background())
	return &Engine{
		life:     life,
		end:      end,
		store:    s,
		log:      log,
		observe:  observe,
		clock:    time.Now,
		wake:     make(chan struct{}, 1),
		channels: map[string]*channel{},
		identity: identity,
		run:      max(rand.Int64(), 1),
		random:   rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())),
	}
}

// ensureChannel is called with the mutex held.
func (e *Engine) ensureChannel(name string) *channel {
	if e.channels[name] == nil {
		e.channels[name] = newChannel(e, name)
	}
	return e.channels[name]
}

// Run takes turns until ctx ends, and one more to store what has arrived.
func (e *Engine) Run(ctx context.Context) {
	defer e.end()
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for ctx.Err() == nil {
		next, err := e.turn(context.WithoutCancel(ctx))
		wake := e.wake
		if err != nil {
			next, wake = time.Now().Add(storeRetry), nil
		}
		alarm.Reset(min(time.Until(next), longestSleep))
		select {
		case <-wake:
		case <-alarm.C:
		case <-ctx.Done():
		}
		e.gather(alarm)
	}
	e.mu.Lock()
	e.draining, e.stopped = true, true
	e.mu.Unlock()
	_, _ = e.turn(context.WithoutCancel(ctx)) // It logs its own failure.
}

// Do runs change in the next turn, and returns once that turn is on disk. To
// refuse, change returns an error before it has written anything. If ctx ends
// first, the change may still happen.
func (e *Engine) Do(ctx context.Context, change func(*Turn) error) error {
	return e.DoFor(ctx, "", change)
}

// DoFor is [Engine.Do] for a change that may accept an alert with this id.
func (e *Engine) DoFor(ctx context.Context, alertID string, change func(*Turn) error) error {
	request := job{do: change, answer: make(chan error, 1), alertID: alertID}
	e.mu.Lock()
	refused := e.stopped || len(e.inbox) >= maxWaitingRequests
	if !refused {
		e.inbox = append(e.inbox, request)
		e.requests++
	}
	e.mu.Unlock()
	if refused {
		return ErrBusy
	}
	e.poke()
	select {
	case err := <-request.answer:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// post queues an event without waiting.
func (e *Engine) post(event func(*Turn)) {
	e.queue(job{do: func(t *Turn) error { event(t); return nil }})
	e.poke()
}

func (e *Engine) queue(event job) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.inbox = append(e.inbox, event)
}

// Summon has a turn taken although nothing seems to be due.
func (e *Engine) Summon() {
	e.mu.Lock()
	e.summoned = true
	e.mu.Unlock()
	e.poke()
}

func (e *Engine) poke() { signal(e.wake) }

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// Drain starts no more attempts, and waits until none is running or ctx ends.
func (e *Engine) Drain(ctx context.Context) {
	e.mu.Lock()
	e.draining = true
	e.mu.Unlock()
	for {
		running := 0
		err := e.Do(ctx, func(t *Turn) error {
			for _, lane := range t.lanes {
				running += len(lane.flights)
			}
			return nil
		})
		if err != nil || running == 0 {
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// Changes is a number that moves on with each change that any node stores, and each change of health.
func (e *Engine) Changes() uint64 { return e.changes.Load() }

// Unsent counts the alerts that this node has accepted and sent to nobody.
func (e *Engine) Unsent() int64 { return e.unsent.Load() }

// Fault returns why the last turn could not be stored, or nil.
func (e *Engine) Fault() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.fault
}

// DeliveryID is a delivery's public name.
func DeliveryID(alertID string, key store.Key) string { return alertID + "." + strconv.Itoa(key.N()) }

// Package relay drives outputs that fail safe, and reads the inputs beside them,
// on Modbus boards, GPIO chips and the control lines of serial ports.
//
// An output is energised only under a lease, and the bank itself ends it. Every
// output is released on connecting and on closing, and read back in between.
// For a kill or a freeze each board has a guard outside this process, which the
// bank arms and feeds.
//
// How long an output may be on, and why, is for the caller to decide. Package
// modbus says why the client is our own. Start at [Wiring] and [Open].
package relay

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
)

const (
	closeTimeout = time.Second
	// maxBacklog states wait for a slow callee. Beyond it the newest replaces the last.
	maxBacklog = 64
)

// A Bank is the running form of a [Wiring].
type Bank struct {
	outputs map[string]Pin
	drivers []*driver
	leases  atomic.Pointer[leases]
	closing chan struct{}
	close   func() error

	// reportMisuse shows a mistake of the caller's as a fault.
	reportMisuse func(State)

	mu      sync.Mutex
	parts   []State
	latest  State
	backlog []State
	queued  chan struct{}
}

// Open does not wait for equipment: it keeps trying, and releases every output
// first on each connection unless it is leased. A wiring that fails
// [Wiring.Check] drives nothing and shows as a fault.
//
// changed is called in order, on one goroutine of the bank's, with a State that
// it may keep. It may call Hold and Close, and if slow never delays a release.
func Open(w Wiring, changed func(State)) *Bank { return open(w, changed, dial) }

func open(w Wiring, changed func(State), dial dialer) *Bank {
	b := &Bank{outputs: maps.Clone(w.Outputs), closing: make(chan struct{}), queued: make(chan struct{}, 1)}
	b.leases.Store(new(leases))
	ctx, abort := context.WithCancel(context.Background())
	b.close = sync.OnceValue(func() error {
		defer abort()
		return b.shutDown()
	})

	b.mu.Lock() // No part is to report until all are counted.
	defer b.mu.Unlock()
	b.reportMisuse = b.addPart(State{Ready: true})
	if boards, err := w.layOut(); err != nil {
		b.addPart(State{Fault: "the wiring is wrong: " + strings.ReplaceAll(err.Error(), "\n", ". ")})
	} else {
		b.start(ctx, boards, w.Gauges, dial)
	}
	b.enqueue(merge(b.parts...))
	go b.notify(changed)
	return b
}

func (b *Bank) start(ctx context.Context, boards layouts, gauges map[string]Gauge, dial dialer) {
	for _, l := range sorted(boards) {
		if len(l.outputs)+len(l.inputs)+len(l.gauges) == 0 {
			continue
		}
		first := State{Ready: len(l.outputs) == 0}
		d := &driver{
			board: l, dial: dial, leases: &b.leases,
			wake: make(chan struct{}, 1), closing: b.closing, done: make(chan struct{}),
			news: newFindings(), reported: first, report: b.addPart(first),
		}
		b.drivers = append(b.drivers, d)
		go d.run(ctx)
	}
	for name, g := range sorted(gauges) {
		if g.File != "" {
			go watchFile(ctx, name, g, b.addPart(State{Ready: true}))
		}
	}
}

// Hold never blocks. Exactly the named outputs are to be energised, each until
// its time; all others are released at once. The bank itself releases an output
// the moment its lease ends, so a caller that hangs cannot leave one on, and a
// process thawed after a freeze does not energise on a lapsed lease.
func (b *Bank) Hold(until map[string]time.Time) {
	now, held := time.Now(), make(leases, len(until))
	misuse := State{Ready: true}
	for name, end := range sorted(until) {
		held[name] = now.Add(end.Sub(now)) // Monotonic, even if end is not.
		if _, wired := b.outputs[name]; !wired {
			misuse.Fault = fmt.Sprintf("output %s is asked for but not wired; add it under outputs", name)
		}
	}
	b.leases.Store(&held)
	for _, d := range b.drivers {
		clock.Poke(d.wake)
	}
	b.reportMisuse(misuse)
}

// Close releases everything, waits up to a second for the boards to confirm,
// and says which did not. It does not wait for a call of changed that has
// begun, and states not yet delivered are dropped.
func (b *Bank) Close() error { return b.close() }

func (b *Bank) shutDown() error {
	close(b.closing)
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	var unconfirmed []error
	for _, d := range b.drivers {
		if len(d.board.outputs) == 0 {
			continue
		}
		select {
		case <-d.done:
		case <-ctx.Done():
		}
		if !d.safe.Load() {
			unconfirmed = append(unconfirmed, fmt.Errorf("%s did not confirm that its outputs are released; check them on site", d.subject()))
		}
	}
	return errors.Join(unconfirmed...)
}

// addPart returns how one source of the state reports it. The caller holds b.mu.
func (b *Bank) addPart(first State) (report func(State)) {
	at := len(b.parts)
	b.parts = append(b.parts, first)
	return func(part State) {
		b.mu.Lock()
		defer b.mu.Unlock()
		if part.equal(b.parts[at]) {
			return
		}
		b.parts[at] = part
		if whole := merge(b.parts...); !whole.equal(b.latest) {
			b.enqueue(whole)
		}
	}
}

func (b *Bank) enqueue(whole State) {
	b.latest = whole
	b.backlog = append(b.backlog[:min(len(b.backlog), maxBacklog-1)], whole)
	clock.Poke(b.queued)
}

func (b *Bank) dequeue() (state State, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.backlog) == 0 {
		return State{}, false
	}
	state, b.backlog = b.backlog[0], b.backlog[1:]
	return merge(state), true // A copy, which the callee may change.
}

func (b *Bank) notify(changed func(State)) {
	for !isClosed(b.closing) {
		if state, ok := b.dequeue(); ok {
			changed(state)
			continue
		}
		select {
		case <-b.queued:
		case <-b.closing:
		}
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

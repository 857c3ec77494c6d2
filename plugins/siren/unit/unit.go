package unit

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/relay"
	"github.com/hayagane/hayagane/plugins/siren/internal/machine"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	// clockStep is how far the system's clock may jump before ours is doubted. It
	// may mean that the computer was suspended, which ours does not count.
	clockStep = 30 * time.Second
	// farewell is how long an exit waits for the centre to hear of a blast cut short.
	farewell = time.Second
)

type unit struct {
	setup
	log   hclog.Logger
	bank  *relay.Bank
	wires chan relay.State
	// gone is closed when the outputs are released for good.
	gone     chan struct{}
	released sync.Once
	// These each wake one part.
	retime, save, redial chan struct{}
	lines                map[string]*line

	mu      sync.Mutex
	machine *machine.Machine
	guard   envelope.Guard
	state   relay.State
	next    time.Time
	holding bool
	shutNow bool
	// onLink takes reports while the link is up.
	onLink    chan string
	linkFault string
	logbook
	// turned is closed, and made anew, after each change.
	turned chan struct{}
	last   seen
}

// seen is what the parts were last told of.
type seen struct {
	speech machine.Speech
	link   bool
}

// do is the one way to the machine. Nothing in it waits, so an edge is never late
// for a disk, a network or a log.
func (u *unit) do(change func(now time.Time)) {
	for _, after := range u.turn(change) {
		after()
	}
}

func (u *unit) turn(change func(now time.Time)) (afterwards []func()) {
	defer u.releaseOnPanic()
	u.mu.Lock()
	defer u.mu.Unlock()
	now, m := time.Now(), u.machine
	change(now)
	if u.shutNow {
		m.Shut(now)
	} else if next := m.Advance(now); next.Before(u.next) {
		u.next = next
		clock.Poke(u.retime)
	}
	if leases := m.Leases(); len(leases) > 0 || u.holding {
		u.bank.Hold(leases)
		u.holding = len(leases) > 0
	}
	if m.Version() != u.saved {
		clock.Poke(u.save)
	}
	for _, send := range m.Outgoing() {
		afterwards = append(afterwards, u.dispatch(now, send))
	}

	was := u.last
	u.last = seen{m.Speech(), m.WantsLink()}
	if u.last.link && !was.link {
		clock.Poke(u.redial)
	}
	close(u.turned)
	u.turned = make(chan struct{})
	return afterwards
}

// await waits until a condition holds of the unit, and reports false if ctx ends first.
func (u *unit) await(ctx context.Context, holds func() bool) bool {
	for {
		u.mu.Lock()
		done, turned := holds(), u.turned
		u.mu.Unlock()
		if done {
			return true
		}
		select {
		case <-turned:
		case <-ctx.Done():
			return false
		}
	}
}

// dispatch returns what is to be done outside the lock.
func (u *unit) dispatch(now time.Time, send machine.Send) func() {
	text, err := send.Seal(envelope.Text, u.key)
	if err != nil {
		return func() { u.log.Error("a report could not be signed", "cause", err) }
	}
	if send.Path != machine.LinkPath {
		return u.lines[send.Path].begin(now, send.Envelope, text)
	}
	select {
	case u.onLink <- text:
	default: // The link is stuck, and the report will be due again.
	}
	return func() {}
}

// hear takes a text from any path. It reports whether it was the centre's answer
// to a report, and returns the version of the logbook that holds its effect.
func (u *unit) hear(via, text string) (isAnswer bool, version int) {
	sealed, isEnvelope := envelope.Read(text)
	if !isEnvelope {
		return false, 0
	}
	var authentic, besieged bool
	u.do(func(now time.Time) {
		authentic, besieged = u.guard.Passes(now, sealed, u.key, envelope.ToDevice), u.guard.Besieged(now)
		if authentic {
			u.machine.Hear(now, via, sealed.Envelope)
			version = u.machine.Version()
		}
	})
	switch {
	case !authentic && !besieged:
		u.log.Warn("a message is forged, damaged or for another unit", "path", via, "claims_unit", sealed.Device)
	case authentic && sealed.Kind != envelope.Answer:
		u.log.Info("a command came", "path", via, "command", sealed.Subject(), "issued", sealed.Stamp().Time().Format(time.RFC3339))
	}
	return authentic && sealed.Kind == envelope.Answer, version
}

func (u *unit) wiresChanged(state relay.State) {
	select {
	case u.wires <- state:
	case <-u.gone:
	}
}

// keepTime runs the machine when it is due, and when the wires change.
func (u *unit) keepTime(ctx context.Context) {
	alarm, before := time.NewTimer(0), time.Now()
	defer alarm.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-u.retime:
		case state := <-u.wires:
			u.sense(state)
		case <-alarm.C:
			u.do(func(now time.Time) {
				if (now.Round(0).Sub(before.Round(0)) - now.Sub(before)).Abs() > clockStep {
					u.machine.Doubt(now, "the system's clock has jumped")
				}
				u.machine.SetTrouble(envelope.Forgeries, u.guard.Besieged(now))
				before, u.next = now, now.Add(time.Second)
			})
		}
		u.mu.Lock()
		alarm.Reset(time.Until(u.next))
		u.mu.Unlock()
	}
}

func (u *unit) sense(state relay.State) {
	u.do(func(now time.Time) {
		switch state.Fault {
		case u.state.Fault:
		case "":
			u.remark("the wiring is in order", "")
		default:
			u.remark("the wiring", state.Fault)
		}
		u.state = state
		if refusal := u.machine.Sense(now, state); refusal != nil {
			u.remark("a button was not obeyed", refusal.Error())
		}
	})
}

// shut releases the outputs, and then stores and tells what that has cut short.
func (u *unit) shut() {
	var version int
	u.do(func(now time.Time) {
		u.shutNow = true
		u.machine.Shut(now)
		version = u.machine.Version()
	})
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	u.await(ctx, func() bool { return u.saved >= version && (u.onLink == nil || u.machine.Unanswered() == 0) })
}

func (u *unit) releaseOutputs() (err error) {
	u.released.Do(func() {
		close(u.gone)
		err = u.bank.Close()
	})
	return err
}

// releaseOnPanic is deferred, since a panic ends the process without Run's knowing.
func (u *unit) releaseOnPanic() {
	if cause := recover(); cause != nil {
		_ = u.releaseOutputs() // The panic says more.
		panic(cause)
	}
}

// Package terminal is the emergency terminal: `hayagane field alarm`.
//
// A press is written to disk and then sent, by digits in a call, by text or by
// both, until the centre acknowledges it, however long that takes and whatever
// restarts meanwhile. A disk that fails or hangs never stops an alarm. Its channels are
// ordinary plugins. Start at [Run].
package terminal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/host"
)

// beat is how often the spool and the timers are looked at. A button does not wait for it.
const beat = 100 * time.Millisecond

type terminal struct {
	*settings
	log   hclog.Logger
	lines map[envelope.Form]*line
	// shown takes the notices that on_notice is to be run for.
	shown chan Notice

	mu sync.Mutex
	logbook
	fix   envelope.Place
	fixed time.Time
	disk  disk
}

// Check reads a terminal's config, and has its plugins judge theirs.
func Check(ctx context.Context, configFile string, builtins host.Builtins) error {
	_, _, unstartable, err := prepare(ctx, configFile, builtins)
	return errors.Join(err, unstartable)
}

func prepare(ctx context.Context, configFile string, builtins host.Builtins) (s *settings, specs map[envelope.Form]host.Spec, unstartable, err error) {
	s, specs = &settings{}, map[envelope.Form]host.Spec{}
	file, err := field.ReadConfig(configFile, s, &s.State)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w; `hayagane device enrol` at the centre writes a terminal's config", err)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	s.dir = file.Dir
	for form, p := range s.paths() {
		channel, refusal := p.Check(ctx, string(form), s.dir, builtins)
		if refusal == nil && channel.Unstartable == nil && form == envelope.Voice && !channel.Digits {
			refusal = errors.New("needs a plugin that sends digits, such as sip")
		}
		specs[form] = channel.Spec
		err = errors.Join(err, config.Below(refusal, string(form)))
		unstartable = errors.Join(unstartable, config.Below(channel.Unstartable, string(form)))
	}
	return s, specs, file.Locate(unstartable), file.Locate(err)
}

// Run serves until ctx ends. A plugin that cannot start leaves the other path working.
func Run(ctx context.Context, configFile string, builtins host.Builtins, logs io.Writer) error {
	s, specs, _, err := prepare(ctx, configFile, builtins)
	if err != nil {
		return err
	}
	t := newTerminal(s, hclog.New(&hclog.LoggerOptions{Output: logs}))
	release, err := durable.Claim(filepath.Join(s.State, lockFile))
	if errors.Is(err, durable.ErrInUse) {
		return err
	} else if err != nil {
		t.log.Error("alarms will be sent, but will not survive a restart", "cause", err)
	}
	defer release()
	t.recall()

	var parts sync.WaitGroup
	defer parts.Wait()
	for form, spec := range specs {
		spec.Log = t.log.Named(string(form))
		parts.Go(func() { host.Supervise(ctx, spec, t.lines[form]) })
	}
	for _, b := range s.Buttons {
		parts.Go(func() { t.watchButton(ctx, b) })
	}
	if s.GPS != nil {
		parts.Go(func() { t.watchGPS(ctx) })
	}
	parts.Go(func() { t.showNotices(ctx) })
	t.log.Info("the terminal is running", "device", s.Device)
	t.keepTime(ctx)
	return nil
}

func newTerminal(s *settings, log hclog.Logger) *terminal {
	t := &terminal{settings: s, log: log, lines: map[envelope.Form]*line{}, shown: make(chan Notice, keptNotices), disk: disk{store: durable.Write}}
	for form, p := range s.paths() {
		t.lines[form] = &line{Services: field.ServicesOf(s.State, string(form)), terminal: t, form: form, centre: p.Centre}
	}
	return t
}

func (t *terminal) keepTime(ctx context.Context) {
	var spool sync.WaitGroup
	defer spool.Wait()
	spool.Go(func() { // Apart, so that a disk that hangs holds up no retry.
		for t.takeSpool(); clock.Pause(ctx, beat); {
			t.takeSpool()
		}
	})
	for ctx.Err() == nil {
		_ = t.change(t.tick) // A failing disk has been logged.
		clock.Pause(ctx, beat)
	}
}

// change is the one way to the terminal's state. What it changes is on disk
// before anything is sent or answered; the error says that it is not.
func (t *terminal) change(apply func(now time.Time) (changed bool)) error {
	t.mu.Lock()
	now := time.Now()
	changed := apply(now)
	sends := t.plan(now)
	if changed || len(sends) > 0 {
		t.Outbox.tidy(now, t.Rule)
		t.save()
	}
	err := t.disk.fault
	t.mu.Unlock()
	for _, send := range sends {
		send() // Outside the lock, since its outcome may come before it returns.
	}
	return err
}

func (t *terminal) envelope(now time.Time, kind envelope.Kind) envelope.Envelope {
	return envelope.Envelope{Direction: envelope.FromDevice, Device: t.Device, ID: rand.IntN(envelope.MaxID + 1), Issued: stamp(now), Kind: kind}
}

// stamp gives even a clock that was never set a time that an envelope can carry.
func stamp(now time.Time) time.Time { return time.Unix(min(max(now.Unix(), 0), 1<<32-1), 0).UTC() }

func (t *terminal) tick(now time.Time) (changed bool) {
	changed = t.disk.wantsRetry(now)
	for _, d := range t.Sender.Tick(now, t.Rule) {
		changed = true
		if t.act(now, d) {
			t.Outbox.add(now, d.Best.Acknowledgement(), t.replyPath())
		}
	}
	if age := now.Sub(t.Tested); age >= t.TestEvery || age < 0 {
		t.Tested, changed = now, true
		t.Outbox.add(now, t.envelope(now, envelope.Test), slices.Collect(maps.Keys(t.lines))...)
	}
	return changed
}

func (t *terminal) replyPath() envelope.Form {
	if t.lines[envelope.Text] != nil {
		return envelope.Text
	}
	return envelope.Voice
}

// raise takes a press, and reports false if there is no room for it.
func (t *terminal) raise(now time.Time, p Press) bool {
	e := t.envelope(now, envelope.Alarm)
	e.ID, e.Issued, e.Priority, e.Code, e.Drill = p.ID, stamp(p.At), 9, p.Code, p.Drill
	if slices.ContainsFunc(t.Outbox, func(o *outgoing) bool { return o.Is(e) }) {
		return true
	}
	if t.Outbox.unacknowledged() >= mostWaiting {
		return false
	}
	if t.GPS != nil && !t.fixed.IsZero() && now.Sub(t.fixed) <= t.GPS.MaxAge {
		e.Place = new(t.fix)
	}
	t.Outbox.add(now, e)
	t.log.Warn("ALARM", "event", envelope.EventName(e.Code), "id", e.ID, "drill", e.Drill, "located", e.Place != nil)
	return true
}

func (t *terminal) grade(now time.Time, form envelope.Form) quality.Grade {
	if l := t.lines[form]; l != nil {
		return l.gauge.Read(now)
	}
	return quality.Bad
}

// plan gives each free path its next message, and takes a call from anything
// that keeps an alarm waiting.
func (t *terminal) plan(now time.Time) (sends []func()) {
	for _, o := range t.Outbox {
		if o.Kind != envelope.Alarm || !o.Acked.IsZero() {
			continue
		}
		for _, form := range pathsFor(now, t.settings, o, t.grade(now, envelope.Voice), t.grade(now, envelope.Text)) {
			if t.lines[form] != nil {
				o.open(form)
			}
		}
	}
	for form, l := range t.lines {
		o, open := t.Outbox.next(now, t.Rule, form), l.open
		switch {
		case o == nil || open == nil || l.health.Status == sdk.Down:
		case l.flight == nil:
			attempt := l.begin(now, o)
			sends = append(sends, func() { open.Send(attempt) })
		case form == envelope.Voice && o.Kind == envelope.Alarm && l.flight.Kind != envelope.Alarm && !l.aborted:
			l.aborted = true
			id := l.attemptID()
			sends = append(sends, func() { open.Abort(id, sdk.Preempted) })
		}
	}
	return sends
}

func (t *terminal) seal(e envelope.Envelope, form envelope.Form) string {
	sealed, err := e.Seal(form, t.key)
	if err != nil {
		t.log.Error("a message could not be signed", "cause", err)
	}
	return sealed
}

func (t *terminal) describe(o *outgoing) string {
	return fmt.Sprint(cmp.Or(map[envelope.Kind]string{envelope.Alarm: "alarm", envelope.Test: "test report"}[o.Kind], "answer"), " ", o.ID)
}

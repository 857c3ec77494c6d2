package control_test

import (
	"context"
	"crypto/rand"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

var capabilities = map[string]sdk.Capabilities{
	"voice": {AddressKinds: []string{sdk.Phone}, Highest: sdk.Confirmed, Concurrency: 100, Audio: true, Digits: true, Live: true, Shared: true},
	"sms":   {AddressKinds: []string{sdk.Phone}, Highest: sdk.Delivered, Concurrency: 100, LateReceipts: true, Replies: true, SMS: true, MaxText: 500, Shared: true},
	"smsc":  {AddressKinds: []string{sdk.Phone}, Highest: sdk.Sent, Concurrency: 10},
	"siren": {AddressKinds: []string{"unit"}, Highest: sdk.Confirmed, Concurrency: 100, Signal: true},
	"link":  {AddressKinds: []string{sdk.Device}, Highest: sdk.Sent, Concurrency: 100, Signal: true},
	"radio": {
		AddressKinds: []string{"station"}, Highest: sdk.Confirmed, Concurrency: 100, LateReceipts: true,
		Withdraws: true, LeadTime: 48 * time.Hour, Commands: map[string]string{sdk.CommandHear: "Hears."},
	},
	"crew": {
		AddressKinds: []string{"person"}, Highest: sdk.Confirmed, Concurrency: 100, LateReceipts: true,
		Audio: true, Image: true, Live: true, OpenAudience: true, Withdraws: true, Commands: map[string]string{"probe": "Probes."},
	},
}

// A line is a channel whose plugin is played by the test.
type line struct {
	w       *world
	name    string
	handler host.Handler
	// onSend and onAbort, where set, take over from the story's defaults.
	onSend, onAbort func(*attempt)

	starts atomic.Int64
	hosted atomic.Bool

	mu        sync.Mutex
	unnoticed []*attempt
	running   []*attempt
	dead      bool
	withdrawn []sdk.Withdrawal
	commanded []map[string]string
	// refusal is the answer to every order.
	refusal error
}

type attempt struct {
	sdk.Attempt
	line    *line
	began   time.Time
	aborted sdk.Cause
}

func (l *line) open() {
	l.handler, l.dead = l.w.Engine.Handler(l.name), false
	l.handler.Opened(l, host.Description{Plugin: "scripted", Capabilities: capabilities[l.name]})
	synctest.Wait()
}

func (l *line) forget() (running []*attempt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	running, l.running = l.running, nil
	return running
}

var errCrashed = errors.New("the plugin crashed")

// die reports a crash of the plugin as the host does.
func (l *line) die() {
	l.dead = true
	l.handler.Closed(errCrashed)
	l.loseAll()
}

func (l *line) loseAll() {
	for _, a := range l.forget() {
		l.handler.Outcome(host.Outcome{AttemptID: a.ID, Final: true, Lost: true, Err: errCrashed})
	}
}

func (l *line) Send(given sdk.Attempt) {
	a := &attempt{Attempt: given, line: l, began: time.Now()}
	l.mu.Lock()
	l.unnoticed, l.running = append(l.unnoticed, a), append(l.running, a)
	l.mu.Unlock()
	if l.onSend != nil {
		l.onSend(a)
	}
	if l.dead { // It died during the turn that chose this attempt.
		l.loseAll()
	}
}

func (l *line) Abort(id string, cause sdk.Cause) {
	l.mu.Lock()
	running := slices.Clone(l.running)
	l.mu.Unlock()
	for _, a := range running {
		if a.ID != id {
			continue
		}
		if a.aborted = cause; l.onAbort != nil {
			l.onAbort(a)
		} else {
			a.finish(sdk.Result{}, sdk.Retryable("%w", cause))
		}
	}
}

func (l *line) Withdraw(_ context.Context, w sdk.Withdrawal) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.refusal == nil {
		l.withdrawn = append(l.withdrawn, w)
	}
	return l.refusal
}

func (l *line) Command(_ context.Context, name string, arguments map[string]string) (string, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.refusal == nil {
		l.commanded = append(l.commanded, arguments)
	}
	return name + " " + arguments["every"], l.refusal
}

// finish gives the final outcome, and reports false if there has been one.
func (a *attempt) finish(result sdk.Result, err error) bool {
	l := a.line
	l.mu.Lock()
	wasRunning := slices.Contains(l.running, a)
	l.running = slices.DeleteFunc(l.running, func(other *attempt) bool { return other == a })
	l.mu.Unlock()
	if wasRunning {
		l.handler.Outcome(host.Outcome{AttemptID: a.ID, Final: true, Result: result, Err: err})
	}
	return wasRunning
}

func (a *attempt) end(result sdk.Result, err error) *attempt {
	a.line.w.t.Helper()
	if !a.finish(result, err) {
		a.line.w.t.Fatalf("the attempt to %s had been cut off: %v", a.Address, a.aborted)
	}
	synctest.Wait()
	return a
}

func (a *attempt) confirm() { a.end(sdk.Result{Receipt: sdk.Confirmed, Detail: "pressed 1"}, nil) }

func (a *attempt) decline() {
	a.end(sdk.Result{Receipt: sdk.Delivered, Declined: true, Detail: "pressed 2"}, nil)
}

func (a *attempt) voicemail() { a.end(sdk.Result{Receipt: sdk.Sent, Detail: "voicemail"}, nil) }

func (a *attempt) busy() { a.end(sdk.Result{}, sdk.Retryable("busy")) }

func (a *attempt) sent(references ...string) *attempt {
	return a.end(sdk.Result{Receipt: sdk.Sent, References: references}, nil)
}

var replyCode = regexp.MustCompile(`NO (\d{4})`)

func (a *attempt) code() string { return replyCode.FindStringSubmatch(a.Text)[1] }

// expect takes a channel's next attempt, which must be to an address and hold some words.
func (w *world) expect(channel, address, words string) *attempt {
	w.t.Helper()
	synctest.Wait()
	l := w.lines[channel]
	if len(l.unnoticed) == 0 {
		w.t.Fatalf("%s made no attempt, want one to %s", channel, address)
	}
	a := l.unnoticed[0]
	l.unnoticed = l.unnoticed[1:]
	if a.Address != address || !strings.Contains(a.Text, words) {
		w.t.Fatalf("%s told %s %q, want %s told %q", channel, a.Address, a.Text, address, words)
	}
	return a
}

// expectSilence lets time pass, in which no attempt may start.
func (w *world) expectSilence(d time.Duration) {
	w.t.Helper()
	w.advance(d)
	for name, l := range w.lines {
		if len(l.unnoticed) > 0 {
			a := l.unnoticed[0]
			w.t.Fatalf("%s told %s %q at %s, want silence", name, a.Address, a.Text, a.began.UTC().Format(time.StampMilli))
		}
	}
}

func (w *world) reply(from, text string) {
	w.t.Helper()
	must(w.lines["sms"].handler.Receive(w.ctx, sdk.Message{ID: rand.Text(), From: from, Text: text}))(w)
}

func (w *world) report(reference string, receipt sdk.Receipt, err error) {
	w.t.Helper()
	w.ok(w.lines["sms"].handler.Report(w.ctx, sdk.Report{Reference: reference, Receipt: receipt, Err: err}))
}

func (w *world) health(channel string, health sdk.Health) {
	w.lines[channel].handler.Health(health)
	synctest.Wait()
}

package terminal

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/internal/quality"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/host"
)

// attemptLife ends an attempt that its plugin would let run for ever.
const attemptLife = 3 * time.Minute

// A line is the terminal's end of one plugin. The terminal's mutex guards it.
type line struct {
	field.Services
	terminal *terminal
	form     envelope.Form
	centre   string

	open   host.Line
	health sdk.Health
	gauge  quality.Gauge

	attempts int
	flight   *outgoing
	aborted  bool
}

func (l *line) attemptID() string { return strconv.Itoa(l.attempts) }

func (l *line) begin(now time.Time, o *outgoing) sdk.Attempt {
	l.attempts++
	l.flight, l.aborted = o, false
	attempt := sdk.Attempt{
		ID: l.attemptID(), DeliveryID: fmt.Sprint(o.Device, ".", o.ID, ".", o.Kind), AlertID: strconv.Itoa(o.ID), Address: l.centre,
		Priority: o.Priority, Drill: o.Drill, Text: l.terminal.seal(o.Envelope, envelope.Text), Until: sdk.Delivered, Expires: now.Add(attemptLife),
	}
	if l.form == envelope.Voice {
		attempt.Digits = l.terminal.seal(o.Envelope, envelope.Voice)
	}
	return attempt
}

// update is for events, which have nobody to tell of a failing disk.
func (l *line) update(apply func(now time.Time)) {
	_ = l.terminal.change(func(now time.Time) bool {
		apply(now)
		return true
	})
}

func (l *line) setHealth(now time.Time, health sdk.Health) {
	if health.Status != l.health.Status && health.Detail != sdk.Closing.Error() {
		l.terminal.log.Info(fmt.Sprint(l.form, " is ", health.Status), "detail", health.Detail)
	}
	l.health = health
	l.gauge.SetHealth(now, health)
}

func (l *line) Opened(open host.Line, _ host.Description) {
	l.update(func(now time.Time) {
		if l.open = open; l.health.Status == 0 { // It may have spoken before it opened.
			l.setHealth(now, sdk.Health{Status: sdk.Up})
		}
	})
}

func (l *line) Closed(reason error) {
	l.update(func(now time.Time) {
		l.setHealth(now, sdk.Health{Status: sdk.Down, Detail: reason.Error()})
		l.open, l.health = nil, sdk.Health{Detail: reason.Error()} // The next life starts as up.
	})
}

func (l *line) Health(health sdk.Health) {
	if health.Address != "" {
		return
	}
	// A reading of the signal alone is not worth wearing out a memory card for.
	_ = l.terminal.change(func(now time.Time) bool {
		before, grade := l.health, l.gauge.Read(now)
		l.setHealth(now, health)
		return health.Status != before.Status || l.gauge.Read(now) != grade
	})
}

func (l *line) Outcome(outcome host.Outcome) {
	if !outcome.Final {
		return
	}
	l.update(func(now time.Time) {
		o := l.flight
		if l.flight = nil; o == nil || l.aborted {
			return
		}
		o.tried(now, l.form, outcome.Err)
		through := outcome.Err == nil && o.Legs[l.form].Through
		if l.gauge.Record(now, through); !through {
			l.terminal.log.Warn(l.terminal.describe(o)+" did not get through", "path", l.form, "cause", o.Legs[l.form].Note)
		}
	})
}

// Receive answers even if the disk has failed, or the modem would offer the
// same text for ever.
func (l *line) Receive(_ context.Context, message sdk.Message) (reply sdk.Reply, _ error) {
	sealed, isEnvelope := envelope.Read(message.Text)
	if message.Digits != "" {
		sealed, isEnvelope = envelope.ReadDigits(message.Digits), true
	}
	if !isEnvelope {
		return reply, nil
	}
	t := l.terminal
	l.update(func(now time.Time) {
		switch answer := t.hear(now, sealed, l.flight); {
		case answer.Kind == 0:
		case sealed.Form == envelope.Voice:
			reply.Digits = t.seal(answer, envelope.Voice)
		default:
			t.Outbox.add(now, answer, l.form)
		}
	})
	return reply, nil
}

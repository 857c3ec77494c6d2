package unit

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	// attemptLife ends an attempt that its plugin would let run for ever.
	attemptLife = 3 * time.Minute
	// fetchCommand is what a channel that can be woken declares, as mail does.
	fetchCommand = "fetch"
	// answerTime is how long the centre's answer may take to reach a mailbox.
	answerTime = 15 * time.Second
	// storePatience is how long a text is left in its modem or mailbox for a slow disk.
	storePatience = 10 * time.Second
)

// A line is the unit's end of one plugin. The unit's mutex guards it.
type line struct {
	field.Services
	unit         *unit
	name, centre string

	open        host.Line
	description host.Description
	health      sdk.Health
	attempts    int
	// fetchDue is set while a look for the centre's answer is to come.
	fetchDue bool
}

func (l *line) begin(now time.Time, e envelope.Envelope, text string) (send func()) {
	l.attempts++
	open, attempt := l.open, sdk.Attempt{
		ID: strconv.Itoa(l.attempts), DeliveryID: fmt.Sprint(e.Device, ".", e.ID, ".", l.attempts), AlertID: strconv.Itoa(e.ID),
		Address: l.centre, Text: text, Priority: 5, Until: sdk.Sent, Expires: now.Add(attemptLife),
	}
	return func() { open.Send(attempt) }
}

func (l *line) update(change func()) {
	l.unit.do(func(time.Time) {
		before := l.health.Status
		change()
		if l.health.Status != before && l.health.Status != 0 && l.health.Detail != sdk.Closing.Error() {
			l.unit.remark(fmt.Sprint(l.name, " is ", l.health.Status), l.health.Detail)
		}
		l.unit.machine.SetPath(l.name, l.open != nil && l.health.Status != sdk.Down)
	})
}

func (l *line) Opened(open host.Line, description host.Description) {
	l.update(func() { l.open, l.description = open, description })
}

func (l *line) Closed(reason error) {
	l.update(func() { l.open, l.health = nil, sdk.Health{Detail: reason.Error()} }) // The next life starts as up.
}

func (l *line) Health(health sdk.Health) {
	if health.Address == "" {
		l.update(func() { l.health = health })
	}
}

func (l *line) Outcome(outcome host.Outcome) {
	if !outcome.Final {
		return
	}
	l.unit.do(func(now time.Time) {
		if l.unit.machine.Sent(now, l.name, outcome.Err); outcome.Err != nil {
			l.unit.remark("a report did not leave by "+l.name, outcome.Err.Error())
		} else if !l.fetchDue { // A metered mailbox would otherwise keep the answer for an hour.
			l.fetchDue = true
			time.AfterFunc(answerTime, l.fetch)
		}
	})
}

// fetch has a channel that can be woken look for what is waiting.
func (l *line) fetch() {
	l.unit.mu.Lock()
	plugin, takesOrders := l.open.(host.Orders)
	takesOrders, l.fetchDue = takesOrders && l.description.Commands[fetchCommand] != "", false
	l.unit.mu.Unlock()
	if takesOrders {
		ctx, cancel := context.WithTimeout(context.Background(), attemptLife)
		defer cancel()
		_, _ = plugin.Command(ctx, fetchCommand, nil) // Its health tells of a failure.
	}
}

// Receive answers even if the disk has failed, or the modem would offer the same
// text for ever.
func (l *line) Receive(ctx context.Context, message sdk.Message) (sdk.Reply, error) {
	u := l.unit
	isAnswer, version := u.hear(l.name, message.Text)
	if !isAnswer {
		l.wakeOthers()
	}
	ctx, cancel := context.WithTimeout(ctx, storePatience)
	defer cancel()
	u.await(ctx, func() bool { return u.saved >= version })
	return sdk.Reply{}, nil
}

// wakeOthers has any SMS dial the link and fetch the mail, so that a carrier's
// notice of new mail serves as well as the centre's poll.
func (l *line) wakeOthers() {
	u := l.unit
	u.do(func(now time.Time) {
		if !l.description.SMS || !u.machine.Wake(now) {
			return
		}
		clock.Poke(u.redial)
		for _, other := range u.lines {
			go other.fetch() // Not waited for, since the next SMS may be a command.
		}
	})
}

package dispatch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	orderTimeout = 10 * time.Second
	owedRetry    = 2 * time.Second
)

// ErrNotRunning refuses a command for a channel whose plugin is away.
var ErrNotRunning = errors.New("the channel's plugin is not running; `hayagane status` says why")

// Command gives a channel an operator's command, here or on a node that runs it.
func (e *Engine) Command(ctx context.Context, channel, name string, arguments map[string]string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	switch plugin, run := e.commanded(channel); {
	case run != 0:
		return e.ask(ctx, run, question{Channel: channel, Command: name, Arguments: arguments})
	case plugin != nil:
		return plugin.Command(ctx, name, arguments)
	}
	return "", ErrNotRunning
}

// commanded returns a channel's plugin on this node, and the run of a node where it does better.
func (e *Engine) commanded(channel string) (plugin host.Orders, better int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.channels[channel]
	if c == nil {
		return nil, 0
	}
	plugin, _ = c.line.(host.Orders)
	best := c.health.Status
	for _, remote := range c.remote {
		if plugin == nil && better == 0 || best == sdk.Down && remote.Status != sdk.Down {
			better, best = remote.run, remote.Status
		}
	}
	return plugin, better
}

func (c *channel) withdrawalsOwner() string { return "withdrawals " + c.name }

// owe notes a withdrawal for a channel that may still be delivering by itself.
func (t *Turn) owe(l *lane, w sdk.Withdrawal) {
	if l.caps.Withdraws || t.settings.Channels[l.name].Withdraws {
		t.SetState(l.withdrawalsOwner(), w.AlertID+" "+w.Address, []byte{byte(w.Cause)})
		t.remind(l)
	}
}

// remind has a channel told what it is owed, wherever it runs.
func (t *Turn) remind(l *lane) {
	t.After(func() { signal(l.owed) })
	for _, node := range t.peers {
		if _, has := node.Shares[l.name]; has && !slices.Contains(t.letterTo(node).Owed, l.name) {
			letter := t.letterTo(node)
			letter.Owed = append(letter.Owed, l.name)
		}
	}
}

func (t *Turn) withdrawAlert(record *alert.Record) {
	for _, l := range t.lanes {
		if len(record.Waves) > 0 {
			t.owe(l, sdk.Withdrawal{AlertID: record.ID, Cause: sdk.Cancelled})
		}
	}
}

// withdrawDelivery is for someone who has just been stood down, or has answered
// by one path of several, while their alert goes on.
func (t *Turn) withdrawDelivery(d *working) {
	w := sdk.Withdrawal{AlertID: d.alert.ID, Cause: sdk.DoneElsewhere}
	switch {
	case d.State == delivery.Cancelled && d.alert.Status.Stop == nil:
		w.Cause = sdk.Cancelled
	case d.State != delivery.Confirmed && d.State != delivery.Declined || len(d.Paths) == 1:
		return
	}
	for _, path := range d.Paths {
		for _, l := range t.lanes {
			if w.Address = path.Address; l.name == path.Channel && path.Tries > 0 && path.Receipt < sdk.Confirmed {
				t.owe(l, w)
			}
		}
	}
}

func reportsOwner(channel string) string { return "reports " + channel }

// Pass owes a channel an authentic report from the station that has an address on it.
func (t *Turn) Pass(channel, address string, report envelope.Envelope) {
	encoded, _ := json.Marshal(report) // It has been checked.
	t.SetState(reportsOwner(channel), fmt.Sprint(uint64(report.Stamp()), " ", address), encoded)
	if l := t.lane(channel); l != nil {
		t.remind(l)
	}
}

// tellOwed repeats each withdrawal and report to one life of the plugin, until it has taken it.
func (c *channel) tellOwed(ctx context.Context, plugin host.Orders) {
	withdraw := func(ctx context.Context, alertID, address string, cause []byte) error {
		return plugin.Withdraw(ctx, sdk.Withdrawal{AlertID: alertID, Address: address, Cause: sdk.Cause(cause[0])})
	}
	pass := func(ctx context.Context, _, address string, report []byte) error {
		_, err := plugin.Command(ctx, sdk.CommandHear, map[string]string{"address": address, "envelope": string(report)})
		if sdk.ClassOf(err) == sdk.ClassPermanent {
			c.engine.log.Warn("a station's report was refused", "channel", c.name, "station", address, "cause", err)
			return nil
		}
		return err
	}
	for ctx.Err() == nil {
		var again <-chan time.Time
		if errors.Join(c.settle(ctx, c.withdrawalsOwner(), withdraw), c.settle(ctx, reportsOwner(c.name), pass)) != nil {
			again = time.After(owedRetry)
		}
		select {
		case <-ctx.Done():
		case <-c.owed:
		case <-again:
		}
	}
}

// settle forgets each of an owner's values once it has been told. Their names are a
// subject and an address.
func (c *channel) settle(ctx context.Context, owner string, tell func(ctx context.Context, subject, address string, value []byte) error) error {
	var owed map[string][]byte
	err := c.engine.store.Read(ctx, func(v *store.View) error {
		owed = v.State(owner)
		return nil
	})
	for _, name := range slices.Sorted(maps.Keys(owed)) {
		ctx, cancel := context.WithTimeout(ctx, orderTimeout)
		subject, address, _ := strings.Cut(name, " ")
		failure := tell(ctx, subject, address, owed[name])
		if failure == nil {
			failure = c.engine.Do(ctx, func(t *Turn) error {
				t.SetState(owner, name, nil)
				return nil
			})
		}
		cancel()
		err = errors.Join(err, failure)
	}
	return err
}

package dispatch

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// errUnsent puts an attempt back at no cost.
var errUnsent = sdk.Throttled(0, "it did not leave, since no line came free in time")

// A flight is an attempt that this node has claimed.
type flight struct {
	id        string
	key       store.Key
	path, try int
	priority  int
	address   string
	started   time.Time
	// ceiling and later are as in delivery.Outcome.
	ceiling, later sdk.Receipt
	line           host.Line
	// cause is why it was aborted, or 0.
	cause atomic.Uint32
	// left numbers it among those that its gate has let through, or is 0.
	left atomic.Int64
	// attempt is kept until it has left, which it may not do from leaveBy on.
	attempt *sdk.Attempt
	leaveBy time.Time
}

func (f *flight) aborted() bool { return f.cause.Load() != 0 }

func attemptID(key store.Key, path, try int) string {
	id := strconv.AppendInt(make([]byte, 0, 32), key.Alert(), 10)
	for _, part := range [...]int{key.N(), path, try} {
		id = strconv.AppendInt(append(id, '.'), int64(part), 10)
	}
	return string(id)
}

// inOrder makes turns repeatable, which a map's order would not be.
func (c *channel) inOrder() []*flight {
	return slices.SortedFunc(maps.Values(c.flights), byDelivery)
}

func byDelivery(a, b *flight) int { return cmp.Or(cmp.Compare(a.key, b.key), a.path-b.path) }

// inFlight lists the deliveries that have an attempt on any node.
func (t *Turn) inFlight() (keys []store.Key) {
	if len(t.peers) > 0 {
		for _, held := range t.Held() {
			keys = append(keys, held.Delivery)
		}
		return keys
	}
	for _, lane := range t.lanes {
		for _, f := range lane.inOrder() {
			keys = append(keys, f.key)
		}
	}
	return keys
}

// launch offers a ticket a line, and has the attempt sent if it is taken.
func (t *Turn) launch(l *lane, ticket store.Ticket) {
	d, ok := t.load(ticket.Delivery)
	if !ok {
		return
	}
	a, until := d.alert, d.until()
	f := &flight{
		key: d.Key, path: ticket.Path, priority: a.Priority, address: d.Paths[ticket.Path].Address,
		started: t.Now, ceiling: l.caps.Highest, line: l.open,
	}
	if l.caps.LateReceipts && l.caps.Highest >= until {
		f.later = l.caps.Highest
	}
	attempt := sdk.Attempt{
		DeliveryID: DeliveryID(a.ID, d.Key), AlertID: a.ID, Address: f.address,
		Priority: a.Priority, Drill: a.Drill, Until: until, Start: a.StartAt(t.Now), Expires: a.Expires,
	}
	writeForCall(d, l.caps, &attempt)
	write := t.writeForPerson
	if d.Device != 0 {
		write = t.writeForDevice
	}
	if !t.step(d, delivery.Claim{Path: ticket.Path, Remark: write(d, l.caps, f, &attempt)}) {
		return
	}

	t.Hold(ticket, t.engine.run)
	if l.limits.Rate.Interval > 0 {
		l.NextSlot = l.limits.Rate.after(l.NextSlot, t.Now, Units(l.caps, attempt.Text))
	}
	f.try = d.Paths[ticket.Path].Tries
	attempt.ID = attemptID(f.key, f.path, f.try)
	// A node that was frozen for longer may have lost the attempt, and missed its cancel.
	f.id, f.attempt, f.leaveBy = attempt.ID, &attempt, t.began.Add(cluster.Lease)
	if !t.engine.store.Shared() {
		f.leaveBy = never
	}
	l.launched = append(l.launched, f)
}

// takeOff carries out what a committed turn has decided for a lane.
func (t *Turn) takeOff(l *lane) {
	now, overtaking := t.engine.clock(), l.gate.hasReady()
	for _, f := range l.launched {
		if l.flights[f.id] = f; overtaking || len(l.flights) > l.caps.Concurrency {
			f.leaveBy = earliest(f.leaveBy, now.Add(min(aheadPatience, f.attempt.Expires.Sub(t.Now))))
		}
	}
	l.gate.add(l.caps.Concurrency, l.waitingRoom, l.launched)
	l.launched = nil
	l.abortAll(l.aborted)
	l.giveBack(l.gate.withdraw(func(f *flight) bool { return f.isOverdue(now) || f.line != l.open && !t.draining }))
	l.release()
	l.busy.Store(int64(min(len(l.flights), l.caps.Concurrency)))
}

// release sends what the gate lets through. Turns and outcomes both call it. Whoever comes
// second leaves the work to the first, so that attempts leave in the gate's order.
func (c *channel) release() {
	if c.releases.Add(1) > 1 {
		return
	}
	for asked := int64(1); asked > 0; asked = c.releases.Add(-asked) {
		leaving, overdue := c.gate.next(c.engine.clock())
		for _, f := range leaving {
			f.line.Send(*f.attempt)
			if f.attempt = nil; f.aborted() { // The abort may have overtaken it.
				f.line.Abort(f.id, sdk.Cause(f.cause.Load()))
			}
		}
		c.giveBack(overdue)
	}
}

func (c *channel) giveBack(flights []*flight) {
	for _, f := range flights {
		c.report(host.Outcome{AttemptID: f.id, Final: true, Err: errUnsent})
		c.engine.poke()
	}
}

// abortAll takes those that have left least first, since each abort frees a line for the next.
func (c *channel) abortAll(causes map[*flight]sdk.Cause) {
	if len(causes) == 0 {
		return
	}
	for f, cause := range causes {
		f.cause.Store(uint32(cause))
	}
	unsent := c.gate.withdraw((*flight).aborted)
	latestFirst := func(a, b *flight) int { return cmp.Or(cmp.Compare(b.left.Load(), a.left.Load()), byDelivery(a, b)) }
	for _, f := range slices.SortedFunc(maps.Keys(causes), latestFirst) {
		if f.left.Load() > 0 {
			f.line.Abort(f.id, causes[f])
		}
	}
	c.giveBack(unsent)
}

// writeForPerson fills in what an attempt says, and returns a remark for the timeline.
func (t *Turn) writeForPerson(d *working, caps sdk.Capabilities, f *flight, attempt *sdk.Attempt) (remark string) {
	wording := alert.Wording{Language: d.Language, MaxText: caps.MaxText}
	if AsksForReply(caps, attempt.Until) {
		if wording.ReplyCode = t.replyCode(d, f.path); wording.ReplyCode != "" {
			f.ceiling, f.later = sdk.Confirmed, sdk.Confirmed
		}
	}
	text, shortened := d.alert.Compose(t.settings.Phrases, wording)
	attempt.Text, attempt.Language = text.Body, text.Language
	if caps.Audio {
		attempt.Audio = cmp.Or(d.alert.Status.Recording, text.Audio).ForPlugin()
	}
	if caps.Live && attempt.Audio == nil && d.alert.Room != "" {
		if t.engine.Rooms.Has(d.alert.Room) {
			attempt.Room = d.alert.Room
		} else if len(t.peers) > 0 {
			remark = "the live audio is not on this node, so the text goes instead"
		}
	}
	if caps.Image {
		attempt.Image = d.alert.Image.ForPlugin()
	}
	if caps.Signal && !d.alert.Silent() {
		attempt.Signal = d.wave().Signal
	}
	if shortened {
		return fmt.Sprintf("the text was cut to this channel's %d characters", caps.MaxText)
	}
	return remark
}

// land applies a plugin's word on a flight.
func (t *Turn) land(c *channel, f *flight, outcome host.Outcome) {
	d, ok := t.load(f.key)
	if !ok {
		return
	}
	if outcome.Final && !errors.Is(outcome.Err, errUnsent) {
		t.memory.queueOf(c.name).heed(t.Now, outcome.Err)
	}
	t.step(d, delivery.Outcome{
		Path: f.path, Try: f.try, Final: outcome.Final, Result: outcome.Result, Err: outcome.Err, Lost: outcome.Lost,
		Ceiling: f.ceiling, Later: f.later,
	})
	if outcome.Err != nil {
		return
	}
	for _, reference := range outcome.Result.References {
		check := store.ClaimCheck{
			Scope: referenceScope(c.name), Name: reference, Delivery: f.key, Path: f.path, Lapses: d.alert.Expires.Add(lateLife),
		}
		t.PutClaimCheck(check)
		if t.memory.queueOf(c.name).FirstStray.Equal(never) {
			continue
		}
		if early, found := t.TakeStray(c.name, reference, f.started); found {
			t.redeem(c, check, early)
		}
	}
}

package multicast

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/multicast/internal/area"
	"github.com/hayagane/hayagane/plugins/multicast/internal/protocol"
	"github.com/hayagane/hayagane/plugins/multicast/internal/wire"
	"github.com/hayagane/hayagane/sdk"
)

const (
	callPrefix = "call/"
	// maxCalls is how many may be open. Beyond it the oldest is closed.
	maxCalls = 100
)

var errCallEnded = errors.New("the call has ended")

// A savedCall is all that a call needs to be opened again after a restart.
type savedCall struct {
	Attempt sdk.Attempt `json:"attempt"`
	Opened  time.Time   `json:"opened"`
	// Lists are those that it began with and may widen to, whichever are in force later.
	Lists []string `json:"lists,omitempty"`
	protocol.Stage
}

// An openCall outlasts its attempts, for latecomers and for its talk group. It is the
// call's [protocol.Switchboard].
type openCall struct {
	*channel
	attempt sdk.Attempt
	// life ends with the call, or with the channel.
	life context.Context
	end  context.CancelCauseFunc

	// call and err are set when ready is closed.
	ready chan struct{}
	call  *protocol.Call
	err   error

	// saved is under the channel's lock, and unsaved is signalled when it changes.
	saved   savedCall
	unsaved chan struct{}
}

func (c *channel) sendCall(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	if c.areas == nil {
		return sdk.Result{}, errNoAreas
	}
	o := c.joinCall(savedCall{Attempt: a, Opened: time.Now()})
	if err := o.await(ctx); err != nil {
		return sdk.Result{}, err
	}
	done := make(chan outcome, 1)
	attempt := &protocol.Attempt{Progress: a.Progress, Done: func(result sdk.Result, err error) { done <- outcome{result, err} }}
	c.node.Do(func(now time.Time) { c.sender.Attend(now, o.call, attempt) })
	return awaitOutcome(ctx, done, "those in the area", func(cause error) {
		c.node.Do(func(now time.Time) {
			if c.sender.Attend(now, o.call, nil); errors.Is(cause, sdk.Cancelled) || errors.Is(cause, sdk.DoneElsewhere) {
				c.sender.Shut(now, o.call)
			}
		})
	})
}

// joinCall opens a call, unless an earlier try of its delivery has.
func (c *channel) joinCall(saved savedCall) *openCall {
	c.mu.Lock()
	defer c.mu.Unlock()
	if o := c.calls[saved.Attempt.DeliveryID]; o != nil {
		return o
	}
	o := &openCall{channel: c, attempt: saved.Attempt, saved: saved, ready: make(chan struct{}), unsaved: make(chan struct{}, 1)}
	o.life, o.end = context.WithCancelCause(c.ctx)
	c.calls[o.attempt.DeliveryID] = o
	c.background.Go(func() { o.run(saved) })
	return o
}

func (o *openCall) await(ctx context.Context) error {
	select {
	case <-o.ready:
		return o.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (o *openCall) run(saved savedCall) {
	key := callPrefix + o.attempt.DeliveryID
	if o.err = o.open(saved); o.err != nil && o.ctx.Err() == nil {
		o.End()
	}
	close(o.ready)
	for o.life.Err() == nil {
		o.mu.Lock()
		saved = o.saved
		o.mu.Unlock()
		if err := o.save(o.ctx, key, saved); err != nil && o.ctx.Err() == nil {
			o.host.Log().Warn("an area call would not outlast a restart", "alert", o.attempt.AlertID, "cause", err)
		}
		select {
		case <-o.unsaved:
		case <-o.life.Done():
		}
	}
	if errors.Is(context.Cause(o.life), errCallEnded) {
		_ = o.host.Save(o.ctx, key, nil) // If this fails, the next start finds that it is over.
	}
}

func (o *openCall) open(saved savedCall) error {
	a := o.attempt
	place, err := geo.ReadGeometry(a.Area)
	if err != nil {
		return sdk.Permanent("%w", err)
	}
	shelf, request, err := o.request(o.ctx, place, a.Parameters[sdk.CallList], a.Parameters[sdk.CallNeighbours] == "true", a.Parameters[sdk.CallEvent])
	if err != nil {
		return err
	}
	request.Chain = saved.Lists
	if request.Chain, err = shelf.Chain(request); err != nil { // A slip in a route must not come to light as silence.
		o.host.Log().Warn("calling by the list in force instead", "alert", a.AlertID, "cause", err)
		request.List = ""
		request.Chain, _ = shelf.Chain(request) // Only a name can be wrong.
	}
	first, wider, err := shelf.Plan(request)
	if err != nil {
		return sdk.Permanent("%w", err)
	}
	d := o.joinDraft(a, false)
	defer o.leaveDraft(d)
	if err := d.await(o.ctx); err != nil {
		return err
	}

	enough, _ := strconv.Atoi(a.Parameters[sdk.CallEnough]) // 0 if it is absent.
	o.call = &protocol.Call{
		ID: wire.NewCallID(o.node.Identity, a.DeliveryID), Heading: d.heading, Content: d.content, First: first, Shelf: shelf,
		Enough: cmp.Or(max(enough, 0), o.areas.Enough), Until: a.Until, Wait: o.areas.Wait, Stage: saved.Stage, Switchboard: o,
	}
	o.mu.Lock()
	o.saved.Lists = request.Chain
	o.mu.Unlock()
	if !o.putOnAir(wider) {
		return sdk.Closing
	}
	if d.heading.Live {
		d.listening.Do(func() { o.listen(d) })
	}
	return nil
}

func (o *openCall) putOnAir(wider iter.Seq[area.Step]) (opened bool) {
	var member *sdk.Member
	if o.attempt.Group != "" {
		member = o.host.Join(o.life, o.attempt.Group)
		o.call.Group = member
	}
	o.node.Do(func(now time.Time) {
		o.sender.Open(now, o.call)
		opened = true
	})
	if !opened {
		return false
	}
	o.background.Go(func() {
		steps := slices.Collect(wider)
		o.node.Do(func(now time.Time) { o.sender.Plan(now, o.call, steps) })
		o.closeExcess()
	})
	if member != nil {
		o.background.Go(func() {
			for talk := range member.Heard() {
				o.node.Do(func(now time.Time) { o.sender.Hear(now, o.call, talk) })
			}
		})
	}
	return true
}

func (o *openCall) Respond(address string, result sdk.Result, done func(time.Time, error)) {
	o.background.Go(func() {
		err := o.host.Respond(o.ctx, sdk.Responder{DeliveryID: o.attempt.DeliveryID, Address: address, Result: result})
		o.node.Do(func(now time.Time) { done(now, err) })
	})
}

func (o *openCall) Save(stage protocol.Stage) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.saved.Stage = stage
	clock.Poke(o.unsaved)
}

func (o *openCall) End() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.end(errCallEnded); o.calls[o.attempt.DeliveryID] == o {
		delete(o.calls, o.attempt.DeliveryID)
	}
}

// openCalls come oldest first.
func (c *channel) openCalls() []*openCall {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.SortedFunc(maps.Values(c.calls), func(a, b *openCall) int { return a.saved.Opened.Compare(b.saved.Opened) })
}

func (c *channel) closeExcess() {
	calls := c.openCalls()
	for _, o := range calls[:max(len(calls)-maxCalls, 0)] {
		if o.await(c.ctx) == nil {
			c.host.Log().Warn("too many area calls are open, so the oldest is closed; let alerts expire sooner", "alert", o.attempt.AlertID)
			c.node.Do(func(now time.Time) { c.sender.Close(now, o.call) })
		}
	}
}

// shutCalls reports whether a withdrawal names a call by its label. Those who have
// answered it have deliveries of their own, which are withdrawn apart.
func (c *channel) shutCalls(ctx context.Context, w sdk.Withdrawal) (found bool, err error) {
	for _, o := range c.openCalls() {
		if o.attempt.AlertID != w.AlertID || o.attempt.Address != w.Address {
			continue
		}
		if found = true; o.await(ctx) != nil {
			return true, ctx.Err()
		}
		c.node.Do(func(now time.Time) { c.sender.Shut(now, o.call) })
		c.mu.Lock()
		saved := o.saved
		c.mu.Unlock()
		err = errors.Join(err, c.save(ctx, callPrefix+o.attempt.DeliveryID, saved))
	}
	return found, err
}

func (c *channel) resumeCall(key string, value []byte) {
	var saved savedCall
	if json.Unmarshal(value, &saved) == nil && c.areas != nil && time.Now().Before(saved.Attempt.Expires) {
		c.joinCall(saved)
	} else {
		c.background.Go(func() { _ = c.host.Save(c.ctx, key, nil) }) // Or else at the next start.
	}
}

// Package sip rings people and asks them to confirm by key, trades digits with
// devices, answers emergency calls, lets a caller with a PIN speak live, and puts a
// dispatcher in a talk group.
//
// It reports Confirmed only for a key from the phone that was called, in a call
// that carried the alert. It never plays a drill unmarked, and never
// dials again within an attempt once a phone may have rung. Retries belong to
// the gateway. It acknowledges nothing that the gateway has not stored, and
// lets no fault of the store come between a caller and an operator. README.md
// describes what goes on the wire.
package sip

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"github.com/hayagane/hayagane/plugins/internal/trust"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
)

// Plugin returns the sip plugin.
func Plugin() sdk.Plugin { return sdk.Define("sip", open) }

type channel struct {
	settings
	life     context.Context
	host     *sdk.Host
	agent    *ua.Agent
	studio   *studio
	health   *health
	reporter *reporter
	dialling turnstile
	watching sync.WaitGroup

	reserved    *lineGroup
	connections *lineGroup
	opened      chan struct{} // Closed once agent is set, as a call may come sooner.
	door        sync.Mutex    // Keeps a visit from starting while Close waits for them.
	visits      sync.WaitGroup
	lastRefusal atomic.Int64
}

func open(ctx context.Context, host *sdk.Host, s settings) (sdk.Channel, error) {
	roots, err := trust.Roots(s.CAFile)
	if err != nil {
		return nil, err
	}
	c := &channel{
		settings: s, life: ctx, host: host, health: newHealth(s, host.SetHealth), reporter: newReporter(ctx, host.Receive, host.Log()),
		dialling: newTurnstile(), reserved: newLineGroup(s.Incoming.reserved()), connections: newLineGroup(mostConnections), opened: make(chan struct{}),
	}
	defer close(c.opened)
	options := ua.Options{
		Listen: s.Listen.AddrPort, Public: s.PublicAddress, Roots: roots,
		Timeout: s.ResponseTimeout, Resolver: net.DefaultResolver, Log: host.Log(),
	}
	if s.Incoming != nil {
		options.Incoming = c.admit
	}
	if c.agent, err = ua.Start(options); err != nil {
		return nil, fmt.Errorf("cannot take %s; stop what is using it, or change listen: %w", s.Listen, err)
	}
	c.studio = newStudio(ctx, s, host, c.health.setSpeech)
	c.watching.Go(func() { c.health.age(ctx) })
	if s.Incoming != nil {
		c.watching.Go(func() { c.studio.rehearse(ctx, s.Incoming) })
	}
	for i, trunk := range s.trunks() {
		c.watching.Go(func() { watch(ctx, c.checker(trunk), func(failure *ua.Failure) { c.health.setTrunk(i, failure) }) })
	}
	return c, nil
}

func (c *channel) Close() error {
	c.door.Lock()
	c.visits.Wait()
	c.door.Unlock()
	c.reporter.running.Wait()
	c.watching.Wait()
	c.studio.wait()
	c.studio.rooms.wait()
	return c.agent.Close()
}

// Send has the sound ready before it dials, so that nobody answers to silence.
func (c *channel) Send(ctx context.Context, attempt sdk.Attempt) (sdk.Result, error) {
	routes, err := c.routes(attempt.Address)
	if err != nil {
		return sdk.Result{}, err
	}
	if attempt.Digits != "" {
		return c.sendDigits(ctx, attempt, routes)
	}
	script, err := c.studio.prepare(ctx, attempt)
	if err != nil {
		return sdk.Result{}, err
	}
	call, err := c.dialInTurn(ctx, routes)
	if err != nil {
		if script.unspoken != nil && ctx.Err() == nil {
			err = sdk.Permanent("%w, and %w", err, script.unspoken)
		}
		return sdk.Result{}, err
	}
	defer call.hangUp()
	if attempt.Chair {
		return c.preside(ctx, call, script, attempt)
	}
	return c.converse(ctx, call, script, attempt)
}

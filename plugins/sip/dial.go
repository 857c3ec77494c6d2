package sip

import (
	"context"
	"errors"
	"time"

	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
)

// dialInTurn is dial for the gateway's attempts, which may come by the hundred.
// A caller's operator is never made to wait behind them.
func (c *channel) dialInTurn(ctx context.Context, routes []route) (call, error) {
	if !c.dialling.pass(ctx) {
		return call{}, stoppedEarly(ctx)
	}
	return c.dial(ctx, routes, c.RingTimeout)
}

// dial tries each server of each route for as long as no phone can have rung.
func (c *channel) dial(ctx context.Context, routes []route, ring time.Duration) (call, error) {
	var failures []error
	for _, r := range c.health.bestFirst(routes) {
		answered, failure := c.dialRoute(ctx, r, ring)
		if failure == nil {
			c.health.noteCall(r.trunk, nil)
			return answered, nil
		}
		if ctx.Err() != nil {
			return call{}, stoppedEarly(ctx)
		}
		c.health.noteCall(r.trunk, failure)
		err := classify(r.peer.Server.WithUser("").String(), failure)
		if !mayTryAnother(failure) {
			return call{}, err
		}
		failures = append(failures, err)
	}
	return call{}, combine(failures)
}

func stoppedEarly(ctx context.Context) error {
	return sdk.Retryable("stopped before an answer: %w", context.Cause(ctx))
}

func (c *channel) dialRoute(ctx context.Context, r route, ring time.Duration) (call, *ua.Failure) {
	hops, err := c.agent.Locate(ctx, r.peer)
	failure := &ua.Failure{Err: err}
	for _, hop := range hops {
		stream, err := c.openStream(hop, r.secure)
		if err != nil {
			return call{}, &ua.Failure{Err: noPort{err}}
		}
		var dialog *ua.Dialog
		dialog, failure = c.agent.Dial(ctx, ua.Call{Peer: r.peer, Hop: hop, To: r.to, Session: session{stream}, RingTimeout: ring})
		if failure == nil {
			return c.newCall(dialog, stream), nil
		}
		_ = stream.Close() // It has carried nothing.
		if !failure.Unreachable() || !mayTryAnother(failure) {
			break
		}
	}
	return call{}, failure
}

// noPort is a fault of this machine, and so says nothing of a trunk.
type noPort struct{ error }

// mayTryAnother reports whether the fault lies with the trunk and no phone can
// have rung. Silence after the INVITE left proves no such thing, and neither
// does a timeout further on.
func mayTryAnother(f *ua.Failure) bool {
	switch {
	case !f.Left:
		return true
	case f.Rang || f.Status == 0:
		return false
	}
	switch f.Status {
	case 401, 402, 403, 405, 407, 415, 416, 420, 421, 482, 483, 488, 606:
		return true
	}
	return f.Status/100 == 3 || f.Status/100 == 5 && f.Status != 504
}

// maxRest keeps a server's Retry-After from holding up an alert for long.
const maxRest = time.Minute

func classify(server string, f *ua.Failure) error {
	_, isUnusable := errors.AsType[ua.UnusableAnswer](f.Err)
	_, isLocal := errors.AsType[noPort](f.Err)
	switch {
	case f.Status != 0:
		return sdk.RetryAfter(min(time.Duration(f.RetryAfter)*time.Second, maxRest), classifyStatus(server, f))
	case errors.Is(f, ua.ErrNoAnswer):
		return sdk.Retryable("no answer")
	case isUnusable:
		return sdk.Retryable("answered, but no audio could be agreed: %w", f)
	case isLocal:
		return sdk.Retryable("no port for the call's audio; widen rtp_ports: %w", f)
	case f.Left:
		return sdk.Uncertain("%s fell silent and the phone may have rung; check the trunk and the firewall: %w", server, f)
	}
	return sdk.Retryable("cannot reach %s; check its address and the network: %w", server, f)
}

// classifyStatus calls a refusal permanent only if asking again cannot help.
func classifyStatus(server string, f *ua.Failure) error {
	switch f.Status {
	case 486, 600:
		return sdk.Retryable("busy (%w)", f)
	case 408, 480, 487:
		return sdk.Retryable("no answer (%w)", f)
	case 603: // The red button, pressed before the alert was heard.
		return sdk.Retryable("the call was rejected (%w)", f)
	case 404, 410, 414, 484, 485, 604:
		return sdk.Permanent("unknown number (%w); check the address, and the format that %s wants (rewrite)", f, server)
	case 401, 407:
		return sdk.Permanent("%s did not accept our credentials (%w); check username, password and realm", server, f)
	case 402, 403: // Carriers say this of a full trunk and a lapsed registration too.
		return sdk.Retryable("%s refused the call (%w); check the account, from and lines", server, f)
	case 415, 488, 606:
		return sdk.Permanent("%s refused our audio (%w); enable G.711 there, and check srtp", server, f)
	}
	if f.Status/100 == 3 {
		return sdk.Permanent("%s redirects the call (%w), which is not followed; use the new address", server, f)
	}
	return sdk.Retryable("%s could not place the call (%w)", server, f)
}

// combine is permanent only if every trunk's failure was, and asks for the
// shortest rest among the others.
func combine(failures []error) error {
	all := failures[0]
	for _, next := range failures[1:] {
		join, rest := sdk.Retryable, min(sdk.RestOf(all), sdk.RestOf(next))
		if sdk.ClassOf(all) == sdk.ClassPermanent && sdk.ClassOf(next) == sdk.ClassPermanent {
			join = sdk.Permanent
		}
		all = sdk.RetryAfter(rest, join("%w; then %w", all, next))
	}
	return all
}

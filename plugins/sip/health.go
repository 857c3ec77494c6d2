package sip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"

	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
)

const (
	defaultExpiry = 5 * time.Minute
	firstRetry    = time.Second
	// A server that refuses us is asked less often than one that is away,
	// because repeated bad logins get an address banned.
	maxRetryUnreachable = 10 * time.Second
	maxRetryRefused     = 2 * time.Minute
)

// A check asks a trunk whether it works, and if so says when to ask again.
type check func(ctx context.Context) (next time.Duration, failure *ua.Failure)

func (c *channel) checker(t trunkSettings) check {
	peer := c.peer(t)
	if !t.Register {
		return func(ctx context.Context) (time.Duration, *ua.Failure) { return c.Probe, c.agent.Probe(ctx, peer) }
	}
	peer.User = t.Username
	registration := c.agent.Registration(peer, cmp.Or(t.RegisterExpiry, defaultExpiry))
	var due time.Time
	return func(ctx context.Context) (time.Duration, *ua.Failure) {
		// Probing in between finds an outage sooner, and keeps a NAT open.
		if time.Now().Before(due) && c.agent.Probe(ctx, peer) == nil && !registration.IsCutOff() {
			return min(time.Until(due), c.Probe), nil
		}
		granted, failure := registration.Refresh(ctx)
		due = time.Now().Add(granted / 2) // Which leaves the other half for retries.
		return min(granted/2, c.Probe), failure
	}
}

// watch repeats a check until ctx ends. No failure makes it give up.
func watch(ctx context.Context, check check, report func(*ua.Failure)) {
	for retry := time.Duration(0); ; {
		next, failure := check(ctx)
		if ctx.Err() != nil {
			return
		}
		report(failure)
		switch {
		case failure == nil:
			retry = 0
		case failure.Unreachable():
			retry = min(max(2*retry, firstRetry), maxRetryUnreachable)
		default:
			retry = min(max(2*retry, firstRetry), maxRetryRefused)
		}
		if !clock.Pause(ctx, cmp.Or(retry, next)) {
			return
		}
	}
}

type trunkHealth struct {
	name string
	// checked and called are how the latest check and call failed, or nil.
	checked, called *ua.Failure
	// answersChecks is set once a check has passed, so recovery would be seen.
	answersChecks bool
}

// health gathers what is wrong with the channel and publishes each change.
type health struct {
	publish func(sdk.Health)
	direct  bool

	mu        sync.Mutex
	trunks    []trunkHealth
	speech    map[speech.Language]error
	ratings   ratings // Nil until a call has been measured.
	published sdk.Health
}

func newHealth(s settings, publish func(sdk.Health)) *health {
	h := &health{publish: publish, direct: s.Direct, speech: map[speech.Language]error{}, published: sdk.Health{Status: sdk.Up}}
	for _, t := range s.trunks() {
		h.trunks = append(h.trunks, trunkHealth{name: t.Trunk.String()})
	}
	return h
}

func (h *health) setTrunk(trunk int, failure *ua.Failure) {
	h.update(func() {
		t := &h.trunks[trunk]
		if t.checked = failure; failure == nil {
			t.called, t.answersChecks = nil, true
		}
	})
}

func (h *health) noteCall(trunk int, failure *ua.Failure) {
	if trunk == direct {
		return
	}
	// A refusal may concern one number, and a lack of ports is our own fault.
	if !failure.Unreachable() || failure.Status != 0 || errors.As(failure.Err, new(noPort)) {
		failure = nil
	}
	h.update(func() { h.trunks[trunk].called = failure })
}

// setSpeech records whether a language can be spoken. The empty language stands
// for the command itself, which any success shows to be there.
func (h *health) setSpeech(l speech.Language, fault error) {
	h.update(func() {
		if h.speech[l.Primary()] = fault; fault == nil {
			delete(h.speech, l.Primary())
		}
		if l != "" {
			delete(h.speech, "")
		}
	})
}

// bestFirst moves failing trunks to the end. None is left out, as a trunk that
// ignores probes or refuses a registration may still carry a call.
func (h *health) bestFirst(routes []route) []route {
	h.mu.Lock()
	defer h.mu.Unlock()
	doubt := func(r route) (level int) {
		if r.trunk != direct && h.trunks[r.trunk].checked != nil {
			level++
		}
		if r.trunk != direct && h.trunks[r.trunk].called != nil {
			level += 2
		}
		return level
	}
	slices.SortStableFunc(routes, func(a, b route) int { return doubt(a) - doubt(b) })
	return routes
}

func (h *health) update(change func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	change()
	now := h.sum()
	if h.ratings != nil {
		now.Quality = new(h.ratings.mean(time.Now()))
	}
	if !reflect.DeepEqual(now, h.published) {
		h.published = now
		h.publish(now)
	}
}

// sum says Down only when no call could succeed and a check will show recovery,
// because a channel that is down gets no attempts.
func (h *health) sum() sdk.Health {
	var faults []string
	down := !h.direct
	for _, t := range h.trunks {
		down = down && t.answersChecks && t.checked.Unreachable()
		switch failure := cmp.Or(t.checked, t.called); {
		case failure.Unreachable():
			faults = append(faults, fmt.Sprintf("trunk %s is not responding (%v); check its address and the network", t.name, failure))
		case failure != nil:
			faults = append(faults, fmt.Sprintf("trunk %s refuses to register us (%v); check username and password", t.name, failure))
		}
	}
	for _, l := range slices.Sorted(maps.Keys(h.speech)) {
		faults = append(faults, h.speech[l].Error())
	}
	switch detail := strings.Join(slices.Compact(faults), ". "); {
	case down:
		return sdk.Health{Status: sdk.Down, Detail: detail}
	case faults != nil:
		return sdk.Health{Status: sdk.Degraded, Detail: detail}
	}
	return sdk.Health{Status: sdk.Up}
}

package smpp

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/concat"
	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/sdk"
)

// host is what the channel needs of [sdk.Host].
type host interface {
	concat.Host
	Report(ctx context.Context, report sdk.Report) error
	SetHealth(health sdk.Health)
	Log() hclog.Logger
}

type dialer func(ctx context.Context, address string) (net.Conn, error)

type channel struct {
	settings
	host  host
	dial  dialer
	ids   *ledger
	inbox *inbox
	brake brake
	queue queueJudge
	// free holds the places in every connection's window that no message has.
	free chan *slot
	// sets numbers long messages.
	sets atomic.Uint32

	life    context.Context
	end     context.CancelCauseFunc
	running sync.WaitGroup

	mu    sync.Mutex
	links []*link
	// cutOff ends when the last connection that sends has failed.
	cutOff    context.Context
	setCutOff context.CancelFunc
}

func open(ctx context.Context, h host, s settings, dial dialer) *channel {
	c := &channel{settings: s, host: h, dial: dial, free: make(chan *slot, s.Connections*s.Window)}
	c.life, c.end = context.WithCancelCause(ctx)
	c.cutOff, c.setCutOff = context.WithCancel(c.life)
	c.sets.Store(rand.Uint32())
	c.ids = newLedger(h, s)
	c.inbox = newInbox(h, c.ids, s.PartsTimeout)
	for i := range s.Connections {
		for _, bind := range s.binds() {
			c.links = append(c.links, newLink(c, bind, i))
		}
	}
	// Not Down, which would send the first alerts on to their next path.
	h.SetHealth(sdk.Health{Status: sdk.Degraded, Detail: "binding"})
	for _, l := range c.links {
		c.running.Go(l.keep)
	}
	c.running.Go(func() { c.inbox.tidy(c.life) })
	return c
}

func (c *channel) Close() error {
	c.end(sdk.Closing)
	c.running.Wait()
	c.inbox.storing.Wait()
	return nil
}

// note records that a link is bound, has failed, or is binding, and tells the gateway.
func (c *channel) note(changed *link, isBound bool, trouble error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	changed.bound, changed.trouble = isBound, trouble
	bound, maySend := 0, false
	for _, l := range c.links {
		if l.bound {
			bound++
		}
		maySend = maySend || l.bind != pdu.BindReceiver && l.trouble == nil
		trouble = cmp.Or(trouble, l.trouble)
	}

	health := sdk.Health{Status: sdk.Degraded, Detail: "binding"}
	switch {
	case !maySend:
		health = sdk.Health{Status: sdk.Down, Detail: c.links[0].trouble.Error()}
	case trouble != nil:
		health.Detail = fmt.Sprintf("%d of %d connections are bound: %v", bound, len(c.links), trouble)
	case bound == len(c.links):
		health = sdk.Health{Status: sdk.Up}
	}
	c.host.SetHealth(health)
	if !maySend {
		c.setCutOff()
	} else if c.cutOff.Err() != nil {
		c.cutOff, c.setCutOff = context.WithCancel(c.life)
	}
}

// takeSlot waits for a place in the window of a bound connection.
func (c *channel) takeSlot(ctx context.Context) (*slot, error) {
	for {
		var s *slot
		select {
		case s = <-c.free:
		default:
			c.mu.Lock()
			cutOff := c.cutOff
			c.mu.Unlock()
			select {
			case s = <-c.free:
			case <-ctx.Done():
				return nil, sdk.Retryable("the SMS did not leave: %w", context.Cause(ctx))
			case <-cutOff.Done():
				return nil, errUnbound
			}
		}
		if s.link.ready(s) {
			return s, nil
		}
	}
}

package gsm

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/gsm/internal/at"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/concat"
	"github.com/hayagane/hayagane/sdk"
)

// recheck is the longest wait for another look while anything is wrong.
const recheck = 2 * time.Second

// host is what the channel needs of [sdk.Host].
type host interface {
	concat.Host
	Report(ctx context.Context, report sdk.Report) error
	SetHealth(health sdk.Health)
	Log() hclog.Logger
}

type dialer func(context.Context) (io.ReadWriteCloser, error)

// A channel has one goroutine that keeps the modem open, watches its health and
// empties its storage. Send runs beside it, and the two take turns command by
// command; see also [channel.giveWay].
type channel struct {
	settings
	host    host
	stop    func()
	stopped chan struct{}

	// ready is the modem while it can send, and otherwise nil.
	ready atomic.Pointer[at.Conn]
	// doubt asks for a check of the modem ahead of time.
	doubt chan struct{}
	// idle can be received from while the channel's goroutine has nothing to do.
	idle chan struct{}
	// submitted is when the modem last finished with an outbound SMS.
	submitted atomic.Pointer[time.Time]
	// sets counts long messages, to give each a name.
	sets atomic.Uint32

	// These belong to the channel's goroutine.
	inbox  *inbox
	pin    *pinGuard
	health sdk.Health
}

func open(ctx context.Context, h host, s settings, dial dialer) *channel {
	c := &channel{
		settings: s,
		host:     h,
		stopped:  make(chan struct{}),
		doubt:    make(chan struct{}, 1),
		idle:     make(chan struct{}),
		inbox:    newInbox(h, s.PartsTimeout),
		pin:      &pinGuard{host: h, pin: string(s.SIMPIN)},
	}
	c.sets.Store(rand.Uint32()) // A handset may still hold parts from before a restart.
	c.down(fmt.Errorf("opening %s", s.Device))
	ctx, c.stop = context.WithCancel(ctx)
	go c.run(ctx, dial)
	return c
}

func (c *channel) Close() error {
	c.stop()
	<-c.stopped
	return nil
}

func (c *channel) run(ctx context.Context, dial dialer) {
	defer close(c.stopped)
	for {
		c.connect(ctx, dial)
		if !clock.Pause(ctx, min(c.Poll, recheck)) {
			return
		}
		c.inbox.drainOffline(ctx)
	}
}

// connect serves one connection to its end, which it reports.
func (c *channel) connect(ctx context.Context, dial dialer) {
	lost := func(format string, err error) {
		if ctx.Err() == nil {
			c.down(fmt.Errorf(format, c.Device, err))
		}
	}
	port, err := dial(ctx)
	if err != nil {
		lost("cannot open %s: %w; check device, the cable and this user's right to the port", err)
		return
	}
	modem, err := at.Open(ctx, port, at.Options{Timeout: c.Timeout, SubmitTimeout: c.SendTimeout, Notify: c.inbox.notify})
	if err != nil {
		lost("%s: %w; check the modem's power, baud, and that this is its AT port", err)
		return
	}
	defer modem.Close()
	for modem.Err() == nil {
		c.tend(ctx, modem)
	}
	lost("lost the modem at %s: %w; check its cable and power", modem.Err())
}

// tend checks the modem once, then takes in what arrives until the next check.
func (c *channel) tend(ctx context.Context, modem *at.Conn) {
	checked := time.Now()
	state, err := c.check(ctx, modem)
	if err != nil {
		if modem.Err() == nil {
			c.down(fmt.Errorf("%s: %w", c.Device, err))
			c.rest(modem, time.Now(), nil)
			c.inbox.drainOffline(ctx)
		}
		return
	}
	c.publish(modem, state)
	sweepErr := c.inbox.sweep(ctx, modem)
	for {
		if c.inbox.drain(ctx, modem, sweepErr); modem.Err() != nil {
			return
		}
		c.publish(modem, state)
		if !c.rest(modem, checked, c.inbox.news) {
			return
		}
	}
}

// rest waits for news, or returns false when it is time for a check.
func (c *channel) rest(modem *at.Conn, checked time.Time, news <-chan struct{}) bool {
	interval := c.Poll
	if c.health.Status == sdk.Down || c.inbox.trouble != nil {
		interval = min(interval, recheck)
	}
	for due := time.After(interval - time.Since(checked)); ; {
		idle := c.idle
		if len(news) > 0 {
			idle = nil
		}
		select {
		case idle <- struct{}{}:
			continue
		case <-news:
			return true
		case <-due:
		case <-c.doubt:
		case <-modem.Done():
		}
		return false
	}
}

// check sets the modem up anew each time: it can restart behind an open port,
// and it stops sending reports by itself when one goes unacknowledged.
func (c *channel) check(ctx context.Context, modem *at.Conn) (state modemState, err error) {
	if state.model, err = modem.Greet(ctx); err != nil {
		return state, err
	}
	if err := c.pin.unlock(ctx, modem); err != nil {
		return state, err
	}
	reports, err := modem.SetUpMessaging(ctx, c.StatusReports)
	if err != nil {
		return state, fmt.Errorf("cannot select PDU mode: %w", err)
	}
	state.lacksReports = c.StatusReports && !reports
	err = state.survey(ctx, modem, c.SMSC)
	return state, err
}

func (c *channel) publish(modem *at.Conn, state modemState) {
	c.setHealth(modem, state.health(c.inbox.trouble))
}

func (c *channel) down(why error) {
	c.setHealth(nil, sdk.Health{Status: sdk.Down, Detail: why.Error()})
}

func (c *channel) setHealth(modem *at.Conn, health sdk.Health) {
	if health.Status == sdk.Down {
		modem = nil
	}
	c.ready.Store(modem)
	if health.Status != c.health.Status || health.Detail != c.health.Detail { // Detail has the signal.
		c.health = health
		c.host.SetHealth(health)
	}
}

// nudge wakes whoever waits on a channel of capacity one.
func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

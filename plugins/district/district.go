// Package district is the centre's end of district radio: it sends broadcasts ahead
// to stations on a slow downlink, and keeps the list of how each station stands. With
// a transmitter attached to the gateway, it airs them itself instead.
//
// A broadcast is on disk before its attempts end, and is sent, cancelled and reported
// on across restarts. The decisions are package protocol's; the station is in package
// station. Start at [Plugin].
package district

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/district/internal/bearer"
	"github.com/hayagane/hayagane/plugins/district/internal/protocol"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/transfer"
	"github.com/hayagane/hayagane/sdk"
)

// Plugin returns the district plugin.
func Plugin() sdk.Plugin { return sdk.Define("district", open) }

// bookKey names the channel's state in the gateway's store, which holds the centre's secret.
const bookKey = "book"

// glance is how often the time is looked at while nothing happens.
const glance = 250 * time.Millisecond

type channel struct {
	settings
	host    *sdk.Host
	config  protocol.CentreConfig
	office  *office
	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	// toSend and toTell say that there may be something new for the downlink, and for the gateway.
	toSend, toTell chan struct{}

	mu         sync.Mutex
	centre     *protocol.Centre
	gatherings map[string]*gathering
	// Either fault degrades the channel. It is down once no station can be reached.
	downlinkFault, networkFault error
}

func open(ctx context.Context, host *sdk.Host, s settings) (sdk.Channel, error) {
	if s.Radio != nil {
		return air.Channel(ctx, host, *s.Radio, s.Speech)
	}
	c := &channel{settings: s, host: host, toSend: make(chan struct{}, 1), toTell: make(chan struct{}, 1), gatherings: map[string]*gathering{}}
	c.life, c.stop = context.WithCancel(ctx)
	c.office = &office{ctx: c.life, host: host, dir: s.Spool}
	if err := c.recall(ctx); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	c.running.Go(func() { c.Downlink.Keep(c.life, c.transmit, c.setFault(&c.downlinkFault)) })
	c.running.Go(func() { c.office.Keep(c.life, s.Listen, c.receive, c.setFault(&c.networkFault)) })
	c.running.Go(c.keepBypassing)
	c.running.Go(c.keepTelling)
	return c, nil
}

func (c *channel) recall(ctx context.Context) error {
	records, err := c.office.open()
	if err != nil {
		return err
	}
	state, err := c.host.Load(ctx, "")
	if err != nil {
		return fmt.Errorf("the centre's key cannot be read from the gateway's store: %w", err)
	}
	c.config = c.centreConfig()
	c.centre, err = protocol.NewCentre(time.Now(), c.config, c.office, state[bookKey], records)
	return err
}

func (c *channel) Close() error {
	c.stop()
	c.running.Wait()
	c.office.release()
	return nil
}

// do changes the centre.
func (c *channel) do(change func(now time.Time) error) error {
	defer clock.Poke(c.toSend)
	defer clock.Poke(c.toTell)
	c.mu.Lock()
	defer c.mu.Unlock()
	return change(time.Now())
}

// look is for what gives the downlink and the gateway nothing new.
func look[T any](c *channel, read func(now time.Time) T) T {
	c.mu.Lock()
	defer c.mu.Unlock()
	return read(time.Now())
}

// await reports whether the channel is still open after a poke or a glance.
func (c *channel) await(poked <-chan struct{}) bool {
	select {
	case <-poked:
	case <-time.After(glance):
	case <-c.life.Done():
	}
	return c.life.Err() == nil
}

func (c *channel) setFault(fault *error) func(error) {
	return func(err error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		*fault = err
		clock.Poke(c.toTell)
	}
}

// transmit rests after each packet rather than before, so that it picks the next at the last moment.
func (c *channel) transmit(line bearer.Line) error {
	pacer := transfer.NewPacer(c.config.BitsPerSecond)
	for c.life.Err() == nil {
		packet := look(c, c.centre.Next)
		if packet == nil {
			c.await(c.toSend)
			continue
		}
		size, err := line.Send(packet)
		if err != nil {
			return err
		}
		pacer.Take(time.Now(), size)
		if rest := pacer.Take(time.Now(), 0); rest > 0 {
			clock.Pause(c.life, rest)
		}
	}
	return nil
}

func (c *channel) keepBypassing() {
	for clock.Pause(c.life, glance) {
		c.mu.Lock()
		c.centre.Bypass(time.Now(), c.downlinkFault != nil)
		c.mu.Unlock()
	}
}

func (c *channel) receive(packet []byte, from netip.AddrPort) {
	use := look(c, func(now time.Time) *protocol.LocalUse { return c.centre.Receive(now, packet, from) })
	clock.Poke(c.toSend)
	clock.Poke(c.toTell)
	if use != nil && c.logUse(c.life, use) == nil {
		c.office.Send(from, use.Ack)
	}
}

func (c *channel) logUse(ctx context.Context, use *protocol.LocalUse) error {
	return c.host.Receive(ctx, sdk.Message{ID: use.ID, From: use.Station, Text: "Local broadcast " + use.Words, Sent: use.At})
}

// classify steers the gateway by whether trying again could help.
func classify(err error) error {
	if _, isRefusal := errors.AsType[protocol.Refusal](err); isRefusal {
		return sdk.Permanent("%w", err)
	} else if err != nil {
		return sdk.Retryable("%w", err)
	}
	return nil
}

package air

import (
	"bytes"
	"context"
	"io"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/sdk"
)

const healthPoll = time.Second

// Capabilities are those of [Channel]. It takes several attempts at once, so that
// the transmitter's own rules say which interrupts which.
func Capabilities() sdk.Capabilities {
	return sdk.Capabilities{Audio: true, Highest: sdk.Sent, Concurrency: 4, MaxText: 5000}
}

type channel struct {
	*Transmitter
	host  *sdk.Host
	voice speech.Settings
	// flights holds a *flight for each attempt's ID.
	flights sync.Map
}

// A flight is an attempt that is with the transmitter.
type flight struct {
	started chan struct{}
	ended   chan Event
}

// Channel airs a gateway's alerts on a radio attached to it. An attempt's address
// names the selective call.
func Channel(ctx context.Context, host *sdk.Host, s Settings, voice speech.Settings) (sdk.Channel, error) {
	c := &channel{host: host, voice: voice}
	var err error
	if c.Transmitter, err = Open(s, ".", host.Log(), c.observe); err != nil {
		return nil, err
	}
	go c.reportHealth(ctx)
	return c, nil
}

func (c *channel) Send(ctx context.Context, attempt sdk.Attempt) (sdk.Result, error) {
	if _, err := c.settings.call(attempt.Address); err != nil {
		return sdk.Result{}, sdk.Permanent("%w", err)
	}
	sound, substitution, err := c.prepare(ctx, attempt)
	if err != nil {
		return sdk.Result{}, err
	}
	f, pcm := &flight{started: make(chan struct{}, 1), ended: make(chan Event, 1)}, PCM(sound)
	c.flights.Store(attempt.ID, f)
	defer c.flights.Delete(attempt.ID)
	c.Queue(Item{
		ID: attempt.ID, Priority: attempt.Priority, Drill: attempt.Drill, Latest: attempt.Expires,
		Call: attempt.Address, Lasts: audio.Duration(len(sound)),
		Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(pcm)), nil },
	})
	var end Event
	select {
	case end = <-f.ended:
	case <-ctx.Done():
		c.Cancel(attempt.ID)
		end.Detail = context.Cause(ctx).Error()
	}
	switch {
	case end.Kind == Played:
		return sdk.Result{Receipt: sdk.Sent, Detail: substitution}, nil
	case len(f.started) > 0:
		return sdk.Result{}, sdk.Uncertain("cut off on air: %s", end.Detail)
	default:
		return sdk.Result{}, sdk.Retryable("not aired: %s", end.Detail)
	}
}

func (c *channel) prepare(ctx context.Context, attempt sdk.Attempt) (sound []int16, substitution string, err error) {
	a := speech.Announcement{Text: attempt.Text, Language: speech.ParseLanguage(attempt.Language, speech.English), Drill: attempt.Drill}
	if attempt.Audio != nil {
		if a.Recording, err = c.host.Media(ctx, *attempt.Audio); err != nil {
			return nil, "", sdk.Retryable("not aired, as the recording could not be fetched: %w", err)
		}
	}
	if sound, substitution, err = c.voice.Announce(ctx, a); err != nil {
		return nil, "", sdk.Retryable("not aired: %w", err)
	}
	return sound, substitution, nil
}

func (c *channel) observe(event Event) {
	found, isWanted := c.flights.Load(event.ID)
	switch {
	case !isWanted, event.Kind == Interrupted:
	case event.Kind == Started:
		clock.Poke(found.(*flight).started)
	default:
		select {
		case found.(*flight).ended <- event:
		default:
		}
	}
}

func (c *channel) reportHealth(ctx context.Context) {
	for last := (sdk.Health{Status: sdk.Up}); clock.Pause(ctx, healthPoll); {
		if health := c.health(); health != last {
			c.host.SetHealth(health)
			last = health
		}
	}
}

func (t *Transmitter) health() sdk.Health {
	fault := t.Fault()
	switch isReady, _ := t.key(); {
	case fault == "":
		return sdk.Health{Status: sdk.Up}
	case isReady:
		return sdk.Health{Status: sdk.Degraded, Detail: fault}
	default:
		return sdk.Health{Status: sdk.Down, Detail: fault}
	}
}

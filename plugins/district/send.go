package district

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/protocol"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// gatherTime lets an alert's other attempts arrive, while its sound is being made.
	gatherTime = 50 * time.Millisecond
	// announcePoll is how often an attempt looks whether its manifest has left.
	announcePoll = 20 * time.Millisecond
)

// A gathering is the attempts that one broadcast is to serve. The channel's mutex guards it.
type gathering struct {
	attempt   sdk.Attempt
	began     time.Time
	addresses []string
	done      chan struct{}

	number       int
	substitution string
	err          error
}

// keyOf tells apart the versions of an alert, such as its languages.
func keyOf(a sdk.Attempt) string {
	content := fmt.Appendf(nil, "%q %q %q", a.AlertID, a.Language, a.Text)
	if a.Audio != nil {
		content = append(content, a.Audio.SHA256...)
	}
	return fmt.Sprintf("%x", wire.Sum(content))
}

// Send gives [sdk.Sent] once the broadcast is on disk and its manifest has left. The rest comes as late receipts.
func (c *channel) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	g, err := c.join(a)
	if err != nil {
		return sdk.Result{}, classify(err)
	}
	select {
	case <-g.done:
	case <-ctx.Done():
		if c.leave(g, a.Address) {
			return sdk.Result{}, sdk.Retryable("not sent: %w", context.Cause(ctx))
		}
	}
	if g.err != nil {
		return sdk.Result{}, classify(g.err)
	}
	result := sdk.Result{References: []string{reference(g.number, a.Address)}}
	a.Progress(result)
	for !look(c, func(time.Time) bool { return c.centre.IsAnnounced(g.number) }) {
		if !clock.Pause(ctx, announcePoll) {
			return result, sdk.Uncertain("broadcast %d is waiting for the downlink: %w", g.number, context.Cause(ctx))
		}
	}
	result.Receipt, result.Detail = sdk.Sent, strings.TrimSuffix(fmt.Sprint("broadcast ", g.number, "; ", g.substitution), "; ")
	return result, nil
}

func (c *channel) join(a sdk.Attempt) (*gathering, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, err := c.centre.Resolve(a.Address); err != nil {
		return nil, err
	}
	key := keyOf(a)
	g := c.gatherings[key]
	if g == nil {
		g = &gathering{attempt: a, began: time.Now(), done: make(chan struct{})}
		c.gatherings[key] = g
		c.running.Go(func() { c.issue(key, g) })
	}
	g.addresses = append(g.addresses, a.Address)
	return g, nil
}

// leave reports whether it was in time.
func (c *channel) leave(g *gathering, address string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-g.done:
		return false
	default:
		if i := slices.Index(g.addresses, address); i >= 0 {
			g.addresses = slices.Delete(g.addresses, i, i+1)
		}
		return true
	}
}

// issue makes no second broadcast for an attempt that is late, or is repeated after a crash.
func (c *channel) issue(key string, g *gathering) {
	order, err := protocol.Order{}, error(nil)
	if look(c, func(now time.Time) int { return c.centre.Find(now, key) }) == 0 {
		order, g.substitution, err = c.spool(key, g.attempt)
	}
	clock.Pause(c.life, gatherTime-time.Since(g.began))

	_ = c.do(func(now time.Time) error {
		defer close(g.done)
		delete(c.gatherings, key)
		switch known := c.centre.Find(now, key); {
		case err != nil:
		case len(g.addresses) == 0, known == 0 && order.Number == 0:
			err = errors.New("it was withdrawn before it could be sent")
		case known != 0:
			g.number, err = known, c.centre.Extend(now, known, g.addresses)
		default:
			order.Addresses, order.Asked = g.addresses, g.began
			g.number, err = order.Number, c.centre.Issue(now, order)
		}
		if g.err = err; err != nil && order.Number != 0 {
			c.office.RemoveFile(order.Number)
		}
		return nil // Each attempt takes it from the gathering.
	})
}

// spool puts an alert's parts on disk under a new number.
func (c *channel) spool(key string, a sdk.Attempt) (order protocol.Order, substitution string, err error) {
	language := speech.ParseLanguage(a.Language, speech.English)
	order = protocol.Order{Alert: a.AlertID, Key: key, Priority: a.Priority, Drill: a.Drill, Start: a.Start, Expires: a.Expires}
	content := []byte(a.Text)
	if c.SpeakAt == "stations" && a.Audio == nil && len(content) > 0 {
		order.Format, order.Language = wire.Text, wire.Clip(string(language), wire.MaxLanguage)
	} else if content, order.Format, substitution, err = c.render(a, language); err != nil {
		return order, "", err
	}
	var file []byte
	order.Tree, file = parts.Build(content, c.config.PartSize)
	c.mu.Lock()
	order.Number, err = c.centre.NextNumber()
	c.mu.Unlock()
	if err == nil {
		err = c.office.write(order.Number, partsSuffix, file)
	}
	return order, substitution, err
}

// render makes the very samples that every station will air.
func (c *channel) render(a sdk.Attempt, language speech.Language) (content []byte, format wire.Format, substitution string, err error) {
	announcement := speech.Announcement{Text: a.Text, Language: language, Drill: a.Drill}
	if a.Audio != nil {
		if announcement.Recording, err = c.host.Media(c.life, *a.Audio); err != nil {
			return nil, 0, "", fmt.Errorf("the recording could not be fetched: %w", err)
		}
	}
	sound, substitution, err := c.Speech.Announce(c.life, announcement)
	if c.Coding == "pcm" && 2*len(sound) <= wire.MaxContent {
		content, format = air.PCM(sound), wire.PCM
	} else {
		content, format = audio.MuLaw.Encode(nil, sound), wire.MuLaw
	}
	if err == nil && (len(content) == 0 || len(content) > wire.MaxContent) {
		err = fmt.Errorf("its sound has %d bytes; a broadcast may have from 1 to %d", len(content), wire.MaxContent)
	}
	return content, format, substitution, err
}

// Withdraw leaves a broadcast standing for a station that has merely answered on
// another path, since the homes of its district have yet to hear it.
func (c *channel) Withdraw(_ context.Context, w sdk.Withdrawal) error {
	if w.Cause == sdk.DoneElsewhere {
		return nil
	}
	return classify(c.do(func(now time.Time) error {
		for _, g := range c.gatherings {
			if g.attempt.AlertID == w.AlertID {
				g.addresses = slices.DeleteFunc(g.addresses, func(address string) bool { return w.Address == "" || address == w.Address })
			}
		}
		return c.centre.Withdraw(now, w.AlertID, w.Address)
	}))
}

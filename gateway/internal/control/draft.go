package control

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	strict "github.com/hayagane/hayagane/sdk/config"
)

// A draft is an alert that has been planned and not yet stored.
type draft struct {
	*alert.Record
	order    routing.Order
	verdicts []routing.Verdict
	// lacking names the sirens that do not have its signal.
	lacking []string
	// matched are the topics that it was routed by.
	matched []alert.Topic
	// replacing is how the alerts that it replaces are to end.
	replacing delivery.Stop
	// provided is asked in the same transaction, unless the alert is a repeat, and may refuse it.
	provided func(*dispatch.Turn) error
	// alongside is stored in the same transaction.
	alongside func(*dispatch.Turn)
}

func (g *Gateway) draft(ctx context.Context, by access.Actor, request alert.Request, kind alert.Kind) (draft, error) {
	c := g.config.Load()
	d, order, err := g.compose(ctx, c, by, request)
	if err != nil {
		return d, err
	}
	d.Kind = kind
	if err = g.route(c, &d, order); err == nil {
		d.review(c, by)
	}
	return d, err
}

// compose turns a request into an alert that has no plan yet.
func (g *Gateway) compose(ctx context.Context, c *config.Config, by access.Actor, given alert.Request) (draft, routing.Order, error) {
	request, err := given.Resolve(c.Templates)
	if err != nil {
		return draft{}, routing.Order{}, invalid(err)
	}
	order := routing.Order{To: request.To, Policy: request.Policy, Priority: request.Priority, Signal: request.Signal}
	moment := now()
	a, err := request.Alert(moment, c.Defaults())
	if err != nil {
		return draft{}, order, invalid(err)
	}
	if a.Topics[0].Area, err = c.Router.ReadArea(request.Area); err != nil {
		return draft{}, order, invalid(strict.Below(err, "area"))
	}
	if a.Texts[0].Audio, err = g.findMedia(ctx, "audio", request.Audio); err != nil {
		return draft{}, order, err
	}
	if a.Image, err = g.findMedia(ctx, "image", request.Image); err != nil {
		return draft{}, order, err
	}
	a.Sender, a.Audible = by.Name, a.Drill && request.Arming != "" // Send checks the arming.
	a.Scheduled = by.Automatic && request.Start != ""
	var digest string
	if a.ID == "" { // Nothing can repeat it.
		a.ID = NewID()
	} else {
		digest = digestOf(given)
	}
	d := draft{Record: &alert.Record{Alert: a, Digest: digest, By: by.Name, Own: true, Incident: a.ID}}
	if !moment.Before(a.Expires) {
		d.Unsent = &alert.Unsent{State: alert.Expired, Reason: "it had expired when it arrived"}
	}
	return d, order, nil
}

// NewID returns an id for an alert that has none. Ids rise with time, so that a burst of
// them touches few pages of the store's index.
func NewID() string {
	const letters = "abcdefghijklmnopqrstuvwxyz234567"
	id := time.Now().UTC().AppendFormat(make([]byte, 0, 28), "20060102-150405.000")
	id[len(id)-4] = '-'
	for random := rand.Uint64(); len(id) < cap(id); random /= 32 {
		id = append(id, letters[random%32])
	}
	return string(id)
}

// route gives a draft its waves, unless it is not to be sent anyway.
func (g *Gateway) route(c *config.Config, d *draft, order routing.Order) error {
	plan, err := c.Router.Plan(d.Alert, order, g.people.Load(), &g.register)
	if err != nil {
		return invalid(err)
	}
	d.order, d.lacking = order, g.centre.Load().Address(d.Alert, &plan)
	d.Priority, d.verdicts, d.matched = plan.Priority, plan.Verdicts, plan.Topics
	if d.Unsent == nil {
		d.Waves, d.Unsent, d.Warnings = plan.Waves, plan.Unsent, append(d.Warnings, plan.Warnings...)
	}
	return nil
}

// review holds a finished draft for approval if it needs that, and warns of
// texts that a channel will cut.
func (d *draft) review(c *config.Config, by access.Actor) {
	rule, total := c.Approval, d.First(len(d.Waves))-1
	d.Status.Held = total > 0 && !by.Automatic && !slices.Contains(rule.Except, by.Name) &&
		(rule.AboveRecipients != nil && total > *rule.AboveRecipients || rule.FromPriority != nil && d.Priority >= *rule.FromPriority)

	for _, text := range d.Texts {
		if short := dispatch.NoticeText(text.Body); short != text.Body && d.isFor(func(r delivery.Recipient) bool { return r.Device != 0 && !r.Siren }) {
			d.Warnings = append(d.Warnings, fmt.Sprintf("emergency terminals get only %q; put what to do first, or give a code that they have words for", short))
		}
	}
	for channel, caps := range c.Router.Channels {
		tooLong := func(text alert.Text) bool {
			_, shortened := d.Compose(c.Phrases, alert.Wording{Language: text.Language, MaxText: caps.MaxText, ReplyCode: "0000"})
			return shortened
		}
		if caps.MaxText > 0 && slices.ContainsFunc(d.Texts, tooLong) && d.uses(channel) {
			d.Warnings = append(d.Warnings, fmt.Sprintf("%s carries %d characters, so the end of the text is cut there", channel, caps.MaxText))
		}
	}
}

func (d *draft) uses(channel string) bool {
	return d.isFor(func(r delivery.Recipient) bool {
		return slices.ContainsFunc(r.Ways, func(way delivery.Way) bool { return way.Channel == channel })
	})
}

func (d *draft) isFor(some func(delivery.Recipient) bool) bool {
	return slices.ContainsFunc(d.Waves, func(wave alert.Wave) bool { return slices.ContainsFunc(wave.Recipients, some) })
}

package mail

import (
	"context"
	netmail "net/mail"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/mail/internal/letter"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// probeEvery finds a changed password before an emergency does.
	probeEvery   = 15 * time.Minute
	largestImage = 5 << 20
)

// An outbox is the sending direction.
type outbox struct {
	account
	// doubted has the server probed now.
	doubted bell
	spares  *spares
}

func newOutbox(ctx context.Context, a account, running *sync.WaitGroup) *outbox {
	return &outbox{account: a, doubted: newBell(), spares: &spares{closing: ctx.Done(), running: running}}
}

func (o *outbox) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	to, err := letter.Address(a.Address)
	if err != nil {
		return sdk.Result{}, sdk.Permanent("%w", err)
	}
	draft := letter.Draft{
		From: netmail.Address(o.From), To: to, DeliveryID: a.DeliveryID, Text: a.Text,
		Language: a.Language, Priority: a.Priority, Image: o.image(ctx, a.Image),
	}
	s, err := o.begin(ctx)
	if err != nil {
		if ctx.Err() != nil {
			return sdk.Result{}, sdk.Retryable("the mail was not sent: %w", context.Cause(ctx))
		}
		// Not permanent even after a 5xx: the fault is the account's, and can be mended.
		o.doubted.ring()
		return sdk.Result{}, sdk.Retryable("%w", err)
	}
	raw := draft.Write(time.Now())
	if draft.Image != nil && !s.takes(len(raw)) {
		draft.Image = nil
		raw = draft.Write(time.Now())
	}
	if err := s.finish(ctx, to, raw); err != nil {
		s.line.Close()
		return sdk.Result{}, err
	}
	o.spares.keep(s)

	result := sdk.Result{Receipt: sdk.Sent, Detail: "accepted by " + o.SMTP.host, References: []string{draft.MessageID()}}
	if a.Image != nil && draft.Image == nil {
		result.Detail += ", without the image, which was too large or unreadable"
	}
	return result, nil
}

// image returns nil rather than let a picture hold up the words.
func (o *outbox) image(ctx context.Context, media *sdk.Media) []byte {
	if media == nil || media.Size > largestImage {
		return nil
	}
	content, err := o.host.Media(ctx, *media)
	if err != nil {
		o.host.Log().Warn("sending without the image", "error", err)
	}
	return content
}

// begin opens a mail transaction, on a spare connection if one still works.
func (o *outbox) begin(ctx context.Context) (*submission, error) {
	if s := o.spares.take(); s != nil && s.begin(ctx, o.From.Address) == nil {
		return s, nil
	}
	s, err := o.dialSMTP(ctx)
	if err != nil {
		return nil, err
	}
	return s, s.begin(ctx, o.From.Address)
}

// watch keeps the health of this direction, by going as far as naming the sender.
func (o *outbox) watch(ctx context.Context) {
	for failures := 0; ; {
		s, err := o.begin(ctx)
		pause := probeEvery
		if o.Metered {
			pause = 24 * time.Hour
		}
		if err == nil {
			s.quit()
			failures = 0
		} else {
			failures++
			pause = o.backoff(failures)
		}
		if ctx.Err() != nil {
			return
		}
		o.health.setSending(err)
		if !o.doubted.await(ctx, pause) {
			return
		}
	}
}

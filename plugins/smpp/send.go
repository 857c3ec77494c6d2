package smpp

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/userdata"
	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sms"
)

// preemptGrace is how long a message that has begun to leave may take to finish after
// it is pre-empted. Giving up would free no place in the window, and cause a repeat.
const preemptGrace = 5 * time.Second

// errUnbound costs no retry, as it would not have if the gateway had known sooner.
var errUnbound = sdk.Throttled(0, "the SMS did not leave, as no connection to the SMSC is bound")

func (c *channel) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	to, isNumber := readNumber(a.Address)
	if !isNumber {
		return sdk.Result{}, sdk.Permanent("%.40q is not a phone number; write it like +447700900123", a.Address)
	}
	if length := utf8.RuneCountInString(a.Text); length > c.MaxLength {
		return sdk.Result{}, sdk.Permanent("the text has %d characters; shorten it to %d or raise max_length", length, c.MaxLength)
	}
	m, parts := c.compose(to, a)
	result := sdk.Result{Receipt: sdk.Sent, Detail: "1 SMS"}
	if len(parts) > 1 {
		result.Detail = strconv.Itoa(len(parts)) + " SMS"
	}
	t := transfer{channel: c, ctx: ctx}
	defer t.finish()
	for sent, part := range parts {
		m.Data = part
		reference, err := t.submit(&m, submission{a.DeliveryID, a.Address, sent})
		if err != nil && sent > 0 { // No references: receipts for the first parts must not prove the whole.
			return sdk.Result{}, sdk.Uncertain("only %d of %d parts are known to have left: %v", sent, len(parts), err)
		} else if err != nil {
			return sdk.Result{}, err
		}
		if m.WantsReceipt {
			result.References = append(result.References, reference)
		}
	}
	if slices.Contains(result.References, "") || len(slices.Compact(result.References)) < len(result.References) {
		result.References, result.Detail = nil, result.Detail+", without ids for receipts to name"
	}
	return result, nil
}

// compose returns a message without its data, and the data of each submit_sm.
func (c *channel) compose(to pdu.Address, a sdk.Attempt) (pdu.Message, [][]byte) {
	coding, parts := sms.Split(a.Text)
	m := pdu.Message{
		ServiceType: c.ServiceType, From: c.source(), To: to,
		WantsReceipt: c.wantsReceipts(), DataCoding: pdu.DataCodingOf(coding),
	}
	switch { // A phone that comes back late must not get a stale alert.
	case a.Expires.IsZero():
	case c.Validity == "absolute":
		m.Validity = pdu.AbsoluteTime(a.Expires.Add(time.Second - 1))
	case c.Validity == "relative":
		m.Validity = pdu.RelativeTime(time.Until(a.Expires) + time.Second - 1)
	}
	switch {
	case len(parts) == 1:
	case c.LongMessages == "payload":
		m.InPayload, parts = true, [][]byte{bytes.Join(parts, nil)}
	default:
		m.Class = pdu.ClassHeader
		set := uint16(uint8(c.sets.Add(1)))
		for i, body := range parts {
			parts[i] = append(userdata.Part{Set: set, Number: i + 1, Total: len(parts)}.Header(), body...)
		}
	}
	return m, parts
}

// A transfer sends the parts of one message in order, through one slot if it can.
type transfer struct {
	*channel
	ctx      context.Context
	endGrace context.CancelFunc
	slot     *slot
	// steppedAside is set once it has waited for a full queue.
	steppedAside bool
}

func (t *transfer) finish() {
	if t.slot != nil {
		t.slot.abandon()
	}
	if t.endGrace != nil {
		t.endGrace()
	}
}

// spared reports whether a transfer whose context has ended may go on for a while.
func (t *transfer) spared() bool {
	if t.endGrace != nil || !errors.Is(context.Cause(t.ctx), sdk.Preempted) {
		return false
	}
	t.ctx, t.endGrace = context.WithTimeout(t.life, preemptGrace)
	return true
}

// submit sends one part. Once a message has begun, it sits out any throttling here,
// since another attempt would repeat the parts that have left.
func (t *transfer) submit(m *pdu.Message, which submission) (reference string, err error) {
	for begun := which.part > 0; ; {
		if t.slot == nil {
			if t.slot, err = t.takeSlot(t.ctx); err != nil {
				return "", err
			}
		}
		if t.ctx.Err() != nil && (!begun || !t.spared()) {
			return "", sdk.Retryable("the SMS did not leave: %w", context.Cause(t.ctx))
		}
		if rest := t.brake.left(); rest > 0 && !begun {
			return "", sdk.Throttled(rest, "the SMSC has asked for a rest")
		} else if rest > 0 {
			clock.Pause(t.ctx, rest)
			continue
		}

		t.slot.body, t.slot.to = m.Append(t.slot.body[:0]), subscriberOf(m.To.Value)
		if !t.slot.session.ask(t.slot, pdu.SubmitSM) {
			t.giveUpSlot()
			continue
		}
		a := t.await()
		if a.err == nil {
			t.brake.ease()
			if !t.steppedAside { // Those would also get into a full queue that drains slowly.
				t.queue.taken()
			}
			return a.reference, nil
		}
		if err := t.bear(a.err, which); err != nil {
			return "", err
		}
	}
}

func (t *transfer) giveUpSlot() {
	t.slot.release()
	t.slot = nil
}

// bear returns nil if a part that was not taken is to be submitted again.
func (t *transfer) bear(fault error, which submission) error {
	if errors.Is(fault, pdu.QueueFull) {
		switch t.queue.judge(which, time.Now()) {
		case phoneFull:
			return sdk.Retryable("the SMSC takes other messages, but none for this phone, which may be off: %w", fault)
		case eitherFull: // Given back, it would be first again, and nothing else would be tried.
			t.steppedAside = true
			t.giveUpSlot()
			clock.Pause(t.ctx, longestRest)
			return nil
		case accountFull:
		}
	}
	if err := t.classify(fault); which.part == 0 || !sdk.IsThrottled(err) {
		return err
	}
	return nil
}

func (t *transfer) await() answer {
	for {
		if a, answered := t.slot.await(t.ctx); answered {
			return a
		}
		if !t.spared() {
			return answer{err: context.Cause(t.ctx)}
		}
	}
}

// classify calls only a refused number permanent. All else may be mended, at the
// carrier or in the config, while the alert still stands.
func (c *channel) classify(err error) error {
	status, refused := errors.AsType[pdu.Status](err)
	switch {
	case !refused:
		return sdk.Uncertain("the SMSC did not answer, so the SMS may have left: %w", err)
	case status == pdu.Throttled, status == pdu.QueueFull:
		return sdk.Throttled(c.brake.apply(time.Now()), "the SMSC asked for a rest: %w", err)
	case status == pdu.BadDestination:
		return sdk.Permanent("the SMSC refused the SMS: %w", err)
	default:
		return sdk.Retryable("the SMSC refused the SMS: %w", err)
	}
}

package dispatch

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/inbound"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
)

// lateLife is how long after an alert's expiry a receipt or reply still counts.
const lateLife = 7 * 24 * time.Hour

func referenceScope(channel string) string { return "reference " + channel }

// A reply may come back on another channel than the one that asked for it.
func replyScope(address string) string {
	return "reply " + strings.TrimPrefix(strings.ToLower(address), "mailto:")
}

// AsksForReply reports whether a text on a channel ends by asking for an answer.
func AsksForReply(caps sdk.Capabilities, until sdk.Receipt) bool {
	return caps.Replies && until == sdk.Confirmed && caps.Highest < sdk.Confirmed
}

// replyCode returns a code that means only this path to its address, so that
// someone with two alerts open answers the one they mean. It returns "" if that
// address has nearly every code in use.
func (t *Turn) replyCode(d *working, path int) string {
	const lowest, count, draws = 1000, 9000, 32
	d.Paths = slices.Clone(d.Paths) // The store may have them.
	p := &d.Paths[path]
	for range draws {
		if p.ReplyCode != "" {
			break
		}
		code := strconv.Itoa(lowest + t.engine.random.IntN(count))
		if _, taken := t.ClaimCheck(replyScope(p.Address), code, t.Now); !taken {
			p.ReplyCode = code
			t.PutClaimCheck(store.ClaimCheck{
				Scope: replyScope(p.Address), Name: code, Delivery: d.Key, Path: path, Lapses: d.alert.Expires.Add(lateLife),
			})
		}
	}
	return p.ReplyCode
}

// receive stores an inbound message. An emergency goes to the desk, an answer to
// its delivery, and anything else to the operator.
func (t *Turn) receive(channel string, m sdk.Message) sdk.Reply {
	if t.HasMessage(channel, m.ID) {
		return sdk.Reply{}
	}
	message := store.Message{
		Unread: true, Channel: channel, Received: t.Now, From: t.settings.Canonical(m.From),
		Text: m.Text, Digits: m.Digits, Data: m.Data, Sent: m.Sent, Incomplete: m.Incomplete,
	}
	reply, taken := t.settings.Desk.Receive(t, m, &message)
	if taken && m.Fields[sdk.FieldOnline] != "" { // All that it said is in the device's record.
		return reply
	}
	if !taken && !m.Incomplete && m.Fields[sdk.FieldAutomatic] == "" {
		t.takeAnswer(&message)
	}
	if t.AddMessage(m.ID, &message) && message.Unread {
		t.After(func() {
			t.engine.log.Warn("a message waits for an operator", "channel", channel, "message", message.Seq)
		})
	}
	return reply
}

func (t *Turn) takeAnswer(m *store.Message) {
	answer, isAnswer := inbound.ReadAnswer(m.Text)
	if !isAnswer {
		return
	}
	check, found := t.ClaimCheck(replyScope(m.From), answer.Code, t.Now)
	if !found {
		return
	}
	if d, ok := t.load(check.Delivery); ok {
		m.Answers = DeliveryID(d.alert.ID, d.Key)
		// Someone who has changed their mind needs a person, not a timeline entry.
		m.Unread = answer.Declined && d.Receipt == sdk.Confirmed || !answer.Declined && d.State == delivery.Declined
		t.step(d, delivery.Reply{Path: check.Path, Declined: answer.Declined, Text: m.Text})
	}
}

func (t *Turn) report(c *channel, report sdk.Report) {
	if len(report.Aliases) == 0 && len(t.match(c, report)) == 1 {
		return
	}
	t.AddStray(c.name, store.Stray{Received: t.Now, Report: report})
	q := t.memory.queueOf(c.name)
	q.FirstStray = earliest(q.FirstStray, t.Now)
}

// match returns what each spelling of a report's reference stands for, and applies
// the report if that is one thing.
func (t *Turn) match(c *channel, report sdk.Report) (matches []store.ClaimCheck) {
	for _, spelling := range append([]string{report.Reference}, report.Aliases...) {
		if check, found := t.ClaimCheck(referenceScope(c.name), spelling, t.Now); found && !slices.Contains(matches, check) {
			matches = append(matches, check)
		}
	}
	if len(matches) == 1 {
		report.Reference = matches[0].Name
		t.redeem(c, matches[0], report)
	}
	return matches
}

func (t *Turn) redeem(c *channel, check store.ClaimCheck, report sdk.Report) {
	t.tell(check.Delivery, delivery.Report{Path: check.Path, Report: report})
	// A modem's references come round again after 256 messages, so one that can
	// add nothing more is freed before it can take the next message's report.
	if t.lane(c.name).caps.Highest == sdk.Delivered && (report.Err != nil || report.Receipt == sdk.Delivered) {
		t.DropClaimCheck(check)
	}
}

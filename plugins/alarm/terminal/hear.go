package terminal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/script"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

const (
	keptNotices = 20
	showingTime = time.Minute
)

// A Notice is a message from the centre that the terminal has acted on.
type Notice struct {
	ID       int       `json:"id"`
	Received time.Time `json:"received"`
	Code     int       `json:"code"`
	Text     string    `json:"text,omitempty"`
	Priority int       `json:"priority"`
	Drill    bool      `json:"drill,omitempty"`
	// Answers counts the acknowledgements, to bound what a replay can cost.
	Answers int `json:"answers,omitempty"`
}

// hear takes an envelope, and returns what to say back; the zero envelope for
// nothing. flight is what the same path is sending, or nil.
func (t *terminal) hear(now time.Time, sealed envelope.Sealed, flight *outgoing) (answer envelope.Envelope) {
	authentic := sealed.Device == t.Device && t.Guard.Passes(now, sealed, t.key, envelope.ToDevice)
	inCall := flight != nil && sealed.Form == envelope.Voice
	switch {
	case authentic && sealed.Kind == envelope.Ack:
		if o := t.Outbox.acknowledge(now, sealed.Envelope, sealed.Form); o != nil {
			t.log.Info(t.describe(o)+" was acknowledged", "path", sealed.Form)
		}
		return answer
	case authentic && sealed.Kind == envelope.Repeat:
		if sealed.ID != t.LastRequest {
			t.LastRequest = sealed.ID
			t.Outbox.repeat(now, t.Rule)
		}
	case sealed.Kind == envelope.Notice || !authentic && !inCall:
		return t.hearNotice(now, reconcile.Copy{Envelope: sealed.Envelope, Form: sealed.Form, Whole: sealed.Whole, Authentic: authentic})
	}
	if inCall { // Asked again, or the answer was garbled.
		return flight.Envelope
	}
	return answer
}

func (t *terminal) hearNotice(now time.Time, c reconcile.Copy) (answer envelope.Envelope) {
	err := c.Fresh(now, t.NoticeAge)
	if err == nil && t.Sender.MayHaveForgotten(c.Envelope) {
		err = errors.New("it is older than the notices that are remembered, so it cannot be told from a replay; check the centre's clock")
	}
	if c.Authentic && err != nil {
		t.log.Warn("a notice was refused as stale", "id", c.ID, "cause", err)
		return answer
	}
	d := t.Sender.Offer(now, t.Rule, c)
	switch {
	case t.act(now, d):
		return d.Best.Acknowledgement()
	// Anyone can send a garbled text, so only a call, which is free, asks after one.
	case d.AskAgain && (c.Form == envelope.Voice || d.Best.Authentic):
		return t.envelope(now, envelope.Repeat)
	}
	return answer
}

// act carries out a decision, and reports whether to acknowledge the notice.
func (t *terminal) act(now time.Time, d reconcile.Decision) bool {
	if !d.Best.Authentic || d.Verdict == reconcile.Wait {
		return false
	}
	e := d.Best.Envelope
	if d.Verdict != reconcile.Join {
		t.Notices = append(t.Notices[max(len(t.Notices)-keptNotices+1, 0):], Notice{ID: e.ID, Received: now, Code: e.Code, Priority: e.Priority, Drill: e.Drill})
	}
	at := slices.IndexFunc(t.Notices, func(n Notice) bool { return n.ID == e.ID })
	if at < 0 {
		return false
	}
	// Digits carry no words, so a notice is shown when the first that it has arrive.
	notice := &t.Notices[at]
	if words := cmp.Or(t.Codes[strconv.Itoa(e.Code)], e.Text); notice.Text == "" && (words != "" || e.Code != 0 && d.Verdict != reconcile.Join) {
		notice.Text = words
		t.log.Info("NOTICE", "code", e.Code, "text", words, "drill", e.Drill)
		t.afterSaving = append(t.afterSaving, *notice)
	}
	if notice.Text == "" && notice.Code == 0 { // Nobody has been told anything.
		return false
	}
	notice.Answers++
	return notice.Answers <= mostRepeats
}

// wordsOf is all that on_notice is given to say or show.
func (t *terminal) wordsOf(notice Notice) string {
	words := cmp.Or(notice.Text, fmt.Sprintf("Notice %d.", notice.Code))
	if notice.Drill {
		return t.DrillMark + "\n" + words
	}
	return words
}

// showNotices runs on_notice for each notice in turn. The text goes to its
// standard input, and never into its arguments.
func (t *terminal) showNotices(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case notice := <-t.shown:
			showing, cancel := context.WithTimeout(ctx, showingTime)
			command := script.Program{Words: t.OnNotice, Dir: t.dir}.Command(showing)
			command.Stdin = strings.NewReader(t.wordsOf(notice))
			command.Env = append(os.Environ(),
				fmt.Sprint("NOTICE_CODE=", notice.Code), fmt.Sprint("NOTICE_PRIORITY=", notice.Priority), fmt.Sprint("NOTICE_DRILL=", notice.Drill))
			if err := command.Run(); err != nil {
				t.log.Error("on_notice failed", "cause", err)
			}
			cancel()
		}
	}
}

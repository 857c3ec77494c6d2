package sip

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/sip/internal/media"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// maxRounds is how many frames of one call are handed to the gateway.
	maxRounds = 8
	// firstFrameWait is how long a caller has to show that it is a device.
	firstFrameWait = 4 * time.Second

	// Each of these must outlast the one before, as both ends run this code: the
	// called side stores a frame, the caller waits for its answer, and the called
	// side waits for the caller's repeat.
	storeWait  = 4 * time.Second
	answerWait = 5 * time.Second
	repeatWait = 7 * time.Second
)

// A trade is the frames of one call, going to and fro.
type trade struct {
	*channel
	call  call
	party *party
	// heard counts the far end's frames, and mishaps the frames of either side
	// that were garbled or unanswered.
	heard, mishaps int
}

// send plays a frame. Whatever was heard before its last key cannot be an
// answer to it, and is dropped, however long the echo.
func (t *trade) send(ctx context.Context, frame string) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 2*time.Duration(len(frame))*t.DigitTime+maxHold, errHeld)
	defer cancel()
	stream := t.call.stream
	send := stream.SendTones
	if t.DTMF == "events" || t.DTMF == "auto" && stream.TakesEvents() {
		send = stream.SendEvents
	}
	last := len(frame) - 1
	if err := send(ctx, frame[:last], t.DigitTime); err != nil {
		return err
	}
	for len(stream.Keys()) > 0 {
		<-stream.Keys()
	}
	return send(ctx, frame[last:], t.DigitTime)
}

// listen returns the far end's next frame, if one comes, and the gateway's reply
// once the line is clear for it.
func (t *trade) listen(ctx context.Context, wait time.Duration) (frame, reply string, err error) {
	defer t.call.stream.Hush(ctx)()
	if frame = readFrame(ctx, t.call.stream.Keys(), wait); frame == "" {
		return "", "", nil
	}
	if t.heard++; !frameSyntax().MatchString(frame) {
		t.mishaps++
	}
	if reply, err = t.handOver(frame); reply != "" {
		// The far end may be sending still, and ignores the keys it has just sent.
		awaitQuiet(ctx, t.call.stream.Keys(), media.EchoTime)
	}
	return frame, reply, err
}

// handOver outlives the call, so that hanging up cannot lose a frame.
func (t *trade) handOver(frame string) (string, error) {
	ctx, cancel := context.WithTimeout(t.life, storeWait)
	defer cancel()
	m := t.party.message()
	m.Digits = frame
	reply, err := t.host.Exchange(ctx, m)
	if err != nil {
		t.reporter.report(m)
		return "", err
	}
	if reply.Digits != "" && !frameSyntax().MatchString(reply.Digits) {
		t.host.Log().Error("a reply was not sent", "error", errNotAFrame)
		return "", errNotAFrame
	}
	return reply.Digits, nil
}

var errNotAFrame = errors.New("the digits are not a frame; give *, up to 100 digits and #")

// answer serves a device that has called, until it has no more to say.
func (t *trade) answer(ctx context.Context) {
	for wait := firstFrameWait; t.heard < maxRounds; wait = repeatWait {
		frame, reply, _ := t.listen(ctx, wait) // With no reply, the device repeats its frame.
		if frame == "" {
			return
		}
		if reply == "" {
			continue
		}
		if err := t.send(ctx, reply); err != nil {
			if ctx.Err() == nil {
				t.host.Log().Warn("a reply could not be sent", "to", t.party.from, "error", err)
			}
			return
		}
	}
}

// deliver sends a frame to a device that we have called, and sees the exchange out.
func (t *trade) deliver(ctx context.Context, frame string) (sdk.Result, error) {
	if err := t.begin(ctx, frame); errors.Is(err, media.ErrNoEvents) {
		return sdk.Result{}, sdk.Permanent("answered, but %w; set dtmf to auto or tones", err)
	} else if err != nil {
		return sdk.Result{}, sdk.Uncertain("answered, but the digits did not get through: %w", err)
	}
	for repeated := false; ; {
		heard, reply, err := t.listen(ctx, answerWait)
		detail := "no answer came to the digits, which were sent twice"
		switch {
		case reply != "":
			frame, repeated = reply, false
		case err == nil && frameSyntax().MatchString(heard): // Noise is no sign that they have it.
			return sdk.Result{Receipt: sdk.Delivered, Detail: "the device answered the digits"}, nil
		case ctx.Err() != nil:
			return cutShort(context.Cause(ctx))
		case repeated && err != nil:
			detail = "the answer to the digits could not be taken: " + err.Error()
			fallthrough
		case repeated:
			return sdk.Result{Receipt: sdk.Sent, Detail: detail}, nil
		default:
			t.mishaps++
			repeated = true
		}
		if err := t.send(ctx, frame); err != nil {
			return cutShort(err)
		}
		if t.heard == maxRounds {
			return sdk.Result{Receipt: sdk.Sent, Detail: fmt.Sprintf("the digits were not settled in %d rounds", maxRounds)}, nil
		}
	}
}

func (t *trade) begin(ctx context.Context, frame string) error {
	opening, cancel := context.WithTimeoutCause(ctx, maxHold, errHeld)
	defer cancel()
	if err := t.call.stream.Play(opening, audio.Silence(leadIn)); err != nil {
		return err
	}
	return t.send(ctx, frame)
}

// cutShort judges an exchange that stopped after our first frame had gone out whole.
func cutShort(cause error) (sdk.Result, error) {
	if errors.Is(cause, errHungUp) {
		return sdk.Result{Receipt: sdk.Sent, Detail: "the far end hung up without a final answer to the digits"}, nil
	}
	return sdk.Result{}, sdk.Uncertain("the digits were sent, but the call was cut off: %w", cause)
}

// sendDigits is [channel.Send] for a device.
func (c *channel) sendDigits(ctx context.Context, attempt sdk.Attempt, routes []route) (sdk.Result, error) {
	if !frameSyntax().MatchString(attempt.Digits) {
		return sdk.Result{}, sdk.Permanent("%w", errNotAFrame)
	}
	call, err := c.dialInTurn(ctx, routes)
	if err != nil {
		if ctx.Err() == nil {
			c.health.noteQuality(attempt.Address, failed)
		}
		return sdk.Result{}, err
	}
	defer call.hangUp()
	talking, stop := call.context(ctx)
	defer stop()
	t := trade{channel: c, call: call, party: newParty(attempt.Address, routes[0].peer.User)}
	result, err := t.deliver(talking, attempt.Digits)
	switch {
	case result.Receipt == sdk.Delivered:
		c.rate(attempt.Address, call, t.mishaps)
	case ctx.Err() == nil:
		c.health.noteQuality(attempt.Address, failed)
	}
	return result, err
}

package sip

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// leadIn gives the audio path time to open, and the phone time to reach an ear.
	leadIn = 400 * time.Millisecond
	// gap separates utterances, and lets the last one clear the far end's buffer.
	gap = 200 * time.Millisecond
	// maxHold is how much longer than its script a call may last.
	maxHold = time.Minute
)

var (
	errHungUp  = errors.New("hung up")
	errHeld    = errors.New("was kept on hold")
	errNoMedia = errors.New("no media")
)

// answers gives the meaning of each key.
var answers = map[rune]sdk.Result{
	'1': {Receipt: sdk.Confirmed, Detail: "pressed 1"},
	'2': {Receipt: sdk.Delivered, Declined: true, Detail: "pressed 2"},
}

// An ending is how the reading of a script came to a stop.
type ending struct {
	key   rune  // One of answers, or 0.
	plays int   // How often the whole message went out.
	heard bool  // Whether any media came back.
	cause error // Nil if the script ran out.
}

func (c *channel) converse(ctx context.Context, call call, s script, attempt sdk.Attempt) (sdk.Result, error) {
	end := c.listen(ctx, call, s)
	result, err := judge(end, s)
	if errors.Is(end.cause, errNoMedia) {
		c.health.noteQuality(attempt.Address, failed)
	} else {
		c.rate(attempt.Address, call, 0)
	}
	if end.key != 0 {
		attempt.Progress(result)
		c.acknowledge(ctx, call, s.replies[end.key])
	}
	return result, err
}

// listen plays the script until a key answers it or the call is over.
func (c *channel) listen(ctx context.Context, call call, s script) (end ending) {
	limit := time.Duration(c.Repeat)*(s.duration()+c.KeyWait) + maxHold
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errHeld)
	defer cancel()
	playing, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	finished := make(chan struct{})
	var plays int
	var cause error
	go func() {
		defer close(finished)
		plays, cause = c.recite(playing, call, s)
	}()

	take := func(key rune) {
		if _, ok := answers[key]; ok && end.key == 0 && s.unspoken == nil {
			end.key = key
			stop(nil)
		}
	}
	for hungUp := call.dialog.Ended(); finished != nil; {
		select {
		case key := <-call.stream.Keys():
			take(key)
		case <-hungUp:
			hungUp = nil
			// A key may be just behind the BYE, as the two take different paths.
			defer time.AfterFunc(gap, func() { stop(errHungUp) }).Stop()
		case <-finished:
			for finished = nil; len(call.stream.Keys()) > 0; {
				take(<-call.stream.Keys())
			}
		}
	}
	end.plays, end.cause, end.heard = plays, cause, call.stream.Heard()
	return end
}

// recite reads the script over and over, with a pause for a key each time.
func (c *channel) recite(ctx context.Context, call call, s script) (plays int, err error) {
	if err := call.stream.Pause(ctx, leadIn); err != nil {
		return 0, err
	}
	for plays < c.Repeat {
		if err := call.say(ctx, s.message...); err != nil {
			return plays, err
		}
		plays++
		if err := call.say(ctx, s.question); err != nil {
			return plays, err
		}
		if err := call.stream.Pause(ctx, gap+c.KeyWait); err != nil {
			return plays, err
		}
		if !call.stream.Heard() { // Only now, since the person may hear us though we cannot hear them.
			return plays, errNoMedia
		}
	}
	return plays, nil
}

func (c call) say(ctx context.Context, utterances ...[]int16) error {
	for _, sound := range utterances {
		if err := c.stream.Pause(ctx, gap); err != nil {
			return err
		}
		if err := c.stream.Play(ctx, sound); err != nil {
			return err
		}
	}
	return nil
}

// acknowledge tells the listener that the key was taken. That key may itself
// have made the gateway abort the attempt, so only a need for the line stops it.
func (c *channel) acknowledge(attempt context.Context, call call, reply []int16) {
	ctx, cancel := context.WithTimeout(c.life, audio.Duration(len(reply))+5*time.Second)
	defer cancel()
	defer context.AfterFunc(attempt, func() {
		if errors.Is(context.Cause(attempt), sdk.Preempted) {
			cancel()
		}
	})()
	go func() {
		select {
		case <-call.dialog.Ended():
			cancel()
		case <-ctx.Done():
		}
	}()
	_ = call.say(ctx, reply, audio.Silence(gap)) // The key stands, whether or not this is heard.
}

// judge says what a call achieved.
func judge(end ending, s script) (sdk.Result, error) {
	_, aborted := errors.AsType[sdk.Cause](end.cause)
	result := sdk.Result{Receipt: sdk.Sent, Detail: "answered, no key pressed (voicemail?)"}
	switch {
	case end.key != 0:
		result = answers[end.key]
	case aborted || errors.Is(end.cause, context.Canceled):
		return sdk.Result{}, sdk.Uncertain("answered, but cut off: %w", end.cause)
	case s.unspoken != nil:
		return sdk.Result{}, sdk.Permanent("answered, but only an attention tone was played: %w", s.unspoken)
	case !end.heard:
		return sdk.Result{}, sdk.Uncertain("answered, but no media came back; check public_address, and that the firewall passes rtp_ports")
	case end.plays == 0 && errors.Is(end.cause, errHungUp):
		result.Detail += "; hung up before the message ended"
	case end.plays == 0:
		return sdk.Result{}, sdk.Uncertain("answered, but the message did not get through: %w", end.cause)
	}
	if s.note != "" {
		result.Detail = fmt.Sprintf("%s; %s", result.Detail, s.note)
	}
	return result, nil
}

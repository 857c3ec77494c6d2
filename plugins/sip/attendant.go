package sip

import (
	"context"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
)

// This file has the ways of speaking and listening to a caller that all kinds of number share.

const (
	// promptWait is how long a caller is left in silence while a prompt is made.
	promptWait = 2 * time.Second
	// wordsWait is longer than promptWait, since tones make a poor menu.
	wordsWait = 10 * time.Second
	// answerTime is how long after a question its keys may take.
	answerTime = 20 * time.Second
)

// prompt returns nil if the words cannot be had soon.
func (v *visit) prompt(ctx context.Context, which func(promptSet) string) []int16 {
	ctx, cancel := context.WithTimeout(ctx, promptWait)
	defer cancel()
	return v.studio.prompt(ctx, which)
}

func (v *visit) promptOr(ctx context.Context, tone []int16, which func(promptSet) string) []int16 {
	if words := v.prompt(ctx, which); words != nil {
		return words
	}
	return tone
}

// words returns a prompt, or tone if it cannot be spoken.
func (v *visit) words(ctx context.Context, tone []int16, which func(promptSet) string) []int16 {
	ctx, cancel := context.WithTimeout(ctx, wordsWait)
	defer cancel()
	defer v.call.stream.Hush(ctx)()
	if words := v.studio.prompt(ctx, which); words != nil {
		return words
	}
	return tone
}

// announce gives up on a caller who has put us on hold.
func (v *visit) announce(ctx context.Context, words, tone []int16) {
	ctx, cancel := context.WithTimeout(ctx, audio.Duration(len(words)+len(tone))+5*time.Second)
	defer cancel()
	_ = v.call.say(ctx, words, tone) // What follows is the same, whether or not this is heard.
}

// entertain plays some words and ringing until stop is called.
func (v *visit) entertain(ctx context.Context, words func() []int16) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var playing sync.WaitGroup
	playing.Go(func() {
		for v.call.say(ctx, words(), ringingTone, ringingTone, ringingTone) == nil {
			continue
		}
	})
	return func() {
		cancel()
		playing.Wait()
	}
}

// ask says a question, and reads the keys pressed during it or after it.
func (v *visit) ask(ctx context.Context, read func(context.Context, <-chan rune) string, question []int16) string {
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithTimeout(ctx, audio.Duration(len(question))+answerTime)
	defer cancel()
	asking.Go(func() {
		for sound := question; v.call.say(ctx, sound) == nil; {
			sound = nil
		}
	})
	return read(ctx, v.call.stream.Keys())
}

func readPIN(ctx context.Context, keys <-chan rune) string {
	var pin []rune
	for {
		select {
		case <-ctx.Done():
			return ""
		case key := <-keys:
			switch {
			case key == '#' && len(pin) > maxPIN:
				return ""
			case key == '#' && len(pin) > 0:
				return string(pin)
			case key == '*':
				pin = nil
			case key >= '0' && key <= '9' && len(pin) <= maxPIN:
				pin = append(pin, key)
			}
		}
	}
}

// readDigit passes over # and *, so that one pressed twice is not a choice.
func readDigit(ctx context.Context, keys <-chan rune) string {
	for {
		select {
		case <-ctx.Done():
			return ""
		case key := <-keys:
			if key >= '0' && key <= '9' {
				return string(key)
			}
		}
	}
}

// listen gives hear what the caller says until #, for no longer than longest.
func (v *visit) listen(ctx context.Context, longest time.Duration, hear func(frame []int16)) {
	keys := v.call.stream.Keys()
	for len(keys) > 0 { // A second # after the PIN must not end what has not begun.
		<-keys
	}
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	defer v.call.stream.Tap(hear)()
	defer v.call.stream.Hush(ctx)()
	for key := rune(0); key != '#' && ctx.Err() == nil; {
		select {
		case key = <-keys:
		case <-ctx.Done():
		}
	}
}

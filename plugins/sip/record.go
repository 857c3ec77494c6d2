package sip

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk"
)

const (
	longestRecordingCall = 30 * time.Minute
	// menuTries is for silent recordings, and for menus that get no key.
	menuTries = 3
	// handOverWait is for the station to take a whole recording.
	handOverWait = 30 * time.Second
	// partSamples keep a message well within its limit.
	partSamples = 8 * audio.Rate
	// voiceLevel, -40 dBFS, is above the hiss of a line and below any speech.
	voiceLevel = 328
)

// The keys of the menu.
const (
	keyNow    = "1"
	keyLater  = "2"
	keyListen = "3"
	keyRecord = "4"
)

// takeRecording sees through a call whose PIN a station has accepted. Nothing
// leaves the plugin before the caller has chosen when it is to be aired.
func (v *visit) takeRecording(ctx context.Context, verdict sdk.Reply) {
	ctx, cancel := context.WithTimeout(ctx, longestRecordingCall)
	defer cancel()
	longest := maxSpeech
	if seconds, err := strconv.ParseUint(verdict.Digits, 10, 16); err == nil {
		longest = min(longest, time.Duration(seconds)*time.Second)
	}
	sound := v.record(ctx, longest)
	for playback, unanswered := sound, 0; sound != nil && unanswered < menuTries && ctx.Err() == nil; {
		menu := v.words(ctx, questionTone, func(p promptSet) string { return p.Menu })
		choice := v.ask(ctx, readDigit, slices.Concat(playback, audio.Silence(gap), menu))
		if playback, unanswered = nil, unanswered+1; choice != "" {
			unanswered = 0
		}
		switch choice {
		case keyNow:
			v.conclude(ctx, sound, "")
			return
		case keyLater:
			if at := v.askForTime(ctx); at != "" {
				v.conclude(ctx, sound, at)
				return
			}
		case keyListen:
			playback = sound
		case keyRecord:
			sound = v.record(ctx, longest)
			playback = sound
		}
	}
}

// record returns nil if the caller has gone, or says nothing.
func (v *visit) record(ctx context.Context, longest time.Duration) []int16 {
	for range menuTries {
		v.announce(ctx, v.words(ctx, confirmedTone, func(p promptSet) string { return p.Record }), questionTone)
		var sound []int16
		v.listen(ctx, longest, func(frame []int16) { sound = append(sound, frame...) })
		if ctx.Err() != nil {
			return nil
		}
		if slices.ContainsFunc(sound, func(sample int16) bool { return sample > voiceLevel }) {
			return sound[:min(len(sound), audio.Samples(longest))]
		}
		v.announce(ctx, v.words(ctx, declinedTone, func(p promptSet) string { return p.Silent }), nil)
	}
	return nil
}

// askForTime returns HHMM once the caller has confirmed it, or else "".
func (v *visit) askForTime(ctx context.Context) string {
	keyed := v.ask(ctx, readPIN, v.words(ctx, questionTone, func(p promptSet) string { return p.Time }))
	at, err := time.Parse("1504", keyed)
	if err != nil || len(keyed) != len("1504") {
		return ""
	}
	fill := strings.NewReplacer("{hour}", strconv.Itoa(at.Hour()), "{minute}", strconv.Itoa(at.Minute()))
	if v.ask(ctx, readDigit, v.words(ctx, questionTone, func(p promptSet) string { return fill.Replace(p.ReadBack) })) != keyNow {
		return ""
	}
	return keyed
}

func (v *visit) conclude(ctx context.Context, sound []int16, at string) {
	if err := v.handOver(sound, at); err != nil {
		v.host.Log().Error("a caller's recording was not accepted", "from", v.party.from, "error", err)
		v.announce(ctx, v.words(ctx, busyTone, func(p promptSet) string { return p.Unavailable }), audio.Silence(gap))
		return
	}
	v.announce(ctx, v.words(ctx, confirmedTone, func(p promptSet) string { return p.Accepted }), audio.Silence(gap))
}

// handOver outlives the call, since people hang up as soon as they have chosen.
func (v *visit) handOver(sound []int16, at string) error {
	ctx, cancel := context.WithTimeout(v.life, handOverWait)
	defer cancel()
	defer v.call.stream.Hush(ctx)()
	tell := func(step string, m sdk.Message) error {
		m.Fields[sdk.FieldRecording] = step
		reply, err := v.host.Exchange(ctx, m)
		if err == nil && reply.AlertID == "" {
			err = errors.New("the station refused it; see its log")
		}
		return err
	}
	for part := range slices.Chunk(sound, partSamples) {
		m := v.party.message()
		m.Data, _ = binary.Append(nil, binary.LittleEndian, part) // Samples always fit.
		if err := tell(sdk.RecordingPart, m); err != nil {
			return err
		}
	}
	m := v.party.message()
	if at != "" {
		m.Fields[sdk.FieldAirTime] = at
	}
	return tell(sdk.RecordingChosen, m)
}

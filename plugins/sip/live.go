package sip

import (
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const (
	pinTries = 3
	maxPIN   = 32
	// The gateway ends a room after ten seconds with no frame, and after ten minutes.
	verdictWait   = 8 * time.Second
	roomKeepAlive = 4 * time.Second
	maxSpeech     = 10 * time.Minute
)

// admitSpeaker sees through a call to a live or record number. The gateway hears only of
// the PINs, so that a wrong number here is never taken for an emergency.
func (v *visit) admitSpeaker(in *ua.Incoming, trunk trunkSettings) {
	if !v.reserved.take() {
		v.warnOfRefusal("refusing a live call, as every incoming line is busy; raise incoming.lines", "from", v.party.from)
		in.Refuse(486, "Busy Here")
		return
	}
	defer v.reserved.release()
	if err := v.pickUp(in, trunk); err != nil {
		v.host.Log().Warn("a live call could not be answered", "from", v.party.from, "error", err)
		return
	}
	defer v.call.hangUp()
	defer func() { v.rate(v.party.from, v.call, 0) }()
	ctx, stop := v.call.context(v.life)
	defer stop()

	for range pinTries {
		pin := v.askForPIN(ctx)
		if ctx.Err() != nil {
			return
		}
		room, reply, isDecided := v.offer(pin)
		switch {
		case reply.AlertID != "" && v.number.Expect == expectRecord:
			v.takeRecording(ctx, reply)
			return
		case reply.AlertID != "":
			v.broadcast(ctx, room)
			return
		case isDecided:
			v.announce(ctx, v.promptOr(ctx, declinedTone, func(p promptSet) string { return p.Refused }), nil)
		default:
			v.announce(ctx, v.promptOr(ctx, busyTone, func(p promptSet) string { return p.Unavailable }), nil)
		}
	}
}

// askForPIN returns "" if no usable PIN is keyed in time.
func (v *visit) askForPIN(ctx context.Context) string {
	return v.ask(ctx, readPIN, v.promptOr(ctx, questionTone, func(p promptSet) string { return p.PIN }))
}

// offer returns the verdict on a PIN. It outlives the call, so that a room is
// closed even if the caller has just hung up. It never tries again, since an
// alert raised later would have nobody to speak it.
func (v *visit) offer(pin string) (room string, reply sdk.Reply, isDecided bool) {
	if pin == "" {
		return "", reply, true
	}
	ctx, cancel := context.WithTimeout(v.life, verdictWait)
	defer cancel()
	defer v.call.stream.Hush(ctx)()
	m := v.party.message()
	if m.Fields[sdk.FieldPIN] = pin; v.number.Expect == expectRecord {
		m.Fields[sdk.FieldRecording] = sdk.RecordingAsked
	} else {
		m.Room = rand.Text()
	}
	reply, err := v.host.Exchange(ctx, m)
	if err != nil {
		v.host.Log().Error("a caller's PIN could not be checked; check the gateway's store, or the station's log",
			"from", m.From, "error", strings.ReplaceAll(err.Error(), pin, config.Hidden))
	}
	return m.Room, reply, err == nil
}

// broadcast passes on what the caller says between the tone and # or hanging up.
func (v *visit) broadcast(ctx context.Context, room string) {
	speaker := v.host.Speak(room)
	defer speaker.Close()
	v.cue(ctx, speaker)
	v.listen(ctx, maxSpeech, speaker.Say)
}

// cue tells the caller to speak. Only a long prompt puts any silence in the room.
func (v *visit) cue(ctx context.Context, speaker *sdk.Speaker) {
	var keeping sync.WaitGroup
	defer keeping.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	keeping.Go(func() {
		for clock.Pause(ctx, roomKeepAlive) {
			speaker.Say(make([]int16, sdk.FrameSamples))
		}
	})
	v.announce(ctx, v.promptOr(ctx, confirmedTone, func(p promptSet) string { return p.Speak }), questionTone)
}

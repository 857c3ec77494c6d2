package media

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/dtmf"
)

func TestKeyThatWePlayAfterALongPauseIsStillKnownByItsEcho(t *testing.T) {
	const pauseFrames, keyFrames = 15, 4
	s := open(t, false)
	phone := wireTo(t, s)
	must(t, s.Accept(phone.sdp(withEvents)))
	recording, err := dtmf.Generate("1", keyFrames*frameTime, 0)
	must(t, err)
	must(t, s.Play(t.Context(), recording))
	must(t, s.Pause(t.Context(), pauseFrames*frameTime))
	second := time.Now()
	must(t, s.Play(t.Context(), recording))

	s.report('1', second.Add(soundEchoTime))
	s.report('2', second)
	expectKeys(t, s, "2")
	for frame := range 2*keyFrames + pauseFrames {
		const muLawZero = 0xff
		inPause := frame >= keyFrames && frame < keyFrames+pauseFrames
		if sound := phone.next().Payload; (sound[10] == muLawZero && sound[11] == muLawZero) != inPause {
			t.Errorf("frame %d starts with % x", frame, sound[:12])
		}
	}
}

func TestSendingAPacketLeavesNoGarbage(t *testing.T) {
	s := open(t, false)
	must(t, s.Accept(wireTo(t, s).sdp(withEvents)))
	sound := make([]byte, frameSamples)
	if allocations := testing.AllocsPerRun(100, func() { must(t, s.send(s.sender.header, sound, s.latch.peer)) }); allocations > 0 {
		t.Errorf("got %v allocations a packet", allocations)
	}
}

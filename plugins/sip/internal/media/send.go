package media

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk/dtmf"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	// maxLag is how far behind the sender may catch up in a burst. Any more
	// would overflow the far end's jitter buffer and lose words.
	maxLag = 100 * time.Millisecond
	// maxFailures is a second of packets that could not be sent.
	maxFailures = 50
)

var silence [maxGap]int16

// sender is the state of the outgoing stream.
type sender struct {
	header   rtp.Header
	due      time.Time // When the frame at header.Timestamp leaves.
	timer    *time.Timer
	encrypt  *srtp.Context
	failures int
	inTone   bool          // The last frame ended within a key.
	tones    dtmf.Detector // Finds the keys in what we play, whose echo must not count.

	quiet int // How many frames of silence have just been played.

	payload, packet []byte
	scratch         rtp.Header // For SRTP, which would otherwise allocate one a packet.
}

func newSender() sender {
	return sender{
		// Starting low keeps SRTP's rollover count right if the first packets are lost.
		header: rtp.Header{Version: 2, Marker: true, SSRC: rand.Uint32(), SequenceNumber: rand.N[uint16](1 << 15), Timestamp: rand.Uint32()},
		timer:  time.NewTimer(0),
		packet: make([]byte, 256),
	}
}

// Play sends sound in real time, carrying on from the last call without a gap.
// While the far end has us on hold it waits, so that no word is lost.
func (s *Stream) Play(ctx context.Context, sound []int16) error { return s.play(ctx, sound, false) }

// PlayKeys is Play for sound that is only keys and silence. However late we are, no key is split in two.
func (s *Stream) PlayKeys(ctx context.Context, sound []int16) error { return s.play(ctx, sound, true) }

func (s *Stream) play(ctx context.Context, sound []int16, areKeys bool) error {
	out, echoTime := &s.sender, soundEchoTime
	if areKeys {
		echoTime = EchoTime
	}
	for part := range slices.Chunk(sound, frameSamples) {
		remote, to, err := s.nextFrame(ctx, out.inTone)
		if err != nil {
			return err
		}
		var frame [frameSamples]int16
		copy(frame[:], part)
		out.inTone = areKeys && frame[frameSamples-2]|frame[frameSamples-1] != 0
		if !out.staysQuiet(&frame) {
			out.tones.Feed(frame[:], func(p dtmf.Press) { s.expectEcho(p.Key, echoTime) })
		}
		out.payload = remote.codecs[0].law.Encode(out.payload[:0], frame[:])
		out.header.PayloadType = remote.codecs[0].payloadType
		if err := s.send(out.header, out.payload, to); err != nil {
			return err
		}
	}
	return nil
}

// staysQuiet reports whether a frame only lengthens a silence that already parts
// any two keys, so that it need not be searched for one.
func (out *sender) staysQuiet(frame *[frameSamples]int16) bool {
	if out.quiet++; *frame != [frameSamples]int16{} {
		out.quiet = 0
	}
	return out.quiet > maxGap/frameSamples
}

// Pause plays silence, and takes no memory for it however long it is.
func (s *Stream) Pause(ctx context.Context, d time.Duration) error {
	for left := audio.Samples(d); left > 0; left -= len(silence) {
		if err := s.Play(ctx, silence[:min(left, len(silence))]); err != nil {
			return err
		}
	}
	return nil
}

// Hush sends silence, which keeps NATs open and the far end's timers content,
// until stop is called.
func (s *Stream) Hush(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for s.Play(ctx, silence[:]) == nil {
			continue
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}

// nextFrame waits until a frame is due and the far end is listening. Within a
// key it skips no time, however late we are, as a gap would make two of it.
func (s *Stream) nextFrame(ctx context.Context, withinKey bool) (description, netip.AddrPort, error) {
	out := &s.sender
	if out.due.IsZero() {
		out.due = time.Now()
	}
	for ctx.Err() == nil {
		out.timer.Reset(time.Until(out.due) + frameTime)
		select {
		case <-ctx.Done():
			continue
		case <-out.timer.C:
		}
		out.due = out.due.Add(frameTime)
		out.header.Timestamp += frameSamples
		if lag := time.Since(out.due).Truncate(frameTime); lag > maxLag && !withinKey {
			out.due, out.header.Marker = out.due.Add(lag), true
			out.header.Timestamp += uint32(audio.Samples(lag))
		}
		s.mu.Lock()
		remote, to := s.remote, s.latch.peer
		s.mu.Unlock()
		if remote.listens {
			return remote, to, nil
		}
		out.header.Marker = true
	}
	return description{}, netip.AddrPort{}, context.Cause(ctx)
}

func (s *Stream) send(header rtp.Header, payload []byte, to netip.AddrPort) error {
	out := &s.sender
	out.header.SequenceNumber++
	out.header.Marker = false
	n, err := (&rtp.Packet{Header: header, Payload: payload}).MarshalTo(out.packet)
	datagram := out.packet[:n]
	if err == nil && out.encrypt != nil {
		datagram, err = out.encrypt.EncryptRTP(datagram[:0], datagram, &out.scratch)
	}
	if err == nil {
		_, err = s.conn.WriteToUDPAddrPort(datagram, to)
	}
	if err == nil {
		out.failures = 0
		return nil
	}
	// A full buffer passes, and a NAT's true address may yet be learnt.
	if out.failures++; out.failures < maxFailures {
		return nil
	}
	return fmt.Errorf("cannot send audio: %w", err)
}

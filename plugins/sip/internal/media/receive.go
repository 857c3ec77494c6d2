package media

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/sdk/dtmf"
)

const (
	maxPacket    = 2048
	comfortNoise = 13 // RFC 3389: what a quiet phone may send in place of sound.
)

func (s *Stream) receive() {
	defer close(s.received)
	var packet rtp.Packet
	var sound []int16
	buffer := make([]byte, maxPacket)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		if got := s.take(&packet, buffer[:n], from, time.Now()); got.isSound {
			sound = got.law.Decode(sound[:0], packet.Payload)
			s.assembler.add(piece{packet.SSRC, packet.Timestamp, sound, got.inTurn}, s.hear)
		}
	}
}

func (s *Stream) hear(gap int, sound []int16) {
	hasKey := false
	found := func(p dtmf.Press) {
		hasKey = true
		s.sendsTones.Store(true)
		s.notice(p.Key, byTone)
	}
	s.tones.Feed(silence[:gap], found)
	s.tones.Feed(sound, found)
	if tap := s.tap.Load(); tap != nil {
		tap.use(func(f *framer) { f.put(time.Now(), gap, sound, hasKey) })
	}
	if relay := s.relay.Load(); relay != nil {
		relay.Put(sound)
	}
	if s.options.Hear != nil {
		s.options.Hear(sound)
	}
}

// An arrival is what remains to be done with a packet: nothing, unless it is sound.
type arrival struct {
	law             audio.Law
	isSound, inTurn bool
}

// take reads a datagram into packet and acts on it, if it belongs to the call.
func (s *Stream) take(packet *rtp.Packet, datagram []byte, from netip.AddrPort, now time.Time) arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.remote.address.IsValid() {
		return arrival{}
	}
	if s.decrypt != nil {
		var err error
		if datagram, err = s.unseal(datagram, &packet.Header); err != nil {
			return arrival{}
		}
	}
	if packet.Unmarshal(datagram) != nil || packet.Version != 2 || len(packet.Payload) == 0 {
		return arrival{}
	}
	law, isSound := s.lawOf(packet.PayloadType)
	// By the standard a peer sends events under our number, but many use their own.
	isEvent := !isSound && (int(packet.PayloadType) == s.local.events || int(packet.PayloadType) == s.remote.events)
	if !isSound && !isEvent && packet.PayloadType != comfortNoise {
		return arrival{}
	}
	if !s.latch.admit(from, packet.SSRC, packet.SequenceNumber, isSound) {
		return arrival{}
	}
	if isEvent {
		if e, ok := parseEvent(packet, now); ok && s.tracker.packet(e) {
			s.report(e.key, now)
		}
	}
	return arrival{law, isSound, s.meter.count(&packet.Header, isSound, now)}
}

// unseal tries a new source on a cipher of its own first, as pion keeps a replay
// window for each source that it is shown, authentic or not.
func (s *Stream) unseal(datagram []byte, header *rtp.Header) ([]byte, error) {
	if _, err := header.Unmarshal(datagram); err != nil {
		return nil, err
	}
	if _, isKnown := s.decrypt.ROC(header.SSRC); !isKnown {
		trial, err := newCipher(s.remote.key)
		if err == nil {
			_, err = trial.DecryptRTP(nil, datagram, header)
		}
		if err != nil {
			return nil, err
		}
	}
	return s.decrypt.DecryptRTP(datagram[:0], datagram, header)
}

func (s *Stream) lawOf(payloadType uint8) (audio.Law, bool) {
	for _, codecs := range [][]codec{s.remote.codecs, staticCodecs} {
		for _, c := range codecs {
			if c.payloadType == payloadType {
				return c.law, true
			}
		}
	}
	return 0, false
}

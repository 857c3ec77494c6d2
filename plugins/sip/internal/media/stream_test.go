package media

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/hayagane/hayagane/plugins/internal/audio"
)

var loopback = netip.MustParseAddr("127.0.0.1")

func open(tb testing.TB, secure bool) *Stream {
	tb.Helper()
	s, err := Open(Options{Host: loopback, Public: loopback, Ports: DefaultPorts, Secure: secure})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { s.Close() })
	return s
}

// A wire is a bare socket facing a stream.
type wire struct {
	*net.UDPConn
	tb testing.TB
}

func wireTo(tb testing.TB, s *Stream) wire {
	tb.Helper()
	conn, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(s.local.address))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { conn.Close() })
	return wire{conn, tb}
}

func (w wire) sdp(rest string) []byte {
	return fmt.Appendf(nil, "v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio %d %s\r\n", w.LocalAddr().(*net.UDPAddr).Port, rest)
}

func (w wire) send(datagrams ...[]byte) {
	for _, datagram := range datagrams {
		if _, err := w.Write(datagram); err != nil {
			w.tb.Fatal(err)
		}
	}
}

func (w wire) next() (packet rtp.Packet) {
	w.tb.Helper()
	buffer := make([]byte, maxPacket)
	_ = w.SetReadDeadline(time.Now().Add(time.Minute))
	n, err := w.Read(buffer)
	if err != nil || packet.Unmarshal(buffer[:n]) != nil {
		w.tb.Fatalf("no packet: %v", err)
	}
	return packet
}

func packet(payloadType uint8, sequence uint16, payload ...byte) []byte {
	datagram, _ := (&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: payloadType, SequenceNumber: sequence}, Payload: payload}).Marshal()
	return datagram
}

func keyPacket(payloadType, code uint8) []byte {
	return packet(payloadType, 100+uint16(code), code, 0x8a, 3, 32)
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func expectKeys(t *testing.T, s *Stream, want string) {
	t.Helper()
	for _, key := range want {
		select {
		case got := <-s.Keys():
			if got != key {
				t.Fatalf("got the key %q, want %q", got, key)
			}
		case <-time.After(time.Minute):
			t.Fatalf("the key %q never came", key)
		}
	}
}

const withEvents = "RTP/AVP 0 96\r\na=rtpmap:96 telephone-event/8000"

var strays = [][]byte{
	{}, {1, 2, 3, 4}, make([]byte, 9000), packet(101, 1), packet(101, 2, 1), packet(101, 3, 200, 0, 0, 0), packet(72, 4, 1, 0, 0, 0),
	{0xb0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0xbe, 0xde, 0, 2, 0x10, 1, 0, 0, 0, 0, 0, 0, 0xff}, // An extension, and too much padding.
	{0x90, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0xbe, 0xde, 0xff, 0xff},
	append([]byte{0x40}, keyPacket(101, 1)[1:]...),
}

func TestStrayPacketsNeitherEndTheCallNorPressKeys(t *testing.T) {
	s := open(t, false)
	phone, other := wireTo(t, s), wireTo(t, s)
	must(t, s.Accept(phone.sdp(withEvents)))
	phone.send(strays...)
	other.send(keyPacket(101, 1), packet(0, 1, 0xff), keyPacket(101, 1))
	phone.send(keyPacket(96, 5), keyPacket(101, 6)) // Under its number for events, then ours.
	expectKeys(t, s, "56")
}

func TestAudioGoesBackToWhereItComesFrom(t *testing.T) {
	s := open(t, false)
	announced, actual := wireTo(t, s), wireTo(t, s)
	must(t, s.Accept(announced.sdp("RTP/AVP 8")))
	actual.send(packet(8, 1, 0xd5), packet(8, 2, 0xd5), packet(8, 3, 0xd5), keyPacket(101, 1))
	expectKeys(t, s, "1")

	tone := audio.Tone(2*frameTime, 1000)
	must(t, s.Play(t.Context(), tone))
	first, second := actual.next(), actual.next()
	if first.PayloadType != 8 || second.SequenceNumber != first.SequenceNumber+1 ||
		!bytes.Equal(slices.Concat(first.Payload, second.Payload), audio.ALaw.Encode(nil, tone)) {
		t.Errorf("got %v and %v", first, second)
	}
}

func TestLatchTrustsOnlyPlausibleSources(t *testing.T) {
	const public, private, elsewhere = "198.51.100.1:4000", "192.168.1.5:4000", "203.0.113.9:5000"
	type burst struct {
		from string
		ssrc uint32
	}
	for name, c := range map[string]struct {
		announced string
		bursts    []burst
		want      string
	}{
		"a stranger":                 {public, []burst{{elsewhere, 1}}, public},
		"the SIP peer's relay":       {public, []burst{{"198.51.100.2:6000", 1}}, "198.51.100.2:6000"},
		"a phone behind a NAT":       {private, []burst{{elsewhere, 1}}, elsewhere},
		"a second stream after that": {private, []burst{{elsewhere, 1}, {public, 2}}, elsewhere},
		"a NAT that changes port":    {private, []burst{{elsewhere, 1}, {"203.0.113.9:5002", 1}}, "203.0.113.9:5002"},
		"the announced one, late":    {private, []burst{{elsewhere, 1}, {private, 2}, {elsewhere, 1}}, private},
	} {
		l := newLatch(netip.MustParseAddrPort(c.announced), netip.MustParseAddr("198.51.100.2"))
		for _, b := range c.bursts {
			for sequence := range uint16(10) {
				l.admit(netip.MustParseAddrPort(b.from), b.ssrc, sequence, true)
			}
		}
		if l.peer.String() != c.want {
			t.Errorf("%s: sending to %s, want %s", name, l.peer, c.want)
		}
	}
}

func TestNothingCountsBeforeTheAnswer(t *testing.T) {
	s := open(t, false)
	s.take(&rtp.Packet{}, keyPacket(101, 1), s.local.address, epoch)
	if s.Heard() || len(s.Keys()) > 0 {
		t.Error("early media was taken for an answer")
	}
}

func TestHoldKeepsTheWordsForLater(t *testing.T) {
	s := open(t, false)
	phone := wireTo(t, s)
	answer, err := s.Answer(phone.sdp("RTP/AVP 0\r\na=sendonly\r\nm=video 9 RTP/AVP 97"))
	if text := string(answer); err != nil || !strings.Contains(text, "a=recvonly\r\nm=video 0 RTP/AVP 97") {
		t.Fatalf("answered %s, %v", text, err)
	}
	held, cancel := context.WithTimeout(t.Context(), 5*frameTime)
	defer cancel()
	if s.Play(held, audio.Silence(frameTime)) == nil {
		t.Error("played to a phone that was not listening")
	}
	_, err = s.Answer(phone.sdp("RTP/AVP 0"))
	must(t, err)
	tone := audio.Tone(frameTime, 1000)
	must(t, s.Play(t.Context(), tone))
	if !bytes.Equal(phone.next().Payload, audio.MuLaw.Encode(nil, tone)) {
		t.Error("the first packet is not the sound played after the hold")
	}
}

func TestSRTPTakesOnlyAuthenticKeysAndNeverDowngrades(t *testing.T) {
	caller, phone := open(t, true), open(t, true)
	answer, err := phone.Answer(caller.Offer())
	must(t, err)
	must(t, caller.Accept(answer))
	if err := caller.Accept(wireTo(t, caller).sdp("RTP/AVP 0")); err == nil {
		t.Error("a plain answer was accepted")
	}
	_, err = phone.conn.WriteToUDPAddrPort(append(keyPacket(101, 1), make([]byte, 10)...), caller.local.address)
	must(t, err)
	must(t, phone.Press(t.Context(), '2', 2*frameTime))
	expectKeys(t, caller, "2")
}

// pion keeps a replay window for each source that it is shown, authentic or not.
func TestForgedSRTPSourcesAreNotRemembered(t *testing.T) {
	caller, phone := open(t, true), open(t, true)
	_, err := phone.Answer(caller.Offer())
	must(t, err)
	var packet rtp.Packet
	phone.take(&packet, append(keyPacket(101, 1), make([]byte, 10)...), caller.local.address, time.Now())
	if _, isKept := phone.decrypt.ROC(packet.SSRC); isKept {
		t.Error("a forged packet took up memory")
	}
}

func TestUnusableDescriptionsSayWhy(t *testing.T) {
	const head = "v=0\nc=IN IP4 127.0.0.1\n"
	for want, sdp := range map[string]string{
		"no audio stream": head + "m=audio 0 RTP/AVP 0",
		"no G.711":        head + "m=audio 4000 RTP/AVP 18",
		"no unicast IP":   "m=audio 4000 RTP/AVP 0\nc=IN IP4 224.0.0.1",
		"no usable SRTP":  head + "m=audio 4000 RTP/SAVP 0\na=crypto:1 " + cryptoSuite + " inline:c2hvcnQ=",
		"limit of 16 KiB": strings.Repeat("a=x\n", 5000),
	} {
		if _, err := parseDescription([]byte(sdp)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDescription(f *testing.F) {
	f.Add(open(f, true).Offer())
	f.Add([]byte("c=IN IP6 ::1\nm=video 1 RTP/AVP 31\nm=audio 4000 " + withEvents + "\na=inactive"))
	f.Fuzz(func(t *testing.T, sdp []byte) {
		first, err := parseDescription(sdp)
		if err != nil || len(first.marshal()) > maxDescription {
			return
		}
		if second, err := parseDescription([]byte(first.marshal())); err != nil || second.marshal() != first.marshal() {
			t.Errorf("%q does not read back: %v", first.marshal(), err)
		}
	})
}

func FuzzDatagram(f *testing.F) {
	for _, stray := range append(strays, keyPacket(101, 1)) {
		f.Add(stray)
	}
	plain, secure := open(f, false), open(f, true)
	must(f, plain.Accept(plain.Offer()))
	must(f, secure.Accept(secure.Offer()))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		plain.take(&rtp.Packet{}, slices.Clone(datagram), plain.local.address, time.Now())
		secure.take(&rtp.Packet{}, slices.Clone(datagram), secure.local.address, time.Now())
		if secure.Heard() || len(plain.tracker.presses) > maxPresses+1 {
			t.Error("an unauthentic packet counted, or the tracker outgrew its limit")
		}
	})
}

func FuzzPorts(f *testing.F) {
	f.Add("10001-65535")
	f.Fuzz(func(t *testing.T, text string) {
		var p Ports
		if p.UnmarshalText([]byte(text)) == nil && (p.first%2 != 0 || p.first < 1024 || int(p.first)+2*p.Calls()-1 > int(p.last)) {
			t.Errorf("%q gives %v", text, p)
		}
	})
}

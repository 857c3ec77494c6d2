package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

var loopback = [4]byte{127, 0, 0, 1}

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	rtpHeader    = 12
	// keyFrames is how long a key is held.
	keyFrames = 5
)

// A handset is the called end of one call's RTP. The kernel stamps each packet as
// it arrives, so the socket need seldom be read, and a late reader is not taken
// for a late sender. It is not Go's kind of socket, which would wake a thread for each.
type handset struct {
	socket, port int
	// byTone sends the key in the sound, and not as an RFC 4733 event.
	byTone   bool
	answered time.Time
	hungUp   atomic.Bool

	// The rest belongs to whoever calls speak and listen.
	frames, keyFrame int
	pressed          time.Time
	first, last      time.Time
	longestGap       time.Duration
	// soundFrames counts those that were not silence.
	soundFrames int
}

func openHandset(callerPort int, byTone bool) (*handset, error) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return nil, err
	}
	unix.CloseOnExec(socket)
	h := &handset{socket: socket, byTone: byTone, answered: time.Now()}
	err = errors.Join(
		unix.SetNonblock(socket, true),
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1),
		unix.Bind(socket, &unix.SockaddrInet4{Addr: loopback}),
		unix.Connect(socket, &unix.SockaddrInet4{Addr: loopback, Port: callerPort}))
	bound, unnamed := unix.Getsockname(socket)
	if err = errors.Join(err, unnamed); err != nil {
		h.close()
		return nil, err
	}
	h.port = bound.(*unix.SockaddrInet4).Port
	return h, nil
}

func (h *handset) close() { _ = unix.Close(h.socket) } // Nothing waits to be written.

// The handsets send the noise of a room, and the key 1.
var (
	roomNoise = record(50, func(float64) float64 { return 600 * rand.NormFloat64() })
	keyTone   = record(keyFrames, func(t float64) float64 { return 7000 * (math.Sin(2*math.Pi*697*t) + math.Sin(2*math.Pi*1209*t)) })
)

// record returns frames of a wave in G.711 µ-law.
func record(count int, wave func(seconds float64) float64) (frames [][frameSamples]byte) {
	const rate, bias = 8000, 0x84
	frames = make([][frameSamples]byte, count)
	for i := range count * frameSamples {
		sample := wave(float64(i) / rate)
		biased := uint(math.Abs(sample)) + bias
		segment := bits.Len(biased) - 8
		code := byte(segment<<4) | byte(biased>>(segment+3))&0x0f
		if sample < 0 {
			code |= 0x80
		}
		frames[i/frameSamples][i%frameSamples] = ^code
	}
	return frames
}

// speak sends the next frame. The key starts with the first one that asks for it.
func (h *handset) speak(press bool) {
	const version, eventType, marker, ended, volume, endRepeats = 0x80, 101, 0x80, 0x80, 10, 2
	if h.frames++; press && h.pressed.IsZero() {
		h.pressed, h.keyFrame = time.Now(), h.frames
	}
	kind, frame, payload := byte(0), h.frames, roomNoise[h.frames%len(roomNoise)][:]
	switch held := h.frames - h.keyFrame; {
	case h.pressed.IsZero():
	case h.byTone && held < keyFrames:
		payload = keyTone[held][:]
	case !h.byTone && held < keyFrames+endRepeats:
		kind, frame = eventType, h.keyFrame
		payload = binary.BigEndian.AppendUint16([]byte{1, volume}, uint16(min(held+1, keyFrames)*frameSamples))
		if held == 0 {
			kind |= marker
		}
		if held+1 >= keyFrames {
			payload[1] |= ended
		}
	}
	packet := append(make([]byte, 0, rtpHeader+frameSamples), version, kind)
	packet = binary.BigEndian.AppendUint16(packet, uint16(h.frames))
	packet = binary.BigEndian.AppendUint32(packet, uint32(frame*frameSamples))
	packet = binary.BigEndian.AppendUint32(packet, uint32(h.port))
	_, _ = unix.Write(h.socket, append(packet, payload...)) // A key that fails to leave shows as one not taken.
}

// listen reads all that has arrived.
func (h *handset) listen() error {
	var packet, control [256]byte
	for {
		n, controlSize, _, _, err := unix.Recvmsg(h.socket, packet[:], control[:], 0)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return nil
		case errors.Is(err, unix.ECONNREFUSED): // The caller has hung up.
			continue
		case err != nil:
			return err
		case n != rtpHeader+frameSamples || controlSize == 0:
			return errors.New("a packet is not a frame of sound with its time of arrival")
		}
		var stamp unix.Timeval
		if _, err := binary.Decode(control[unix.CmsgLen(0):], binary.NativeEndian, &stamp); err != nil {
			return err
		}
		h.hear(packet[rtpHeader:n], time.Unix(stamp.Unix()))
	}
}

func (h *handset) hear(sound []byte, at time.Time) {
	if h.first.IsZero() {
		h.first, h.last = at, at
	}
	h.longestGap, h.last = max(h.longestGap, at.Sub(h.last)), at
	if bytes.Count(sound, sound[:1]) < len(sound) {
		h.soundFrames++
	}
}

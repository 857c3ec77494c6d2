package ua

import (
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
)

// readBuffer holds a message from each of 2,000 calls. The usual size holds about
// a hundred, and an answer that is dropped costs its listener half a second of silence.
const readBuffer = 4 << 20

// sipgo keeps something for ever for each address that a datagram has come from, and
// each connection that is left open. Scanners and NATs make no end of both.
const (
	maxSources = 1024
	maxStreams = 1024
)

func (a *Agent) bind() (err error) {
	if a.udp, err = net.ListenUDP("udp"+a.family(), net.UDPAddrFromAddrPort(a.Listen)); err != nil {
		return err
	}
	_ = a.udp.SetReadBuffer(readBuffer) // The system may allow less, and then SIP repeats what is dropped.
	if a.tcp, err = net.Listen("tcp"+a.family(), a.udp.LocalAddr().String()); err != nil {
		return errors.Join(err, a.udp.Close())
	}
	return nil
}

func (a *Agent) family() string {
	if a.Listen.Addr().Is6() {
		return "6"
	}
	return "4"
}

// serveUDP returns once sipgo is reading. Until then, it would try to bind the port
// again for a request.
func (a *Agent) serveUDP() {
	begun := make(chan struct{})
	r := &reading{UDPConn: a.udp, agent: a, begin: sync.OnceFunc(func() { close(begun) }), sources: map[netip.AddrPort]bool{}}
	a.serving.Go(func() { _ = a.stack(Hop{}).Transport().ServeUDP(r) })
	<-begun
}

// A reading is the UDP socket as one of sipgo's readers sees it. It is handed on to
// another after maxSources, since sipgo forgets a reader's sources when it stops.
type reading struct {
	*net.UDPConn
	agent   *Agent
	begin   func()
	sources map[netip.AddrPort]bool
}

func (r *reading) ReadFrom(buffer []byte) (int, net.Addr, error) {
	r.begin()
	if len(r.sources) == maxSources {
		r.agent.serveUDP()
		clock.Pause(r.agent.ctx, time.Second) // The last requests have yet to look up their source.
		return 0, nil, net.ErrClosed
	}
	n, from, err := r.ReadFromUDPAddrPort(buffer)
	r.sources[from] = true
	return n, net.UDPAddrFromAddrPort(from), err
}

func (a *Agent) serveTCP() {
	l := &listener{Listener: a.tcp, open: map[*stream]bool{}}
	for !errors.Is(a.stack(Hop{}).Transport().ServeTCP(l), net.ErrClosed) { // Such as running out of descriptors.
		clock.Pause(a.ctx, 100*time.Millisecond)
	}
}

// A listener makes way for a connection past maxStreams by closing the quietest.
// Refusing it would let idle strangers keep an emergency call out.
type listener struct {
	net.Listener
	// events orders the openings and the reads of all its streams.
	events atomic.Int64

	mu   sync.Mutex
	open map[*stream]bool
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	s := &stream{Conn: conn, listener: l}
	s.stir()
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) == maxStreams {
		quietest := slices.MinFunc(slices.Collect(maps.Keys(l.open)), func(x, y *stream) int { return int(x.stirred.Load() - y.stirred.Load()) })
		delete(l.open, quietest)
		quietest.Conn.Close()
	}
	l.open[s] = true
	return s, nil
}

type stream struct {
	net.Conn
	listener *listener
	stirred  atomic.Int64
}

func (s *stream) stir() { s.stirred.Store(s.listener.events.Add(1)) }

func (s *stream) Read(buffer []byte) (int, error) {
	defer s.stir()
	return s.Conn.Read(buffer)
}

func (s *stream) Close() error {
	s.listener.mu.Lock()
	defer s.listener.mu.Unlock()
	delete(s.listener.open, s)
	return s.Conn.Close()
}

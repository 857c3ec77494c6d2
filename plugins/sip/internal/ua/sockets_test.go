package ua

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
)

func TestSilentConnectionsMakeWayForNewOnes(t *testing.T) {
	t.Parallel()
	a := startAgent(t)
	var oldest net.Conn
	for i := range maxStreams + 1 {
		conn, err := net.Dial("tcp", a.Listen.String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		if i == 0 {
			oldest = conn
		}
	}
	_ = oldest.SetDeadline(time.Now().Add(patience))
	if _, err := oldest.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the oldest connection gives %v", err)
	}
}

func TestOverlongMessageEndsItsConnectionUnread(t *testing.T) {
	t.Parallel()
	conn, err := net.Dial("tcp", startAgent(t).Listen.String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = io.WriteString(conn, "OPTIONS sip:119@x SIP/2.0\r\nContent-Length: 65536\r\n\r\n")
	if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the connection gives %v", err)
	}
}

func TestOverlongDatagramIsDroppedAndTheNextAnswered(t *testing.T) {
	t.Parallel()
	a, s := startAgent(t), startServer(t)
	s.from = a.Listen
	s.send(s.head("MESSAGE", "<sip:119@x>") + "Content-Length: 32768\r\n\r\n" + strings.Repeat("x", 32<<10))
	s.send(s.head("OPTIONS", "<sip:119@x>") + "Content-Length: 0\r\n\r\n")
	if response := s.next(); response.CSeq().MethodName != sip.OPTIONS {
		t.Errorf("got:\n%s", response)
	}
}

func TestAddressesThatDatagramsCameFromAreForgotten(t *testing.T) {
	t.Parallel()
	a, s := startAgent(t), startServer(t)
	s.from = a.Listen
	answers := func() {
		s.send(s.head("OPTIONS", "<sip:119@x>") + "Content-Length: 0\r\n\r\n")
		if response := s.next().(*sip.Response); response.StatusCode != sip.StatusOK {
			t.Fatalf("got:\n%s", response)
		}
	}
	for ports := map[string]bool{}; len(ports) <= maxSources; {
		conn, err := net.Dial("udp", a.Listen.String())
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(conn, "\r\n\r\n")
		conn.Close()
		if ports[conn.LocalAddr().String()] = true; len(ports)%64 == 0 {
			answers() // Which also keeps the socket's buffer from overflowing.
		}
	}
	known := a.stack(Hop{}).Transport().Pool(UDP)
	for deadline := time.Now().Add(patience); known.Size() >= maxSources; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d addresses are still known", known.Size())
		}
	}
	answers()
	go func() { _ = a.Probe(t.Context(), s.peer()) }()
	if s.expect(sip.OPTIONS); s.from != a.Listen {
		t.Errorf("our request came from %s", s.from)
	}
}

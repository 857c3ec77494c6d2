package main

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"sync"

	"github.com/emiago/sipgo/sip"
)

// A trunk answers every call at once. The simulated exchange would take as much
// processor time as the plugin does, and it shares the plugin's media code.
type trunk struct {
	conn   *net.UDPConn
	ledger *ledger

	mu       sync.Mutex
	byCallID map[string]*handset
	handsets []*handset
	// failure is why a call could not be answered.
	failure error
}

func openTrunk(l *ledger) (*trunk, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback[:]})
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(4 << 20) // With less, SIP repeats what is dropped.
	t := &trunk{conn: conn, ledger: l, byCallID: map[string]*handset{}}
	go t.serve()
	return t, nil
}

func (t *trunk) uri() string { return "sip:" + t.conn.LocalAddr().String() }

func (t *trunk) close() {
	_ = t.conn.Close() // It only ends the serving.
	handsets, _ := t.answered()
	for _, h := range handsets {
		h.close()
	}
}

// answered returns the handset of every call so far.
func (t *trunk) answered() ([]*handset, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.handsets, t.failure
}

func (t *trunk) serve() {
	datagram := make([]byte, 4096)
	for {
		n, from, err := t.conn.ReadFromUDPAddrPort(datagram)
		if err != nil {
			return
		}
		message, err := sip.ParseMessage(datagram[:n])
		if request, ok := message.(*sip.Request); err == nil && ok && !request.IsAck() {
			_, _ = t.conn.WriteToUDPAddrPort([]byte(t.respond(request).String()), from) // If it is lost, the request comes again.
		}
	}
}

const answerSDP = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
	"m=audio %d RTP/AVP 0 101\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:101 telephone-event/8000\r\n"

func (t *trunk) respond(request *sip.Request) *sip.Response {
	t.mu.Lock()
	defer t.mu.Unlock()
	response := sip.NewResponseFromRequest(request, sip.StatusOK, "OK", nil)
	response.To().Params.Add("tag", "trunk")
	h := t.byCallID[request.CallID().Value()]
	switch {
	case request.Method == sip.BYE && h != nil:
		h.hungUp.Store(true)
	case request.IsInvite():
		if h == nil {
			var err error
			if h, err = t.pickUp(request); err != nil {
				t.failure = err
				return sip.NewResponseFromRequest(request, sip.StatusServiceUnavailable, "Service Unavailable", nil)
			}
		}
		response.AppendHeader(sip.NewHeader("Contact", "<"+t.uri()+">"))
		response.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
		response.SetBody(fmt.Appendf(nil, answerSDP, h.port))
	}
	return response
}

var offeredPort = regexp.MustCompile(`m=audio (\d+) `)

func (t *trunk) pickUp(invite *sip.Request) (*handset, error) {
	found := offeredPort.FindSubmatch(invite.Body())
	if found == nil {
		return nil, fmt.Errorf("an INVITE offers no audio: %q", invite.Body())
	}
	port, _ := strconv.Atoi(string(found[1])) // It is digits.
	h, err := openHandset(port, len(t.handsets)%2 == 0)
	if err != nil {
		return nil, err
	}
	t.handsets, t.byCallID[invite.CallID().Value()] = append(t.handsets, h), h
	t.ledger.note([]byte(invite.Recipient.User))
	return h, nil
}

package sim

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
)

// clearTime lets the last packets of a call through after its BYE.
const clearTime = 500 * time.Millisecond

// A circuit is a call to a registered number.
type circuit struct {
	record
	caller, callee side
	callerTag      string
	contact        sip.Uri // The callee's.
}

// A side is one end of a circuit.
type side struct {
	numbers []string
	address netip.AddrPort
	// relay is the socket that this end trades RTP with, and port is its own.
	relay *net.UDPConn
	port  atomic.Uint32
}

// circuitFor finds the circuit of a message, or makes one for a new call that
// can be put through. Other calls are left to the exchange's own phones.
func (e *Exchange) circuitFor(message sip.Message, from netip.AddrPort) *circuit {
	e.mu.Lock()
	defer e.mu.Unlock()
	id := message.CallID().Value()
	invite, isRequest := message.(*sip.Request)
	if c := e.circuits[id]; c != nil || e.byCallID[id] != nil || e.ctx.Err() != nil ||
		!isRequest || !invite.IsInvite() || !e.isRegistered(invite.Recipient.User) || e.isCut(invite) {
		return c
	}
	to := e.bindings[invite.Recipient.User]
	c := &circuit{
		record:    record{call: Call{To: invite.Recipient.User, From: invite.From().Address.User, At: time.Now()}},
		caller:    side{numbers: e.numbersOf(invite), address: from},
		callee:    side{numbers: []string{invite.Recipient.User}, address: to.address},
		callerTag: invite.From().Params.GetOr("tag", ""), contact: to.contact,
	}
	var err error
	if c.caller.relay, err = listen(); err != nil {
		return nil
	}
	if c.callee.relay, err = listen(); err != nil {
		c.caller.relay.Close()
		return nil
	}
	e.records, e.circuits[id] = append(e.records, &c.record), c
	e.running.Go(func() { e.carry(&c.caller, &c.callee) })
	e.running.Go(func() { e.carry(&c.callee, &c.caller) })
	return c
}

var audioLine = regexp.MustCompile(`(?m)^m=audio ([1-9]\d{0,4})`)

// anchor notes where this end wants its audio, and returns the SDP that makes
// the other end send to the exchange.
func (s *side) anchor(sdp []byte, other *side) []byte {
	if line := audioLine.FindSubmatch(sdp); line != nil {
		port, _ := strconv.Atoi(string(line[1])) // It is all digits.
		s.port.Store(uint32(port))
	}
	return audioLine.ReplaceAll(sdp, fmt.Append(nil, "m=audio ", other.relay.LocalAddr().(*net.UDPAddr).Port))
}

// carry passes RTP one way until the circuit is cleared.
func (e *Exchange) carry(from, to *side) {
	g := garbler{isWanted: func() bool { return e.takeGarble(from.numbers) }}
	buffer := make([]byte, 2048)
	for {
		n, err := from.relay.Read(buffer)
		if err != nil {
			return
		}
		for _, packet := range g.pass(buffer[:n]) {
			_, _ = to.relay.WriteToUDPAddrPort(packet, netip.AddrPortFrom(loopback, uint16(to.port.Load()))) // RTP may be lost.
		}
	}
}

// follow keeps the record of the call, and clears the circuit at its end.
func (c *circuit) follow(message sip.Message) {
	response, isResponse := message.(*sip.Response)
	c.note(func(call *Call) {
		wasOver := call.Ended
		switch method := message.CSeq().MethodName; {
		case method == sip.BYE:
			call.Ended = true
		case method == sip.CANCEL:
			call.Cancelled = true
		case method == sip.INVITE && isResponse && !response.IsProvisional() && !call.Answered:
			call.Answered, call.Ended = response.IsSuccess(), call.Ended || !response.IsSuccess()
		}
		if call.Ended && !wasOver {
			time.AfterFunc(clearTime, c.clear)
		}
	})
}

func (c *circuit) clear() {
	c.caller.relay.Close()
	c.callee.relay.Close()
}

package sim

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/sip/internal/media"
)

const keyTime = 100 * time.Millisecond

// A phone is the called side of one call.
type phone struct {
	Behaviour
	exchange    *Exchange
	invite      *sip.Request
	tag         string
	ctx         context.Context
	stop        context.CancelFunc
	acked       chan struct{}
	acknowledge func()

	record
	sequence uint32
}

func newPhone(e *Exchange, b Behaviour, invite *sip.Request) *phone {
	p := &phone{Behaviour: b, exchange: e, invite: invite, tag: rand.Text(), acked: make(chan struct{})}
	p.call = Call{To: invite.Recipient.User, From: invite.From().Address.User, At: time.Now()}
	p.ctx, p.stop = context.WithCancel(e.ctx)
	p.acknowledge = sync.OnceFunc(func() { close(p.acked) })
	return p
}

func (p *phone) end() {
	p.note(func(call *Call) { call.Ended = true })
	p.stop()
}

// wait reports whether the call outlasted d.
func (p *phone) wait(d time.Duration) bool {
	select {
	case <-p.ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (p *phone) response(status int, reason string, body []byte) *sip.Response {
	response := sip.NewResponseFromRequest(p.invite, status, reason, body)
	response.To().Params.Add("tag", p.tag)
	response.AppendHeader(sip.NewHeader("Contact", "<"+p.exchange.URI()+">"))
	if body != nil {
		response.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
	}
	return response
}

func (p *phone) ring(tx *sip.ServerTx) {
	defer p.end()
	cancelled := func(*sip.Request) {
		p.note(func(call *Call) { call.Cancelled = true })
		p.end()
	}
	if !tx.OnCancel(cancelled) {
		cancelled(nil)
		return
	}
	if p.Ring > 0 && (tx.Respond(p.response(sip.StatusRinging, "Ringing", nil)) != nil || !p.wait(p.Ring)) {
		return
	}
	if p.Status != 0 {
		p.end()
		respond(tx, p.Status, "Refused")
		return
	}
	stream, err := media.Open(media.Options{
		Host: loopback, Public: loopback, Ports: media.DefaultPorts,
		Hear: func(sound []int16) { p.note(func(call *Call) { call.Heard = append(call.Heard, sound...) }) },
	})
	if err != nil {
		respond(tx, sip.StatusServiceUnavailable, "Service Unavailable")
		return
	}
	defer stream.Close()
	answer, err := stream.Answer(p.invite.Body())
	if err != nil {
		respond(tx, sip.StatusNotAcceptableHere, "Not Acceptable Here")
		return
	}
	if p.answer(tx, answer) {
		p.talk(stream)
	}
}

// answer repeats the 200 until it is acknowledged.
func (p *phone) answer(tx *sip.ServerTx, sdp []byte) bool {
	response := p.response(sip.StatusOK, "OK", sdp)
	for tx.Respond(response) == nil {
		p.note(func(call *Call) { call.Answered = true })
		select {
		case <-p.acked:
			return true
		case <-p.ctx.Done():
			return false
		case <-time.After(sip.T1):
		}
	}
	return false
}

func (p *phone) talk(stream *media.Stream) {
	var hangingUp sync.WaitGroup
	defer hangingUp.Wait()
	if p.HangUpAfter > 0 {
		hangingUp.Go(func() {
			if p.wait(p.HangUpAfter) {
				if p.end(); !p.Vanish {
					p.request(sip.BYE, "")
				}
			}
		})
	}
	if p.Echo {
		stream.Relay(p.ctx, stream)
		return
	}
	listen := func(d time.Duration) bool {
		if p.NoMedia {
			return p.wait(d)
		}
		return stream.Play(p.ctx, audio.Silence(d)) == nil
	}
	for p.heard() < p.AfterHearing {
		if !listen(keyTime) {
			return
		}
	}
	pause := p.After
	for _, key := range p.Keys {
		if !listen(pause) {
			return
		}
		p.note(func(call *Call) { call.Keys += string(key) })
		if pause = keyTime; p.press(stream, key) != nil {
			return
		}
	}
	for listen(time.Second) && p.ctx.Err() == nil {
		if p.Says != "" && stream.Play(p.ctx, utter(p.Says)) != nil {
			return
		}
	}
}

func (p *phone) heard() (length time.Duration) {
	p.note(func(call *Call) { length = audio.Duration(len(call.Heard)) })
	return length
}

func (p *phone) press(stream *media.Stream, key rune) error {
	switch {
	case p.ByInfo:
		p.request(sip.INFO, fmt.Sprintf("Signal=%c\r\nDuration=%d\r\n", key, keyTime.Milliseconds()))
		return nil
	case p.ByTone:
		return stream.SendTones(p.ctx, string(key), keyTime)
	}
	return stream.Press(p.ctx, key, keyTime)
}

// request sends a request within the call and waits for its response.
func (p *phone) request(method sip.RequestMethod, key string) {
	var sequence uint32
	p.note(func(*Call) { p.sequence++; sequence = p.sequence })
	request := sip.NewRequest(method, p.invite.Contact().Address)
	local := p.exchange.conn.LocalAddr().(*net.UDPAddr)
	request.Laddr = sip.Addr{IP: local.IP, Port: local.Port}
	request.SetDestination(p.invite.Source())
	via := &sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: "UDP"}
	via.Params.Add("branch", sip.GenerateBranch())
	from, to := p.invite.To().AsFrom(), p.invite.From().AsTo()
	from.Params.Add("tag", p.tag)
	for _, header := range []sip.Header{
		via, &from, &to, sip.HeaderClone(p.invite.CallID()),
		&sip.CSeqHeader{SeqNo: sequence, MethodName: method}, sip.NewHeader("Max-Forwards", "70"),
	} {
		request.AppendHeader(header)
	}
	if key != "" {
		request.AppendHeader(sip.NewHeader("Content-Type", "application/dtmf-relay"))
	}
	request.SetBody([]byte(key))
	tx, err := p.exchange.transactions.Request(p.exchange.ctx, request)
	if err != nil {
		return
	}
	defer tx.Terminate()
	select {
	case <-tx.Responses():
	case <-tx.Done():
	case <-p.exchange.ctx.Done():
	}
}

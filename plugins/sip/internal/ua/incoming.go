package ua

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// ackPatience is how long an answer waits for its ACK. A call may work without.
const ackPatience = 2 * time.Second

// ErrGone is returned for an answer that came after the caller had given up.
var ErrGone = errors.New("the caller gave up before the answer")

// An Incoming is a call that waits for [Incoming.Answer] or [Incoming.Refuse].
type Incoming struct {
	// From is the caller's number or name, or empty if that is withheld.
	From string
	// Dialled holds the user parts of the request's URI and of its To header. A
	// trunk that we register with may have the number only in the second.
	Dialled [2]string
	// Hop is where the request came from.
	Hop Hop
	// Offer is the caller's SDP, or empty if it is left to us to make one.
	Offer []byte

	agent  *Agent
	invite *sip.Request
	tx     *sip.ServerTx
}

// receive offers a new call to the agent's owner.
func (a *Agent) receive(invite *sip.Request, tx *sip.ServerTx, tlsName string) {
	source, err := netip.ParseAddrPort(invite.Source())
	if err != nil || invite.Contact() == nil {
		respond(tx, sip.StatusBadRequest, "Bad Request")
		return
	}
	a.Incoming(&Incoming{
		From: callerOf(invite), Dialled: [2]string{userOf(invite.Recipient), userOf(invite.To().Address)}, Offer: sdpOf(invite),
		Hop:   Hop{netip.AddrPortFrom(source.Addr().Unmap(), source.Port()), strings.ToLower(invite.Transport()), tlsName},
		agent: a, invite: invite, tx: tx,
	})
}

// IsEncrypted reports whether the call came over TLS.
func (in *Incoming) IsEncrypted() bool { return in.Hop.transport == TLS }

// Refuse ends the call with a status.
func (in *Incoming) Refuse(status int, reason string) { respond(in.tx, status, reason) }

// Answer takes the call, or refuses it if the session cannot use its offer.
// Peer has the credentials, if any, for our requests within it.
func (in *Incoming) Answer(ctx context.Context, peer Peer, session Session) (*Dialog, error) {
	d, acks := in.dialog(peer, session), make(chan *sip.Request, 1)
	response, err := d.consider(in.invite, acks)
	response.To().Params.Add("tag", d.id.localTag)
	if err != nil {
		_ = in.tx.Respond(response) // The caller repeats its request.
		return nil, err
	}
	d.register()
	if in.tx.Respond(response) != nil || in.tx.Err() != nil {
		d.end()
		return nil, ErrGone
	}
	confirmed := make(chan struct{})
	in.agent.part(func(context.Context) {
		defer close(confirmed)
		d.confirm(in.tx, response, acks)
	})
	select {
	case <-confirmed:
	case <-ctx.Done():
	case <-time.After(ackPatience):
	}
	return d, nil
}

// dialog is the call as the called side sees it (RFC 3261, section 12.1.1).
func (in *Incoming) dialog(peer Peer, session Session) *Dialog {
	a, invite := in.agent, in.invite
	d := &Dialog{
		agent: a, id: dialogID{invite.CallID().Value(), rand.Text(), tagOf(invite.From())},
		peer: peer, dialled: in.Hop, session: session, ended: make(chan struct{}),
		envelope:    envelope{from: invite.To().AsFrom(), to: invite.From().AsTo(), callID: *invite.CallID()},
		takesUpdate: slices.Contains(tokens(invite, "Allow"), "update"),
	}
	d.envelope.from.Params.Add("tag", d.id.localTag)
	for _, header := range invite.GetHeaders("Record-Route") {
		if route, ok := header.(*sip.RecordRouteHeader); ok {
			d.envelope.routes = append(d.envelope.routes, route.Address)
		}
	}
	us := URI{User: in.Dialled[0], Host: a.PublicHost(in.Hop).String(), Port: int(a.Listen.Port()), Transport: in.Hop.transport}
	if local, ok := in.tx.Connection().LocalAddr().(*net.TCPAddr); ok && in.IsEncrypted() {
		us.Port = local.Port // We take no TLS connections, so the ACK and the BYE must find this one.
	}
	d.contact = &sip.ContactHeader{Address: us.wire()}
	return d
}

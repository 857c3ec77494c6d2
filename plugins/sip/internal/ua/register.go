package ua

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// maxExpiry bounds what a registrar can make us ask for.
const maxExpiry = 24 * 60 * 60

// A Registration binds our address at a registrar (RFC 3261, section 10). It is
// for one goroutine.
type Registration struct {
	agent    *Agent
	peer     Peer
	envelope envelope
	seconds  int
	// hop and stream are the way that the binding was made. Over UDP, stream means nothing.
	hop    Hop
	stream sip.Connection
}

// Registration prepares to register peer.User, asking for the given expiry.
func (a *Agent) Registration(peer Peer, expiry time.Duration) *Registration {
	return &Registration{agent: a, peer: peer, envelope: registerEnvelope(peer), seconds: int(expiry.Seconds())}
}

func registerEnvelope(peer Peer) envelope {
	return newEnvelope(peer, peer.Server.WithUser(""), peer.Server.WithUser(peer.User))
}

// Refresh registers once, and returns the time that the registrar granted.
func (r *Registration) Refresh(ctx context.Context) (granted time.Duration, failure *Failure) {
	failure = r.agent.tryHops(ctx, r.peer, func(hop Hop) *Failure {
		request, response, failure := r.send(ctx, hop)
		if failure == nil && response.StatusCode == sip.StatusIntervalToBrief {
			r.seconds = min(max(r.seconds, headerNumber(response, "Min-Expires")), maxExpiry)
			request, response, failure = r.send(ctx, hop)
		}
		switch {
		case failure != nil:
			return failure
		case !response.IsSuccess():
			return refusal(response)
		}
		if granted = time.Duration(grantedSeconds(request.Contact().Address, r.seconds, response)) * time.Second; granted == 0 {
			return &Failure{Err: errors.New("the registrar granted no time"), Status: response.StatusCode, Left: true}
		}
		r.hop, r.stream = hop, r.agent.streamTo(hop)
		return nil
	})
	return granted, failure
}

// IsCutOff reports whether the connection that the binding was made on has gone. The
// registrar then has no way to us, over TLS or through a NAT, until the next Refresh.
func (r *Registration) IsCutOff() bool {
	return r.hop.transport != UDP && (r.stream == nil || r.stream != r.agent.streamTo(r.hop))
}

// streamTo returns the open connection to hop, only to compare it with another, or nil.
func (a *Agent) streamTo(hop Hop) sip.Connection {
	conn, err := a.stack(hop).Transport().GetConnection(hop.transport, hop.Address.String())
	if err != nil {
		return nil
	}
	_, _ = conn.TryClose() // It only drops our reference.
	return conn
}

func (r *Registration) send(ctx context.Context, hop Hop) (*sip.Request, *sip.Response, *Failure) {
	return r.agent.ask(ctx, &r.envelope, sip.REGISTER, hop, r.peer.Credentials, sip.NewHeader("Expires", strconv.Itoa(r.seconds)))
}

// grantedSeconds looks for our binding among all that the account has. If a NAT
// or the registrar has rewritten it, the shortest is the safe guess.
func grantedSeconds(ours sip.Uri, asked int, response *sip.Response) int {
	granted := asked
	if seconds := headerNumber(response, "Expires"); seconds >= 0 {
		granted = min(granted, seconds)
	}
	for _, header := range response.GetHeaders("Contact") {
		contact, ok := header.(*sip.ContactHeader)
		if !ok {
			continue
		}
		seconds := number(contact.Params.GetOr("expires", ""))
		if seconds >= 0 && strings.EqualFold(contact.Address.Endpoint(), ours.Endpoint()) {
			return min(seconds, asked)
		}
		if seconds > 0 {
			granted = min(granted, seconds)
		}
	}
	return granted
}

// TryLogin proves peer's credentials by asking a registrar for the account's
// bindings: a REGISTER with no Contact changes none (RFC 3261, section 10.2.3).
func (a *Agent) TryLogin(ctx context.Context, peer Peer) *Failure {
	e := registerEnvelope(peer)
	return a.tryHops(ctx, peer, func(hop Hop) *Failure {
		_, response, failure := a.ask(ctx, &e, sip.REGISTER, hop, peer.Credentials)
		if failure == nil && !response.IsSuccess() {
			return refusal(response)
		}
		return failure
	})
}

// Probe sends OPTIONS. Any response but 503 shows that the server is working.
func (a *Agent) Probe(ctx context.Context, peer Peer) *Failure {
	return a.tryHops(ctx, peer, func(hop Hop) *Failure {
		server := peer.Server.WithUser("")
		e := newEnvelope(peer, server, server)
		_, response, failure := a.ask(ctx, &e, sip.OPTIONS, hop, Credentials{})
		if failure == nil && response.StatusCode == sip.StatusServiceUnavailable {
			return refusal(response)
		}
		return failure
	})
}

// tryHops moves on while servers are silent or unavailable (RFC 3263, section 4.3).
func (a *Agent) tryHops(ctx context.Context, peer Peer, try func(Hop) *Failure) (failure *Failure) {
	hops, err := a.locate(ctx, peer, a.Timeout) // Checks can wait, so even a slow DNS is followed.
	if err != nil {
		return &Failure{Err: err}
	}
	for _, hop := range hops {
		failure = try(hop)
		if a.rate(hop, failure); !failure.Unreachable() || ctx.Err() != nil {
			break
		}
	}
	return failure
}

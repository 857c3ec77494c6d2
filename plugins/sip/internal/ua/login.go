package ua

import (
	"context"

	"github.com/emiago/sipgo/sip"
)

// TryLogin proves peer's credentials by asking a registrar for the account's
// bindings: a REGISTER with no Contact changes none (RFC 3261, section 10.2.3).
func (a *Agent) TryLogin(ctx context.Context, peer Peer) *Failure {
	e := newEnvelope(peer, peer.Server.WithUser(""), peer.Server.WithUser(peer.User))
	return a.tryHops(ctx, peer, func(hop Hop) *Failure {
		for auth := (authenticator{Credentials: peer.Credentials}); ; {
			e.sequence++
			request := e.request(sip.REGISTER, nil, auth.headers...)
			response, err := a.query(ctx, request, hop)
			switch {
			case err != nil:
				return &Failure{Err: withoutPreamble(err)}
			case response.IsSuccess():
				return nil
			case !auth.answer(request, response):
				return refusal(response)
			}
		}
	})
}

// query stands in for transact, which would give a REGISTER our Contact.
func (a *Agent) query(ctx context.Context, request *sip.Request, hop Hop) (*sip.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, a.Timeout)
	defer cancel()
	a.address(request, hop)
	tx, err := a.stack(hop).Request(ctx, request)
	if err != nil {
		return nil, err
	}
	defer tx.Terminate()
	return finalResponse(ctx, tx)
}

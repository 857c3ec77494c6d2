package ua

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

const (
	allowed = "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, UPDATE"
	sdpType = "application/sdp"
)

// A Peer is a server and who we are to it.
type Peer struct {
	Server URI
	// Proxy, if it has a host, is where requests for Server are sent.
	Proxy URI
	// User is the user part of our own address at Server.
	User        string
	Credentials Credentials
	// Trunk is set for a peer that is used for as long as the agent lives.
	Trunk bool
}

func (p Peer) nextHop() URI {
	if p.Proxy.Host != "" {
		return p.Proxy
	}
	return p.Server.WithUser("")
}

// Transport is how the peer is reached.
func (p Peer) Transport() string { return p.nextHop().Transport }

// A Failure is a request that did not succeed.
type Failure struct {
	// Status and Reason are those of the final response, if there was one.
	Status int
	Reason string
	// RetryAfter is the value of that header, in seconds.
	RetryAfter int
	// Err is what went wrong, if there was no final response.
	Err error
	// Left is set once the request is on the wire.
	Left bool
	// Rang is set if a response showed that the call had got beyond the server.
	Rang bool
}

// Causes in [Failure.Err].
var (
	ErrSilent   = errors.New("no response")
	ErrNoAnswer = errors.New("no answer")
)

func (f *Failure) Error() string {
	if f.Err != nil {
		return f.Err.Error()
	}
	return strings.TrimSpace(fmt.Sprint("SIP ", f.Status, " ", f.Reason))
}

func (f *Failure) Unwrap() error { return f.Err }

// Unreachable reports whether the server itself is out of service. It is false
// for nil.
func (f *Failure) Unreachable() bool {
	return f != nil && !f.Rang && (f.Status == sip.StatusServiceUnavailable || f.Status == 0 && !errors.Is(f.Err, ErrNoAnswer))
}

func refusal(response *sip.Response) *Failure {
	const maxReason = 60
	reason := []rune(strings.Join(strings.Fields(response.Reason), " "))
	return &Failure{
		Status: response.StatusCode, Reason: string(reason[:min(len(reason), maxReason)]), Left: true,
		RetryAfter: max(headerNumber(response, "Retry-After"), 0),
	}
}

// headerNumber returns the number that a header starts with, or -1.
func headerNumber(response *sip.Response, name string) int {
	if header := response.GetHeader(name); header != nil {
		return number(header.Value())
	}
	return -1
}

func number(text string) int {
	var n uint32
	if _, err := fmt.Sscanf(text, "%d", &n); err != nil {
		return -1
	}
	return int(n)
}

// An envelope holds what a series of requests have in common.
type envelope struct {
	target   sip.Uri
	routes   []sip.Uri
	from     sip.FromHeader
	to       sip.ToHeader
	callID   sip.CallIDHeader
	sequence uint32
}

func newEnvelope(peer Peer, target, to URI) envelope {
	e := envelope{
		target: target.wire(), callID: sip.CallIDHeader(rand.Text()),
		from: sip.FromHeader{Address: peer.Server.WithUser(peer.User).identity()},
		to:   sip.ToHeader{Address: to.identity()},
	}
	e.from.Params.Add("tag", rand.Text())
	if peer.Proxy.Host != "" {
		e.routes = []sip.Uri{peer.Proxy.wire()}
		e.routes[0].UriParams.Add("lr", "")
	}
	return e
}

// request builds a request that shares no memory with any other, since sipgo
// keeps it for retransmission.
func (e *envelope) request(method sip.RequestMethod, sdp []byte, extra ...sip.Header) *sip.Request {
	request := sip.NewRequest(method, e.target)
	for _, route := range e.routes {
		request.AppendHeader(&sip.RouteHeader{Address: *route.Clone()})
	}
	hops := sip.MaxForwardsHeader(70)
	for _, header := range slices.Concat([]sip.Header{
		&hops, &e.from, &e.to, &e.callID, &sip.CSeqHeader{SeqNo: e.sequence, MethodName: method}, sip.NewHeader("User-Agent", "Hayagane"),
	}, extra) {
		request.AppendHeader(sip.HeaderClone(header))
	}
	if sdp != nil {
		request.AppendHeader(sip.NewHeader("Content-Type", sdpType))
	}
	request.SetBody(sdp)
	return request
}

// address points a request at hop, with a new Via unless it has one.
func (a *Agent) address(request *sip.Request, hop Hop) {
	request.SetTransport(strings.ToUpper(hop.transport))
	request.SetDestination(hop.Address.String())
	request.Laddr = sip.Addr{IP: net.IP(a.Listen.Addr().AsSlice())}
	if hop.transport == UDP {
		request.Laddr.Port = int(a.Listen.Port())
	}
	if request.Via() != nil {
		return
	}
	via := &sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: request.Transport(), Host: bracket(a.PublicHost(hop).String())}
	via.Params.Add("branch", sip.RFC3261BranchMagicCookie+rand.Text())
	via.Params.Add("rport", "")
	if hop.transport != TLS { // We take no TLS connections, so sipgo fills in the port of the one we made.
		via.Port = int(a.Listen.Port())
	}
	request.PrependHeader(via)
}

// begin starts a transaction.
func (a *Agent) begin(ctx context.Context, request *sip.Request, hop Hop) (*sip.ClientTx, *Failure) {
	a.address(request, hop)
	connecting, cancel := context.WithTimeout(ctx, a.Timeout)
	defer cancel()
	tx, err := a.stack(hop).NewClientTransaction(connecting, request)
	if err != nil {
		return nil, &Failure{Err: withoutPreamble(err)}
	}
	binds := request.Method == sip.REGISTER && request.GetHeader("Expires") != nil // Otherwise it only asks.
	if request.Contact() == nil && (request.IsInvite() || binds) {
		request.AppendHeader(contactFor(request, hop))
	}
	if err := tx.Init(); err != nil { // A request that is not written whole cannot be acted on.
		tx.Terminate()
		return nil, &Failure{Err: withoutPreamble(err)}
	}
	return tx, nil
}

// withoutPreamble drops sipgo's account of its own layers.
func withoutPreamble(err error) error {
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		return cause
	}
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}

func contactFor(request *sip.Request, hop Hop) *sip.ContactHeader {
	via := request.Via()
	uri := sip.Uri{Scheme: request.Recipient.Scheme, User: request.From().Address.User, Host: via.Host, Port: via.Port}
	if hop.transport != UDP && !uri.IsEncrypted() {
		uri.UriParams.Add("transport", hop.transport)
	}
	return &sip.ContactHeader{Address: uri}
}

// transact returns the final response to a request other than INVITE.
func (a *Agent) transact(ctx context.Context, request *sip.Request, hop Hop) (*sip.Response, *Failure) {
	tx, failure := a.begin(ctx, request, hop)
	if failure != nil {
		return nil, failure
	}
	defer tx.Terminate()
	patience, cancel := context.WithTimeout(ctx, a.Timeout)
	defer cancel()
	response, err := finalResponse(patience, tx)
	if response != nil {
		return response, nil
	}
	if errors.Is(err, ErrSilent) && hop.transport != UDP && ctx.Err() == nil && !a.isRinging(hop) {
		// A NAT that has forgotten the stream would swallow every request for many minutes.
		_ = tx.Connection().Close()
	}
	return nil, &Failure{Err: err, Left: true}
}

// finalResponse fails with [ErrSilent] if ctx ends first.
func finalResponse(ctx context.Context, tx sip.ClientTransaction) (*sip.Response, error) {
	for {
		select {
		case response := <-tx.Responses():
			if !response.IsProvisional() {
				return response, nil
			}
		case <-tx.Done():
			return nil, tx.Err()
		case <-ctx.Done():
			return nil, ErrSilent
		}
	}
}

// ask is transact with challenges answered. It also returns the last request.
func (a *Agent) ask(ctx context.Context, e *envelope, method sip.RequestMethod, hop Hop, credentials Credentials, extra ...sip.Header) (*sip.Request, *sip.Response, *Failure) {
	auth := authenticator{Credentials: credentials}
	for {
		e.sequence++
		request := e.request(method, nil, slices.Concat(extra, auth.headers)...)
		response, failure := a.transact(ctx, request, hop)
		if failure != nil || !auth.answer(request, response) {
			return request, response, failure
		}
	}
}

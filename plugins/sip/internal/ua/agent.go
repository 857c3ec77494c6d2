// Package ua is a SIP user agent (RFC 3261) on sipgo's transactions.
//
// It places and takes calls, keeps their dialogs, registers and probes. Every
// wait ends with its context, a call that is given up is cancelled even if the
// far end answers late, and a password is used only towards the server it
// belongs to. A failed call says whether a phone may have rung; what to do next
// is the caller's decision. Sound belongs to package media.
package ua

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/hashicorp/go-hclog"
)

// closeGrace is how long Close lets the last BYE and CANCEL requests finish.
const closeGrace = 400 * time.Millisecond

func init() {
	// sipgo refuses to send a datagram over 1,300 bytes, which a long nonce or
	// route exceeds. A fragmented request is better than none.
	sip.UDPMTUSize = 16 << 10
	// It also logs whole messages, with their digests and SRTP keys.
	sip.SetDefaultLogger(slog.New(slog.DiscardHandler))
}

// Options configure an [Agent].
type Options struct {
	// Listen is bound for UDP and TCP. Port 0 takes a free one.
	Listen netip.AddrPort
	// Public, if valid, is announced in place of Listen's address.
	Public netip.Addr
	// Roots verify TLS servers. Nil means the system's.
	Roots *x509.CertPool
	// Timeout bounds a lookup, a connection, and the wait for a first response.
	Timeout  time.Duration
	Resolver Resolver
	Log      hclog.Logger
	// Incoming is given each new call, on a goroutine of its own, and must answer
	// or refuse it before returning. If it is nil, calls get 480.
	Incoming func(*Incoming)
}

// An Agent owns the SIP sockets. It is safe for concurrent use.
type Agent struct {
	Options
	udp *net.UDPConn
	tcp net.Listener

	ctx     context.Context
	stop    context.CancelFunc
	serving sync.WaitGroup
	parting sync.WaitGroup
	// posting is read-locked by sipgo's goroutines while they send for us. Close
	// cannot wait for those, and sipgo binds a port anew if it finds it closed.
	posting sync.RWMutex

	mu        sync.Mutex
	closing   bool
	stacks    map[string]*sip.TransactionLayer // By TLS server name; UDP and TCP are under "".
	dialogs   map[dialogID]*Dialog
	abandoned map[string]*invitation // By branch.
	ringing   map[Hop]int
	located   map[URI]location
	failed    map[Hop]time.Time
}

// Start binds the sockets.
func Start(options Options) (*Agent, error) {
	a := &Agent{
		Options: options, stacks: map[string]*sip.TransactionLayer{}, dialogs: map[dialogID]*Dialog{},
		abandoned: map[string]*invitation{}, ringing: map[Hop]int{}, located: map[URI]location{}, failed: map[Hop]time.Time{},
	}
	err := a.bind()
	for tries := 1; err != nil && options.Listen.Port() == 0 && tries < 20; tries++ {
		err = a.bind() // A port that is free for UDP may be taken for TCP.
	}
	if err != nil {
		return nil, err
	}
	a.Listen = netip.AddrPortFrom(a.Listen.Addr(), a.udp.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	a.ctx, a.stop = context.WithCancel(context.Background())

	a.serveUDP()
	a.serving.Go(a.serveTCP)
	return a, nil
}

// stack returns the layers that talk to hop. Each TLS name has its own, since
// sipgo would otherwise check a certificate against the IP address we resolved,
// and share a connection between names.
func (a *Agent) stack(hop Hop) *sip.TransactionLayer {
	var name string
	if hop.transport == TLS {
		name = hop.name
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if stack, ok := a.stacks[name]; ok {
		return stack
	}
	stream := func() *sip.TransportTCP { return &sip.TransportTCP{WriteTimeout: a.Timeout} }
	transport := sip.NewTransportLayer(net.DefaultResolver, sip.NewParser(),
		&tls.Config{ServerName: name, RootCAs: a.Roots, MinVersion: tls.VersionTLS12},
		sip.WithTransportLayerTransports(sip.TransportsConfig{TCP: stream(), TLS: &sip.TransportTLS{TransportTCP: stream()}}))
	stack := sip.NewTransactionLayer(transport,
		sip.WithTransactionLayerTerminateOnConnClose(), sip.WithTransactionLayerUnhandledResponseHandler(a.lateResponse))
	stack.OnRequest(func(request *sip.Request, tx *sip.ServerTx) { a.serve(request, tx, name) })
	a.stacks[name] = stack
	return stack
}

// countRinging notes that a call through hop has begun (1) or ceased (-1) to ring.
func (a *Agent) countRinging(hop Hop, change int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ringing[hop] += change; a.ringing[hop] == 0 {
		delete(a.ringing, hop)
	}
}

// isRinging reports whether closing the connection to hop would lose a call.
func (a *Agent) isRinging(hop Hop) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.ringing[hop] > 0
}

// part does a call's signalling in the background, so that nobody waits for it.
func (a *Agent) part(farewell func(ctx context.Context)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.closing {
		a.parting.Go(func() { farewell(a.ctx) })
	}
}

// Close ends within half a second. Hang up every call first.
func (a *Agent) Close() error {
	a.mu.Lock()
	a.closing = true
	a.mu.Unlock()
	grace := time.AfterFunc(closeGrace, a.stop)
	a.parting.Wait()
	grace.Stop()
	a.stop()

	a.posting.Lock()
	err := errors.Join(a.udp.Close(), a.tcp.Close())
	a.posting.Unlock()
	a.serving.Wait()
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, stack := range a.stacks {
		stack.Close()
		_ = stack.Transport().Close() // Only a peer that has already gone makes this fail.
	}
	return err
}

// serve answers a request from outside.
func (a *Agent) serve(request *sip.Request, tx *sip.ServerTx, tlsName string) {
	if a.ctx.Err() != nil { // If ours was closed, sipgo has opened a socket to respond from.
		tx.Terminate()
		_ = tx.Connection().Close()
		return
	}
	defer tx.TerminateGracefully()
	defer func() {
		if cause := recover(); cause != nil { // One bad message must not cut off every call.
			a.Log.Error("a SIP request could not be handled", "from", request.Source(), "panic", fmt.Sprint(cause))
		}
	}()
	id, complete := idOf(request, request.To(), request.From())
	a.mu.Lock()
	dialog := a.dialogs[id]
	a.mu.Unlock()
	switch {
	case dialog != nil:
		dialog.serve(request, tx)
	case request.IsAck():
		tx.Terminate()
	case !complete:
		respond(tx, sip.StatusBadRequest, "Bad Request")
	case id.localTag != "", request.IsCancel():
		respond(tx, sip.StatusCallTransactionDoesNotExists, "Call/Transaction Does Not Exist")
	case request.Method == sip.OPTIONS:
		respond(tx, sip.StatusOK, "OK")
	case request.IsInvite() && a.Incoming != nil:
		a.receive(request, tx, tlsName)
	case request.IsInvite():
		respond(tx, sip.StatusTemporarilyUnavailable, "Temporarily Unavailable")
	default:
		respond(tx, sip.StatusMethodNotAllowed, "Method Not Allowed")
	}
}

// respond ignores a failure to send, since the peer repeats its request.
func respond(tx *sip.ServerTx, status int, reason string) {
	response := sip.NewResponseFromRequest(tx.Origin(), status, reason, nil)
	response.AppendHeader(sip.NewHeader("Allow", allowed))
	_ = tx.Respond(response)
}

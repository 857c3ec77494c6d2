// Package sim is a telephone exchange full of simulated phones, speaking real
// SIP and RTP on loopback, for tests and the demo.
//
// Each phone does what its [Behaviour] says and records what it hears. With
// [Voice] as the speech synthesiser, [Transcribe] turns that back into text.
// User agents may register, and then call each other through the exchange. A
// [Caller] or a [Panel] places a call.
package sim

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// A Call is what a phone knows of one call.
type Call struct {
	// To and From are the user parts of the request's URI and its From header.
	To, From string
	// At is when it began to ring.
	At              time.Time
	Answered, Ended bool
	// Cancelled is set if the caller gave up before an answer.
	Cancelled bool
	// Keys are those that the phone has pressed. Of a call to a registered
	// number, neither they nor the sound is kept.
	Keys string
	// Heard is the sound that arrived, at 8 kHz.
	Heard []int16
}

// A record is a Call that is being written.
type record struct {
	mu   sync.Mutex
	call Call
}

func (r *record) note(change func(*Call)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.call)
}

// An Exchange is a trunk with phones behind it. It asks for no password.
type Exchange struct {
	conn         *net.UDPConn
	transport    *sip.TransportLayer
	transactions *sip.TransactionLayer
	ctx          context.Context
	stop         context.CancelFunc
	running      sync.WaitGroup

	mu         sync.Mutex
	behaviours map[string]Behaviour
	records    []*record
	byCallID   map[string]*phone
	bindings   map[string]binding
	circuits   map[string]*circuit // By Call-ID.
	cut        map[string]bool
	garble     map[string]int
}

// Start opens an exchange on a free UDP port of 127.0.0.1.
func Start() (*Exchange, error) {
	conn, err := listen()
	if err != nil {
		return nil, err
	}
	quiet := slog.New(slog.DiscardHandler)
	e := &Exchange{
		conn: conn, behaviours: map[string]Behaviour{}, byCallID: map[string]*phone{},
		bindings: map[string]binding{}, circuits: map[string]*circuit{}, cut: map[string]bool{}, garble: map[string]int{},
	}
	e.ctx, e.stop = context.WithCancel(context.Background())
	e.transport = sip.NewTransportLayer(net.DefaultResolver, sip.NewParser(), nil, sip.WithTransportLayerLogger(quiet))
	e.transactions = sip.NewTransactionLayer(e.transport,
		sip.WithTransactionLayerLogger(quiet), sip.WithTransactionLayerUnhandledResponseHandler(func(*sip.Response) {}))
	e.transactions.OnRequest(e.handle)
	e.running.Go(func() { _ = e.transport.ServeUDP(switchboard{conn, e}) }) // It ends when conn is closed.
	return e, nil
}

func listen() (*net.UDPConn, error) {
	return net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
}

// URI is the value for the plugin's trunk setting.
func (e *Exchange) URI() string { return "sip:" + e.conn.LocalAddr().String() }

// URIOf is the SIP address of a number at the exchange.
func (e *Exchange) URIOf(number string) string {
	return "sip:" + number + "@" + e.conn.LocalAddr().String()
}

// Add gives a number a phone, or changes what its phone does on later calls.
// Other numbers get 404, unless they are registered.
func (e *Exchange) Add(number string, b Behaviour) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.behaviours[number] = b
}

// Calls returns every call so far, oldest first, including those in progress.
func (e *Exchange) Calls() []Call {
	e.mu.Lock()
	records := e.records
	e.mu.Unlock()
	calls := make([]Call, len(records))
	for i, r := range records {
		r.note(func(call *Call) { calls[i] = *call })
		calls[i].Heard = slices.Clone(calls[i].Heard)
	}
	return calls
}

// Close drops every call without a word, as a failing exchange would.
func (e *Exchange) Close() error {
	e.mu.Lock()
	e.stop()
	for _, c := range e.circuits {
		c.clear()
	}
	e.mu.Unlock()
	err := e.conn.Close()
	e.running.Wait()
	e.transactions.Close()
	return errors.Join(err, e.transport.Close())
}

func (e *Exchange) handle(request *sip.Request, tx *sip.ServerTx) {
	if e.ctx.Err() != nil { // If ours was closed, sipgo has opened a socket to respond from.
		tx.Terminate()
		_ = tx.Connection().Close()
		return
	}
	defer tx.TerminateGracefully()
	if request.CallID() == nil || request.From() == nil || request.To() == nil {
		return
	}
	p, isNew := e.phoneFor(request)
	switch {
	case isNew:
		defer e.running.Done()
		p.ring(tx)
	case request.IsAck():
		if p != nil {
			p.acknowledge()
		}
	case request.Method == sip.BYE && p != nil:
		p.end()
		respond(tx, sip.StatusOK, "OK")
	case request.Method == sip.REGISTER:
		e.register(request, tx)
	case request.Method == sip.OPTIONS && p != nil && p.ctx.Err() != nil:
		respond(tx, sip.StatusCallTransactionDoesNotExists, "Call/Transaction Does Not Exist")
	case request.Method == sip.OPTIONS:
		respond(tx, sip.StatusOK, "OK")
	default:
		respond(tx, sip.StatusNotImplemented, "Not Implemented")
	}
}

func (e *Exchange) phoneFor(request *sip.Request) (p *phone, isNew bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	id := request.CallID().Value()
	if p = e.byCallID[id]; p != nil || !request.IsInvite() || request.Contact() == nil || e.ctx.Err() != nil {
		return p, false
	}
	behaviour, known := e.behaviours[request.Recipient.User]
	if !known {
		behaviour.Status = sip.StatusNotFound
	}
	if e.isCut(request) {
		behaviour = Behaviour{Status: sip.StatusServiceUnavailable}
	}
	p = newPhone(e, behaviour, request)
	e.records, e.byCallID[id] = append(e.records, &p.record), p
	e.running.Add(1)
	return p, true
}

// respond ignores failure: the caller has gone, which a phone learns soon enough.
func respond(tx *sip.ServerTx, status int, reason string) {
	_ = tx.Respond(sip.NewResponseFromRequest(tx.Origin(), status, reason, nil))
}

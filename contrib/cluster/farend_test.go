//go:build linux

package cluster

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	smsc "github.com/hayagane/hayagane/plugins/smpp/sim"
	receiver "github.com/hayagane/hayagane/plugins/webhook/sim"
)

// answerTime is how long a far end holds each attempt, so that some are always in flight.
const answerTime = 100 * time.Millisecond

// farEnds are a web service and a carrier. Each node has a door of its own to them,
// so they know who sent what.
type farEnds struct {
	t       *testing.T
	carrier *smsc.SMSC

	mu       sync.Mutex
	arrivals []arrival
	// stalls picks the attempts that get no answer until resumed is closed.
	stalls  func(arrival) bool
	resumed chan struct{}
}

func startFarEnds(t *testing.T) *farEnds {
	f := &farEnds{t: t, carrier: smsc.New()}
	t.Cleanup(f.carrier.Close)
	return f
}

// stall keeps some attempts in flight until resume, which is safe to repeat.
func (f *farEnds) stall(which func(arrival) bool) (resume func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stalls, f.resumed = which, make(chan struct{})
	return sync.OnceFunc(func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.stalls = nil
		close(f.resumed)
	})
}

// seen returns the arrivals that a function picks, oldest first.
func (f *farEnds) seen(which func(arrival) bool) []arrival {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(f.arrivals), func(a arrival) bool { return !which(a) })
}

func everything(arrival) bool { return true }

func ofAlert(id string) func(arrival) bool { return func(a arrival) bool { return a.alert == id } }

func (a arrival) isOpen() bool { return a.answered.IsZero() && !a.hungUp }

// hold records an attempt, and returns when it is to be answered or its node has hung up.
func (f *farEnds) hold(connected context.Context, a arrival) {
	f.mu.Lock()
	defer f.mu.Unlock()
	a.at = time.Now()
	n := len(f.arrivals)
	f.arrivals = append(f.arrivals, a)

	brief, cancel := context.WithTimeout(connected, answerTime)
	defer cancel()
	f.unlockedUntil(connected, brief.Done())
	for connected.Err() == nil && f.stalls != nil && f.stalls(a) {
		f.unlockedUntil(connected, f.resumed)
	}
	if connected.Err() != nil {
		f.arrivals[n].hungUp = true
	} else {
		f.arrivals[n].answered = time.Now()
	}
}

func (f *farEnds) unlockedUntil(ctx context.Context, event <-chan struct{}) {
	f.mu.Unlock()
	defer f.mu.Lock()
	select {
	case <-event:
	case <-ctx.Done():
	}
}

// webDoor returns the URL below which a node posts, by the name of the channel.
// The channel "broken" is refused for good.
func (f *farEnds) webDoor(node string) string {
	door := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var post receiver.Post
		body, err := io.ReadAll(r.Body)
		if err != nil || json.Unmarshal(body, &post) != nil {
			http.Error(w, "not JSON", http.StatusBadRequest)
			return
		}
		channel := r.URL.Path[1:]
		f.hold(r.Context(), arrival{alert: post.AlertID, channel: channel, node: node, deliveryID: post.DeliveryID, address: post.Address})
		if channel == "broken" {
			w.WriteHeader(http.StatusGone)
		}
	}))
	f.t.Cleanup(door.Close)
	return door.URL
}

// An SMS names its alert in brackets, in characters that GSM-7 shares with ASCII.
var namedAlert = regexp.MustCompile(`Flood \(([a-z0-9-]+)\)`)

func textOf(id string) string { return "Flood (" + id + ")" }

// carrierDoor returns the address of a tap that holds a node's submits on their way to the SMSC.
func (f *farEnds) carrierDoor(node string) string {
	return accept(f.t, func(ctx context.Context, outer net.Conn) {
		inner, served := net.Pipe()
		if f.carrier.Serve(served) != nil {
			return
		}
		connected, hangUp := context.WithCancel(ctx)
		var work sync.WaitGroup
		defer work.Wait()
		defer inner.Close()
		defer hangUp()
		// A write fails only when the connection has ended, which the loop finds out.
		work.Go(func() { _, _ = io.Copy(outer, inner) })
		for {
			pdu, err := readPDU(outer)
			if err != nil {
				return
			}
			if !isSubmit(pdu) {
				_, _ = inner.Write(pdu)
				continue
			}
			a := arrival{channel: "sms", node: node}
			if named := namedAlert.FindSubmatch(pdu); named != nil {
				a.alert = string(named[1])
			}
			work.Go(func() {
				if f.hold(connected, a); connected.Err() == nil {
					_, _ = inner.Write(pdu)
				}
			})
		}
	})
}

// readPDU goes by the header of SMPP 3.4, section 3.2: length, command, status, sequence.
func readPDU(r io.Reader) ([]byte, error) {
	const headerSize = 16
	pdu := make([]byte, headerSize)
	if _, err := io.ReadFull(r, pdu); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(r, int64(binary.BigEndian.Uint32(pdu))-headerSize))
	return append(pdu, body...), err
}

func isSubmit(pdu []byte) bool { return binary.BigEndian.Uint32(pdu[4:]) == 4 }

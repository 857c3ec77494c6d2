package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
)

// window is how many submissions an SMPP session may have unanswered.
const window = 10

// A contender is a program that takes orders by HTTP and sends them to the sink.
type contender interface {
	fmt.Stringer
	installed() bool
	// start fills in the heat's addresses, and returns when the contender is ready.
	start(context.Context, *heat) error
	request(*heat, order) []byte
}

// A heat is one contender's turn, with a folder and a far end of its own.
type heat struct {
	contender contender
	dir       string
	far       *sink
	addresses []string
	clients   []client
	// gateways are empty in a peer's heat.
	gateways       []*rig.Gateway
	excusedRepeats int
	stops          []func() error
}

// onStop adds a step to the end of the heat. The last added is the first taken.
func (h *heat) onStop(step func() error) { h.stops = append(h.stops, step) }

func (h *heat) stop() (err error) {
	for ; len(h.stops) > 0; h.stops = h.stops[:len(h.stops)-1] {
		err = errors.Join(err, h.stops[len(h.stops)-1]())
	}
	return err
}

// A work is what is done in a heat. It returns the same figures in every one.
type work func(context.Context, *heat) ([]float64, error)

// An entry is a contender and its work.
type entry struct {
	contender
	work work
}

// A result holds a series for each of a work's figures.
type result map[int]series

// race has the entries take turns, so that a busy spell of the machine falls on all alike.
func race(ctx context.Context, entries ...entry) ([]result, error) {
	results := make([]result, len(entries))
	for i := range results {
		results[i] = result{}
	}
	for range *heats {
		for i, e := range entries {
			if !e.installed() {
				continue
			}
			err := runHeat(ctx, e.contender, func(ctx context.Context, h *heat) error {
				figures, err := e.work(ctx, h)
				for j, figure := range figures {
					results[i][j] = append(results[i][j], figure)
				}
				return err
			})
			if err != nil {
				return nil, fmt.Errorf("%v: %w", e.contender, err)
			}
		}
	}
	return results, nil
}

func runHeat(ctx context.Context, c contender, use func(context.Context, *heat) error) error {
	far, err := openSink()
	if err != nil {
		return err
	}
	defer far.close()
	return harness.InFolder(func(dir string) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		h := &heat{contender: c, dir: dir, far: far}
		err := h.begin(ctx)
		if err == nil {
			err = use(ctx, h)
		}
		cancel()
		return errors.Join(err, h.stop(), far.audit(h.excusedRepeats))
	})
}

// begin ends with an untimed message, since Kannel may hold its first for a second.
func (h *heat) begin(ctx context.Context) (err error) {
	if err := h.contender.start(ctx, h); err != nil {
		return err
	}
	if h.clients, err = connect(ctx, h.addresses); err != nil {
		return err
	}
	_, _, err = h.deliver(ctx, 1, 1)
	return err
}

// prepare writes the requests for some messages beforehand, so that it is not timed.
func (h *heat) prepare(messages, perOrder int) (first int, requests [][]byte) {
	first = h.far.expect(messages)
	for done := 0; done < messages; done += perOrder {
		requests = append(requests, h.contender.request(h, order{first: first + done, count: min(perOrder, messages-done)}))
	}
	return first, requests
}

// deliver times messages from the first request until the earliest and the latest arrive.
func (h *heat) deliver(ctx context.Context, messages, perOrder int) (toEarliest, toLatest time.Duration, err error) {
	first, requests := h.prepare(messages, perOrder)
	began := time.Now()
	if err := share(h.clients, requests); err != nil {
		return 0, 0, err
	}
	earliest, latest, err := h.far.await(ctx, first, messages)
	return earliest.Sub(began), latest.Sub(began), err
}

// probe times lone messages, in milliseconds from the request to the far end. The
// pauses are random so that they do not fall in step with a rate limit.
func (h *heat) probe(ctx context.Context, count int, urgent bool, longestPause time.Duration) (delays series, err error) {
	for i := range count {
		time.Sleep(rand.N(longestPause))
		message := h.far.expect(1)
		request := h.contender.request(h, order{message, 1, urgent})
		began := time.Now()
		if err := h.clients[i%len(h.addresses)].do(request); err != nil {
			return nil, err
		}
		arrived, _, err := h.far.await(ctx, message, 1)
		if err != nil {
			return nil, err
		}
		delays = append(delays, milliseconds(arrived.Sub(began)))
	}
	return delays, nil
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// freePorts finds ports of loopback for programs that cannot be handed a listener.
func freePorts(count int) (ports []int, err error) {
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

func local(port int) string { return fmt.Sprint("127.0.0.1:", port) }

//go:build linux

package cluster

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"
)

// loadTargets has each load alert's recipient, by channel.
var loadTargets = map[string]string{"hook": "hook:desk", "sms": "sms:+819055550101"}

// A load posts alerts at a steady rate to each node in turn. As the API asks of a client,
// it repeats a request that failed under the same id, and does so at the next node.
type load struct {
	// finish posts no more, and returns once every alert has been accepted or given up.
	finish func()

	mu     sync.Mutex
	orders []order
	// acceptedBy has the latest time at which each node answered 202.
	acceptedBy map[string]time.Time
}

func startLoad(t *testing.T, nodes []*node) *load {
	l := &load{acceptedBy: map[string]time.Time{}}
	posting, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	l.finish = func() { stop(); clients.Wait() }
	t.Cleanup(l.finish)
	// Without a bound, an outage would end in a stampede that tests only the processors.
	unanswered := make(chan struct{}, 2**rate)
	clients.Go(func() {
		for tick := time.Tick(time.Second / time.Duration(*rate)); posting.Err() == nil; <-tick {
			select {
			case unanswered <- struct{}{}:
				clients.Go(func() {
					l.place(t.Context(), nodes)
					<-unanswered
				})
			default:
			}
		}
	})
	return l
}

func (l *load) place(ctx context.Context, nodes []*node) {
	const patience, tries, pause = 2 * time.Second, 40, 500 * time.Millisecond
	l.mu.Lock()
	number := len(l.orders)
	id := fmt.Sprint("load-", number)
	l.orders = append(l.orders, order{id: id, channels: slices.Sorted(maps.Keys(loadTargets)), posted: time.Now()})
	l.mu.Unlock()

	body := alertJSON(id, 5, slices.Sorted(maps.Values(loadTargets))...)
	for try := 0; try < tries && ctx.Err() == nil; try++ {
		n := nodes[(number+try)%len(nodes)]
		request, cancel := context.WithTimeout(ctx, patience)
		status, err := n.Call(request, http.MethodPost, "/v1/alerts", body, nil)
		cancel()
		if err == nil {
			l.noteAccepted(number, n, status)
			return
		}
		time.Sleep(pause)
	}
}

func (l *load) noteAccepted(number int, by *node, status int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.orders[number].accepted = time.Now()
	if status == http.StatusAccepted {
		l.acceptedBy[by.name] = time.Now()
	}
}

func (l *load) acceptedSince(n *node, since time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.acceptedBy[n.name].After(since)
}

func (l *load) placed() []order {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.orders)
}

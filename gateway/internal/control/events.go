package control

import (
	"context"
	"fmt"
	"sync"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const (
	maxFollowers = 256
	followerLag  = 2048
)

// hub passes changes of deliveries to those who follow them.
type hub struct {
	mu sync.Mutex
	// followers maps each to the alert that it wants, or to "" for all.
	followers map[chan Delivery]string
}

// Follow returns each stored change to the deliveries of an alert, or of all
// alerts if id is empty, until stop is called. The channel is closed on a
// follower who falls behind, and who should then read the state afresh.
func (g *Gateway) Follow(ctx context.Context, id string) (changes <-chan Delivery, stop func(), err error) {
	h, follower := &g.events, make(chan Delivery, followerLag)
	h.mu.Lock()
	if len(h.followers) >= maxFollowers {
		h.mu.Unlock()
		return nil, nil, fmt.Errorf("%d are following events, which is the limit: %w", maxFollowers, dispatch.ErrBusy)
	}
	if h.followers == nil {
		h.followers = map[chan Delivery]string{}
	}
	h.followers[follower] = id
	g.Engine.Follow(true)
	h.mu.Unlock()

	stop = func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.followers, follower)
		g.Engine.Follow(len(h.followers) > 0)
	}
	if err := g.Engine.Sync(ctx); err != nil {
		stop()
		return nil, nil, err
	}
	return follower, stop, nil
}

func (g *Gateway) observe(record *alert.Record, was delivery.State, d store.Keyed) {
	if d.State != was && d.State != delivery.Pending {
		g.metrics.deliveries.WithLabelValues(string(d.State)).Inc()
	}
	h := &g.events
	h.mu.Lock()
	defer h.mu.Unlock()
	for follower, id := range h.followers {
		if id != "" && id != record.ID {
			continue
		}
		select {
		case follower <- viewDelivery(record, d):
		default:
			close(follower)
			delete(h.followers, follower)
		}
	}
}

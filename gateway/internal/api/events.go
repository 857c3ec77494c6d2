package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

const (
	keepAlive = 10 * time.Second
	// stalledReader is how long a follower may leave an event unread.
	stalledReader = 30 * time.Second
)

type eventsInput struct {
	Alert string `query:"alert" doc:"Keeps only this alert's events."`
}

func (a *api) addEvents() {
	register(a, route{at: "GET /v1/events", id: "events", summary: "Follow deliveries as server-sent events"},
		func(ctx context.Context, _ access.Actor, in *eventsInput) (*huma.StreamResponse, error) {
			changes, stop, err := a.gateway.Follow(ctx, in.Alert)
			return &huma.StreamResponse{Body: func(ctx huma.Context) {
				defer stop()
				r, w := humago.Unwrap(ctx)
				a.stream(w, r, changes)
			}}, err
		})
}

func (a *api) stream(w http.ResponseWriter, r *http.Request, changes <-chan control.Delivery) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // Or nginx would hold events back.
	connection := http.NewResponseController(w)
	write := func(format string, args ...any) bool {
		_ = connection.SetWriteDeadline(time.Now().Add(stalledReader)) // A dead connection shows below.
		_, err := fmt.Fprintf(w, format, args...)
		return err == nil && connection.Flush() == nil
	}
	pulse := time.NewTicker(keepAlive)
	defer pulse.Stop()
	for alive := write(": following\n\n"); alive; {
		select {
		case change, keptUp := <-changes:
			data, _ := json.Marshal(change) // It holds only numbers, text and dates.
			alive = keptUp && write("event: delivery\ndata: %s\n\n", data)
		case <-pulse.C:
			_, err := a.identify(r) // A revoked token ends its stream.
			alive = err == nil && write(":\n\n")
		case <-r.Context().Done():
			return
		case <-a.stopping:
			return
		}
	}
}

package console

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
)

const (
	mostStreams = 256
	// A stream looks for changes every glance, and speaks every pulse whether or not there are any.
	glance = 200 * time.Millisecond
	pulse  = 2 * time.Second
	// mostInForce bounds the front page, and mostFinished those on it that are over.
	mostInForce  = 40
	mostFinished = 5
)

type nowPage struct {
	Running, Finished []control.Alert
	Trouble           error
}

func (c *console) addNow() {
	// It shows what it can while the store is away, since that is when it is needed.
	c.page("{$}", "now", func(v *visit) (any, error) {
		all, err := c.Gateway.InForce(v.Context(), mostInForce)
		page := nowPage{Trouble: err}
		for _, a := range all {
			if a.State != alert.Finished {
				page.Running = append(page.Running, a)
			} else if len(page.Finished) < mostFinished && a.Kind != alert.Fault {
				page.Finished = append(page.Finished, a)
			}
		}
		slices.SortStableFunc(page.Running, func(a, b control.Alert) int { return b.Priority - a.Priority })
		return page, nil
	})
	// For a page that has nothing live but its frame.
	c.page("frame", "trouble", func(*visit) (any, error) { return "", nil })
	c.get("events", c.stream)
	c.post("messages/{id}/read", func(v *visit) (answer, error) {
		return answer{}, c.Gateway.MarkRead(v.Context(), v.by, number(v.PathValue("id")))
	})
}

// stream says only that something has changed. The page is then read afresh, so
// there is nothing that a browser could miss while it is away.
func (c *console) stream(v *visit) error {
	select {
	case c.streams <- struct{}{}:
		defer func() { <-c.streams }()
	default:
		return dispatch.ErrBusy
	}
	v.w.Header().Set("Content-Type", "text/event-stream")
	v.w.Header().Set("X-Accel-Buffering", "no")
	connection, ticks := http.NewResponseController(v.w), time.NewTicker(glance)
	defer ticks.Stop()
	var told uint64
	for spoke := (time.Time{}); ; {
		if _, signedIn := c.Sessions.Identify(v.Context(), v.secret); !signedIn {
			return nil
		}
		if changes := c.Gateway.Engine.Changes(); changes != told || time.Since(spoke) >= pulse {
			told, spoke = changes, time.Now()
			_ = connection.SetWriteDeadline(spoke.Add(bodyTimeout)) // A dead connection ends the request.
			_, _ = fmt.Fprintf(v.w, "data: %d\n\n", changes)
			_ = connection.Flush()
		}
		select {
		case <-ticks.C:
		case <-v.Context().Done():
			return nil
		case <-c.stopping:
			return nil
		}
	}
}

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
)

const (
	clients = 16
	urgent  = "Urgent"
)

// A receiver is the webhook's far end.
type receiver struct {
	*httptest.Server
	urgent chan time.Time
}

func listen() *receiver {
	r := &receiver{urgent: make(chan time.Time, 1)}
	r.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		if body, _ := io.ReadAll(request.Body); bytes.Contains(body, []byte(urgent)) {
			r.urgent <- time.Now()
		}
	}))
	return r
}

func alertFor(recipients int, text string, priority int) string {
	to := make([]string, recipients)
	for i := range to {
		to[i] = fmt.Sprint("hook:", i)
	}
	body, _ := json.Marshal(map[string]any{"text": text, "to": to, "priority": priority}) // Plain values.
	return string(body)
}

func post(ctx context.Context, g *rig.Gateway, times int, body string) error {
	var posted atomic.Int64
	var posting sync.WaitGroup
	failures := make([]error, clients)
	for i := range clients {
		posting.Go(func() {
			for failures[i] == nil && posted.Add(1) <= int64(times) {
				_, failures[i] = g.Call(ctx, http.MethodPost, "/v1/alerts", body, nil)
			}
		})
	}
	posting.Wait()
	return errors.Join(failures...)
}

// importTime runs the whole command, until the list is on disk and indexed.
func importTime(ctx context.Context, g *rig.Gateway, _ *receiver) (string, error) {
	const rows = 100_000
	list := []byte("id,氏名,電話番号,groups,latitude,longitude\n")
	for i := range rows {
		list = fmt.Appendf(list, "r%d,住民 %d,090-%d-%04d,ward%d,%.5f,%.5f\n", i, i, 1000+i/10_000, i%10_000, i%50, 35+rand.Float64(), 139+rand.Float64())
	}
	if err := os.WriteFile(filepath.Join(g.Dir, "list.csv"), list, 0o600); err != nil {
		return "", err
	}
	start := time.Now()
	printed, err := g.Output(ctx, "import", "list.csv", "--json")
	took := time.Since(start)
	var result struct{ Added int }
	if err == nil {
		err = json.Unmarshal([]byte(printed), &result)
	}
	return fmt.Sprintf("%d recipients in %.2f s", result.Added, took.Seconds()), err
}

// overtaking times urgent alerts behind a backlog, from the start of the POST to
// the arrival at the far end.
func overtaking(alerts, recipients int) func(context.Context, *rig.Gateway, *receiver) (string, error) {
	const samples, slot = 101, 20 * time.Millisecond
	return func(ctx context.Context, g *rig.Gateway, far *receiver) (string, error) {
		if err := post(ctx, g, alerts, alertFor(recipients, "Notice", 5)); err != nil {
			return "", err
		}
		backlog, err := g.SettledBacklog(ctx, "hook:0")
		if err != nil {
			return "", err
		}
		var delays []time.Duration
		for range samples {
			time.Sleep(2*slot + rand.N(slot)) // So that it comes at any point in a slot.
			start := time.Now()
			if err := post(ctx, g, 1, alertFor(1, urgent, 9)); err != nil {
				return "", err
			}
			delays = append(delays, (<-far.urgent).Sub(start).Round(100*time.Microsecond))
		}
		slices.Sort(delays)
		return fmt.Sprintf("median %v, worst %v of %d, behind %d at 50/s", delays[samples/2], delays[samples-1], samples, backlog), nil
	}
}

package sdktest

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

// patience bounds every wait. It is for hangs, and measures nothing.
const patience = 60 * time.Second

// A Gateway stands in for the real one, with its store in memory. Methods that
// wait fail the test after a minute, so call them from the test's goroutine.
type Gateway struct {
	tb       reporter
	spec     host.Spec
	stop     func() error
	patience time.Duration
	// told is set once the test has been failed for the way that the plugin ended.
	told bool

	mu          sync.Mutex
	changed     chan struct{}
	log         bytes.Buffer
	line        host.Line
	closed      error
	description host.Description
	health      map[string]sdk.Health
	answer      func(sdk.Message) sdk.Reply
	outcomes    map[string][]host.Outcome
	messages    []sdk.Message
	reports     []sdk.Report
	responders  []sdk.Responder
	media       map[string][]byte
	state       map[string][]byte
	storeFault  error
}

// Start runs a plugin that was passed to [Main], with its config block in YAML,
// and returns once the channel is open. When the test ends, the plugin must
// close, leave no goroutine behind and exit in time, or the test fails.
func Start(tb testing.TB, plugin sdk.Plugin, yaml string) *Gateway {
	tb.Helper()
	return start(tb, specFor(tb, plugin, yaml))
}

func start(tb reporter, spec host.Spec) *Gateway {
	tb.Helper()
	g := &Gateway{
		tb:       tb,
		spec:     spec,
		patience: patience,
		changed:  make(chan struct{}),
		outcomes: map[string][]host.Outcome{},
		health:   map[string]sdk.Health{},
		media:    map[string][]byte{},
		state:    map[string][]byte{},
	}
	g.spec.Rooms = &host.Rooms{}
	g.spec.Log = hclog.New(&hclog.LoggerOptions{Output: recorder{g}, Level: hclog.Debug})
	tb.Cleanup(func() {
		if err := g.stop(); err != nil && !g.told {
			tb.Errorf("closing the plugin: %v", err)
		}
		if tb.Failed() {
			showLog(tb, "the plugin", g.Log())
		}
	})
	g.launch()
	return g
}

// Check returns what `hayagane check` would say of a config block.
func Check(tb testing.TB, plugin sdk.Plugin, yaml string) error {
	tb.Helper()
	_, err := host.CheckFiles(tb.Context(), specFor(tb, plugin, yaml))
	return err
}

func specFor(tb reporter, plugin sdk.Plugin, yaml string) host.Spec {
	tb.Helper()
	program, err := os.Executable()
	if err != nil {
		tb.Fatalf("%v", err)
	}
	spec := host.Spec{
		Channel: plugin.Name(),
		Command: []string{program, "-test.run=^$"},
		Env:     []string{serveEnv + "=" + plugin.Name(), "GORACE=atexit_sleep_ms=0 halt_on_error=1"},
	}
	file, err := config.Parse("config", []byte(yaml))
	if err == nil {
		err = file.Decode(&spec.Config)
	}
	if err != nil {
		tb.Fatalf("%v", err)
	}
	return spec
}

func (g *Gateway) launch() {
	g.tb.Helper()
	g.update(func() { g.line, g.closed, g.health = nil, nil, map[string]sdk.Health{"": {Status: sdk.Up}} })
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- host.Run(ctx, g.spec, recorder{g}) }()
	g.stop = sync.OnceValue(func() error {
		cancel()
		return <-ended
	})
	g.await("the channel to open", func() bool { return g.line != nil })
}

// Restart closes the plugin and starts it again with its durable state kept.
func (g *Gateway) Restart() {
	g.tb.Helper()
	if err := g.stop(); err != nil {
		g.told = true
		g.tb.Fatalf("closing the plugin: %v", err)
	}
	g.launch()
}

// Begin hands over an attempt and returns its ID. The ids, Until and Expires
// are filled in where they are zero.
func (g *Gateway) Begin(attempt sdk.Attempt) string {
	g.update(func() {
		n := len(g.outcomes) + 1
		attempt.ID = fmt.Sprintf("attempt-%d", n)
		if attempt.AlertID == "" {
			attempt.AlertID = fmt.Sprintf("alert-%d", n)
		}
		if attempt.DeliveryID == "" {
			attempt.DeliveryID = fmt.Sprintf("%s.%d", attempt.AlertID, n)
		}
		if attempt.Until == 0 {
			attempt.Until = sdk.Confirmed
		}
		if attempt.Expires.IsZero() {
			attempt.Expires = time.Now().Add(time.Hour)
		}
		g.outcomes[attempt.ID] = nil
	})
	g.line.Send(attempt)
	return attempt.ID
}

// Abort asks for an attempt to stop.
func (g *Gateway) Abort(attemptID string, cause sdk.Cause) { g.line.Abort(attemptID, cause) }

// Next waits for an attempt's next outcome, be it progress or final.
func (g *Gateway) Next(attemptID string) host.Outcome {
	g.tb.Helper()
	var next host.Outcome
	g.await("an outcome of "+attemptID, func() (ok bool) {
		next, g.outcomes[attemptID], ok = shift(g.outcomes[attemptID])
		return ok
	})
	return next
}

// Finish waits for an attempt to end.
func (g *Gateway) Finish(attemptID string) (sdk.Result, error) {
	g.tb.Helper()
	for {
		if outcome := g.Next(attemptID); outcome.Final {
			return outcome.Result, outcome.Err
		}
	}
}

// Send is Begin, then Finish.
func (g *Gateway) Send(attempt sdk.Attempt) (sdk.Result, error) {
	g.tb.Helper()
	return g.Finish(g.Begin(attempt))
}

// NextMessage waits for the next inbound message. Repeats are not dropped.
func (g *Gateway) NextMessage() (next sdk.Message) {
	g.tb.Helper()
	g.await("an inbound message", func() (ok bool) {
		next, g.messages, ok = shift(g.messages)
		return ok
	})
	return next
}

// NextReport waits for the next late receipt.
func (g *Gateway) NextReport() (next sdk.Report) {
	g.tb.Helper()
	g.await("a late receipt", func() (ok bool) {
		next, g.reports, ok = shift(g.reports)
		return ok
	})
	return next
}

// NextResponder waits for the next word of someone who has answered an area call.
func (g *Gateway) NextResponder() (next sdk.Responder) {
	g.tb.Helper()
	g.await("a responder", func() (ok bool) {
		next, g.responders, ok = shift(g.responders)
		return ok
	})
	return next
}

// Join takes a seat in a talk group until the test ends, as another channel would.
// next waits for what it hears next.
func (g *Gateway) Join(group string) (seat *host.Seat, next func() sdk.Talk) {
	var heard []sdk.Talk
	seat = g.spec.Rooms.Join(group, func(talk sdk.Talk) { g.update(func() { heard = append(heard, talk) }) })
	g.tb.Cleanup(seat.Leave)
	return seat, func() (talk sdk.Talk) {
		g.tb.Helper()
		g.await("news from the talk group", func() (ok bool) {
			talk, heard, ok = shift(heard)
			return ok
		})
		return talk
	}
}

// AwaitHealth waits until the channel has one of the given statuses.
func (g *Gateway) AwaitHealth(statuses ...sdk.Status) sdk.Health {
	g.tb.Helper()
	return g.AwaitHealthOf("", statuses...)
}

// AwaitHealthOf does the same for one address.
func (g *Gateway) AwaitHealthOf(address string, statuses ...sdk.Status) (health sdk.Health) {
	g.tb.Helper()
	g.await(fmt.Sprintf("%s to be %v", cmp.Or(address, "the channel"), statuses), func() bool {
		health = g.health[address]
		return slices.Contains(statuses, health.Status)
	})
	return health
}

// Answer has each later inbound message answered by a function, once it is
// stored. The plugin waits for as long as that takes.
func (g *Gateway) Answer(answer func(sdk.Message) sdk.Reply) { g.update(func() { g.answer = answer }) }

// AddMedia stores content for an attempt to refer to.
func (g *Gateway) AddMedia(contentType string, content []byte) *sdk.Media {
	sum := sha256.Sum256(content)
	media := &sdk.Media{SHA256: hex.EncodeToString(sum[:]), ContentType: contentType, Size: int64(len(content))}
	g.update(func() { g.media[media.SHA256] = content })
	return media
}

// BreakStore makes every write fail with err, until it is called with nil.
func (g *Gateway) BreakStore(err error) { g.update(func() { g.storeFault = err }) }

// Log returns all that the plugin has logged.
func (g *Gateway) Log() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.log.String()
}

func (g *Gateway) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
	close(g.changed)
	g.changed = make(chan struct{})
}

func (g *Gateway) await(what string, ready func() bool) {
	g.tb.Helper()
	deadline := time.After(g.patience)
	for {
		g.mu.Lock()
		ok, closed, changed := ready(), g.closed, g.changed
		g.mu.Unlock()
		if ok {
			return
		}
		if closed != nil && !errors.Is(closed, sdk.Closing) {
			g.told = true
			g.tb.Fatalf("waiting for %s: %v", what, closed)
		}
		select {
		case <-changed:
		case <-deadline:
			g.tb.Fatalf("gave up waiting for %s", what)
		case <-interruption(g.tb):
			g.tb.Fatalf("interrupted while waiting for %s", what)
		}
	}
}

func shift[T any](queue []T) (first T, rest []T, ok bool) {
	if len(queue) == 0 {
		return first, nil, false
	}
	return queue[0], queue[1:], true
}

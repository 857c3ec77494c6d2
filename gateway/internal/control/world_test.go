package control_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk/host"
)

var (
	viewer  = access.Actor{Name: "viewer", Role: access.Viewer}
	trainee = access.Actor{Name: "trainee", Role: access.Drill}
	duty    = access.Actor{Name: "duty", Role: access.Dispatcher}
	chief   = access.Actor{Name: "chief", Role: access.Admin}
)

const usualChannels = `
channels:
  voice: {plugin: scripted, lines: 2}
  sms: {plugin: scripted}
  siren: {plugin: scripted}
`

const residents = `id,name,phone,groups,language,latitude,longitude
aiko,Aiko,+819055550101,wardens,ja,35.0,139.0
ben,Ben,+819055550102,wardens,en,35.005,139.0
chie,Chie,+819055550103,deputies,,35.5,139.0
dai,Dai,+819055550104,deputies,,,
emi,Emi,+819055550105,mayor,,,
`

const (
	aiko = "+819055550101"
	ben  = "+819055550102"
	chie = "+819055550103"
	dai  = "+819055550104"
	emi  = "+819055550105"
)

// A world is the real core on a real store, in virtual time. The test plays the
// plugins. Its methods return once the core has done all that it will.
type world struct {
	*control.Gateway
	t        *testing.T
	config   *config.Config
	location string
	store    *store.Store
	lines    map[string]*line
	// hosts leaves it to the engine when each line is open.
	hosts bool
	// chores are started with every run of the gateway, beside the engine.
	chores  []func(*control.Gateway, context.Context)
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// story plays a test on each kind of store. The time starts at midnight UTC on
// Saturday, 1 January 2000.
func story(t *testing.T, yaml string, play func(w *world)) {
	t.Helper()
	c := load(t, yaml)
	storetest.Each(t, func(t *testing.T, location string) {
		inWorld(t, c, location, func(w *world) {
			must(w.Import(w.ctx, chief, []byte(residents), control.ImportOptions{}))(w)
			play(w)
		})
	})
}

func load(t *testing.T, yaml string) *config.Config {
	t.Helper()
	if !strings.Contains(yaml, "channels:") {
		yaml = usualChannels + yaml
	}
	path := filepath.Join(t.TempDir(), "hayagane.yaml")
	if err := os.WriteFile(path, []byte("region: JP\n"+yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	// There is no program to ask, so the capabilities are filled in here.
	c, err := config.Load(t.Context(), path, host.Builtins{"scripted": {path + ".absent"}})
	if err != nil {
		t.Fatal(err)
	}
	for name := range c.Channels {
		c.Router.Channels[name] = capabilities[name]
	}
	return c
}

func inWorld(t *testing.T, c *config.Config, location string, play func(w *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, c, location)
		w.start()
		defer w.crash()
		play(w)
	})
}

func newWorld(t *testing.T, c *config.Config, location string) *world {
	w := &world{t: t, config: c, location: location, lines: map[string]*line{}}
	for name := range c.Channels {
		w.lines[name] = &line{w: w, name: name}
	}
	return w
}

// must returns a value once it is given a world to fail in.
func must[T any](value T, err error) func(*world) T {
	return func(w *world) T {
		w.t.Helper()
		w.ok(err)
		return value
	}
}

func (w *world) ok(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
	synctest.Wait()
}

func (w *world) refused(err error, why control.Why, words string) {
	w.t.Helper()
	if refusal, ok := errors.AsType[control.Refusal](err); !ok || refusal.Why != why || !strings.Contains(err.Error(), words) {
		w.t.Fatalf("got %v, want refusal %d with %q", err, why, words)
	}
}

func (w *world) start() {
	w.t.Helper()
	w.ctx, w.stop = context.WithCancel(w.t.Context())
	w.store = must(store.Open(w.ctx, w.location))(w)
	w.ok(w.store.Claim())
	w.Gateway = must(control.New(w.ctx, w.store, w.config, hclog.NewNullLogger(), checkAudio))(w)
	w.running.Go(func() { w.Engine.Run(w.ctx) })
	synctest.Wait()
	for _, name := range slices.Sorted(maps.Keys(w.lines)) {
		if w.hosts {
			w.running.Go(func() { w.Engine.Host(w.ctx, name, w.lines[name].supervise) })
		} else {
			w.lines[name].open()
		}
	}
	for _, chore := range w.chores {
		w.running.Go(func() { chore(w.Gateway, w.ctx) })
	}
	synctest.Wait()
}

// longRecording takes a minute to check.
const longRecording = "RIFF....WAVE of an hour"

func checkAudio(content []byte) error {
	if string(content) == longRecording {
		time.Sleep(time.Minute)
	}
	if !strings.HasPrefix(string(content), "RIFF") {
		return errors.New("it is not a WAV file")
	}
	return nil
}

// run keeps a chore going, also after a restart.
func (w *world) run(chore func(*control.Gateway, context.Context)) {
	w.chores = append(w.chores, chore)
	w.running.Go(func() { chore(w.Gateway, w.ctx) })
	synctest.Wait()
}

// crash takes the store away first, so that the gateway has no last word.
func (w *world) crash() {
	_ = w.store.Close()
	w.stop()
	w.running.Wait()
	for _, l := range w.lines {
		l.forget()
	}
}

func (w *world) crashFor(downtime time.Duration) {
	w.t.Helper()
	w.crash()
	time.Sleep(downtime)
	w.start()
}

func (w *world) rename(table, to string) {
	storetest.Exec(w.t, w.location, "ALTER TABLE "+table+" RENAME TO "+to)
}

func (w *world) breakStore() {
	w.rename("deliveries", "away")
	w.rename("journal", "gone")
}

func (w *world) mendStore() {
	w.rename("away", "deliveries")
	w.rename("gone", "journal")
}

// handOver tells the race detector what virtual time guarantees: the test has
// finished with its lines before a timer has the engine use them.
func (w *world) handOver() {
	for _, l := range w.lines {
		l.mu.Lock()
		l.mu.Unlock() //nolint:staticcheck // The ordering is all that is wanted.
	}
}

func (w *world) advance(d time.Duration) {
	w.handOver()
	time.Sleep(d)
	synctest.Wait()
}

func order(text, policy string, priority int, to ...string) alert.Request {
	return alert.Request{Template: alert.Template{Text: text, Policy: policy, Priority: &priority, To: to}}
}

func (w *world) send(request alert.Request) (id string) {
	w.t.Helper()
	return must(w.Send(w.ctx, duty, request))(w).ID
}

func (w *world) alert(id string) control.Alert {
	w.t.Helper()
	return must(w.Alert(w.ctx, id))(w)
}

func (w *world) deliveries(id string) []control.Delivery {
	w.t.Helper()
	return must(w.Deliveries(w.ctx, id, "", 0, 1000))(w).Items
}

// expectState checks what the operator is shown of one recipient.
func (w *world) expectState(id, who string, state delivery.State, reason string) {
	w.t.Helper()
	for _, d := range w.deliveries(id) {
		if d.Who() == who {
			if d.State != state || !strings.Contains(d.Reason, reason) {
				w.t.Fatalf("%s is %s (%s), want %s (%s)", who, d.State, d.Reason, state, reason)
			}
			return
		}
	}
	w.t.Fatalf("%s has no delivery of %s", who, id)
}

func (w *world) expectAudit(by, action, detail string) {
	w.t.Helper()
	acts := must(w.Audit(w.ctx, 0, 100))(w).Items
	if !slices.ContainsFunc(acts, func(act store.Act) bool {
		return act.By == by && act.Action == action && strings.Contains(act.Detail, detail)
	}) {
		w.t.Fatalf("the audit trail lacks %s, %s, %s: %+v", by, action, detail, acts)
	}
}

func equal[T comparable](w *world, what string, got, want T) {
	w.t.Helper()
	if got != want {
		w.t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

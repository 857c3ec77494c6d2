package control_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// hearsay is how long a node takes to learn that another has left it something. It stands
// in for LISTEN, whose blocked read would hold up virtual time.
const hearsay = 200 * time.Millisecond

// company plays a test on the nodes a and b of one PostgreSQL store. A has started first.
func company(t *testing.T, yaml string, play func(a, b *world)) {
	t.Helper()
	const common = "store: postgres://unused/unused\n"
	location, first, second := storetest.Postgres(t), load(t, "node: a\n"+common+yaml), load(t, "node: b\n"+common+yaml)
	synctest.Test(t, func(t *testing.T) {
		a, b := newWorld(t, first, location), newWorld(t, second, location)
		for _, w := range []*world{a, b} {
			w.hosts, w.chores = true, append(w.chores, func(g *control.Gateway, ctx context.Context) { listen(ctx, g.Engine) })
			w.start()
			defer w.crash()
			w.advance(hearsay * 3 / 2)
		}
		must(a.Import(a.ctx, chief, []byte(residents), control.ImportOptions{}))(a)
		play(a, b)
	})
}

func listen(ctx context.Context, engine *dispatch.Engine) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(hearsay):
			engine.Summon()
		}
	}
}

// supervise is the plugin for as long as its node may run it.
func (l *line) supervise(life context.Context, handler host.Handler) {
	l.handler = handler
	l.starts.Add(1)
	l.hosted.Store(true)
	defer l.hosted.Store(false)
	handler.Opened(l, host.Description{Plugin: "scripted", Capabilities: capabilities[l.name]})
	<-life.Done()
	handler.Closed(sdk.Closing)
	l.loseAll()
}

// freeze stops a node between two turns. Its plugins go on.
func (w *world) freeze() (wake func()) {
	woken := make(chan struct{})
	w.running.Go(func() {
		_ = w.Engine.Do(w.ctx, func(t *dispatch.Turn) error {
			t.After(func() {
				select {
				case <-woken:
				case <-w.ctx.Done():
				}
			})
			return nil
		})
	})
	synctest.Wait()
	return sync.OnceFunc(func() { close(woken) })
}

// attempts takes all that some nodes have made on a channel.
func attempts(channel string, nodes ...*world) (all []*attempt) {
	synctest.Wait()
	for _, w := range nodes {
		l := w.lines[channel]
		l.mu.Lock()
		all, l.unnoticed = append(all, l.unnoticed...), nil
		l.mu.Unlock()
	}
	return all
}

// runs lists the channels that a node says it runs.
func (w *world) runs() []string {
	for _, node := range w.Status(w.ctx).Nodes {
		if node.Self {
			return node.Channels
		}
	}
	return nil
}

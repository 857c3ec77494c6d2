package server

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

func TestTheWatchdogStarvesForAStuckEngineButNotForAnAbsentStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, err := store.Open(t.Context(), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		engine := dispatch.New(db, cluster.Identity{}, hclog.NewNullLogger(), nil)
		engine.Configure(dispatch.Settings{Reread: func(*dispatch.Turn, []string) {}})
		defer stopAll(start(t.Context(), engine.Run))
		livesWithinAnHour := func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			return isTurning(ctx, engine)
		}
		if !livesWithinAnHour() {
			t.Error("an idle engine counts as stuck")
		}

		release := make(chan struct{})
		go func() { _ = engine.Do(t.Context(), func(*dispatch.Turn) error { <-release; return nil }) }()
		synctest.Wait()
		if livesWithinAnHour() {
			t.Error("a stuck engine counts as alive")
		}
		impatient, cancel := context.WithCancel(t.Context())
		cancel()
		for !errors.Is(engine.Do(impatient, func(*dispatch.Turn) error { return nil }), dispatch.ErrBusy) {
			continue
		}
		if livesWithinAnHour() {
			t.Error("a stuck engine counts as alive once it refuses work")
		}
		close(release)
		synctest.Wait()

		if err := db.Close(); err != nil {
			t.Fatal(err)
		}
		if alive := livesWithinAnHour(); !alive || engine.Fault() == nil {
			t.Errorf("with the store away (%v), alive is %v", engine.Fault(), alive)
		}
	})
}

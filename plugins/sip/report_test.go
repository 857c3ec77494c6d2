package sip

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/sdk"
)

func TestCallPastTheBacklogGoesToTheLogWithItsNumber(t *testing.T) {
	var log strings.Builder
	var stored atomic.Int32
	storeIsBack := make(chan struct{})
	r := newReporter(t.Context(), func(context.Context, sdk.Message) error {
		<-storeIsBack
		stored.Add(1)
		return nil
	}, hclog.New(&hclog.LoggerOptions{Output: &log}))
	for range maxBacklog {
		r.report(newParty(warden, centre).status(sdk.CallerWaiting, ""))
	}
	r.report(newParty(resident, centre).status(sdk.CallerWaiting, ""))
	close(storeIsBack)
	r.running.Wait()
	if got := log.String(); stored.Load() != maxBacklog || !strings.Contains(got, "4096 calls are waiting") || !strings.Contains(got, resident) {
		t.Errorf("%d were stored, and the log says %q", stored.Load(), got)
	}
}

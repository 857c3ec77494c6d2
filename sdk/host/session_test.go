package host

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

func TestReceiveReturnsOnlyWithTheHandlersAnswer(t *testing.T) {
	t.Parallel()
	w, _ := watch(t, puppetSpec("plain", ""), Run)
	line := next[opened](t, w)
	for _, answer := range []error{nil, errors.New("the disk is full"), errors.New("")} {
		line.Send(sdk.Attempt{ID: "inbound", Address: "receive", Text: "HELP"})
		message := next[received](t, w)
		// The stream is ordered, so a Receive that had returned would show by now.
		for range 3 {
			w.do(t, line, "beside it", "pid", "")
		}
		message.answer <- answer
		if got := next[Outcome](t, w); message.Text != "HELP" || (got.Err == nil) != (answer == nil) {
			t.Errorf("the handler answered %q with %#v, and the plugin got %+v", message.Text, answer, got)
		}
	}
}

func TestUnsendableAttemptFailsAlone(t *testing.T) {
	t.Parallel()
	w, _ := watch(t, puppetSpec("plain", ""), Run)
	line := next[opened](t, w)
	for _, a := range []sdk.Attempt{{Address: "echo", Text: strings.Repeat("x", 4<<20)}, {Address: "caf\xe9"}} {
		if got := w.do(t, line, "bad", a.Address, a.Text); !got.Final || got.Lost || sdk.ClassOf(got.Err) != sdk.ClassPermanent {
			t.Errorf("got %+v", got)
		}
	}
	if got := w.do(t, line, "damaged", "echo", "Flood \xff"); got.Err != nil || got.Result.Detail != "Flood \uFFFD" {
		t.Errorf("a text with a stray byte must still go out, but gave %+v", got)
	}
}

// A fakePlugin is the far end of a stream, for what the SDK would never say and
// for virtual time. It answers pings while it is open.
type fakePlugin struct {
	wire.ChannelServiceClient
	grpc.ClientStream
	ctx  context.Context
	says chan *wire.RunResponse
	told chan *wire.RunRequest
}

func (f *fakePlugin) Run(ctx context.Context, _ ...grpc.CallOption) (wire.ChannelService_RunClient, error) {
	f.ctx = ctx
	return f, nil
}

func (f *fakePlugin) CloseSend() error { return nil }

func (f *fakePlugin) Send(request *wire.RunRequest) error {
	if request.GetPing() != nil {
		f.says <- &wire.RunResponse{Kind: &wire.RunResponse_Pong{Pong: &wire.Pong{}}}
	} else if request.GetOpen() == nil {
		f.told <- request
	}
	return nil
}

func (f *fakePlugin) Recv() (*wire.RunResponse, error) {
	select {
	case response := <-f.says:
		return response, nil
	case <-f.ctx.Done():
		return nil, f.ctx.Err()
	}
}

func (f *fakePlugin) open(t *testing.T, w watcher) Line {
	f.says <- &wire.RunResponse{Kind: &wire.RunResponse_Opened{Opened: &wire.Opened{}}}
	return next[opened](t, w)
}

func (f *fakePlugin) settle(id string) {
	f.says <- &wire.RunResponse{Kind: &wire.RunResponse_Outcome{Outcome: &wire.Outcome{AttemptId: id, Final: true}}}
	synctest.Wait()
}

func (f *fakePlugin) ask(ask *wire.Ask) {
	f.says <- &wire.RunResponse{Kind: &wire.RunResponse_Ask{Ask: ask}}
}

func withFake(t *testing.T, story func(*testing.T, *fakePlugin, watcher)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fakePlugin{says: make(chan *wire.RunResponse, 100), told: make(chan *wire.RunRequest, 2*maxOpenAsks)}
		w, _ := watch(t, Spec{}, func(ctx context.Context, spec Spec, handler Handler) error {
			s := newSession(Description{}, handler)
			s.end(s.run(ctx, f, spec))
			return nil
		})
		story(t, f, w)
	})
}

func TestPluginThatNeverOpensIsGivenTenSeconds(t *testing.T) {
	withFake(t, func(t *testing.T, _ *fakePlugin, w watcher) {
		began := time.Now()
		mustMention(t, next[closed](t, w).reason, "did not open")
		if took := time.Since(began); took != 10*time.Second {
			t.Errorf("it was given %v", took)
		}
	})
}

func TestLongAttemptIsNotTakenForAFreeze(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, w watcher) {
		f.open(t, w).Send(sdk.Attempt{ID: "call"})
		time.Sleep(time.Hour)
		w.expectSilence(t)
	})
}

func TestAbortThatIsHeededOrComesTooLateCostsNoRestart(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, w watcher) {
		line := f.open(t, w)
		line.Send(sdk.Attempt{ID: "call"})
		line.Abort("call", sdk.Preempted)
		line.Abort("call", sdk.Cancelled)
		time.Sleep(10*time.Second - time.Millisecond)
		f.settle("call")
		next[Outcome](t, w)
		line.Abort("call", sdk.Expired)
		time.Sleep(time.Hour)
		w.expectSilence(t)
		if len(f.told) != 2 {
			t.Errorf("the plugin was told %d things, want the attempt and one abort", len(f.told))
		}
	})
}

func TestPluginSettlesOnlyItsOwnAttemptsAndOnlyOnce(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, w watcher) {
		f.open(t, w).Send(sdk.Attempt{ID: "mine"})
		for _, id := range []string{"another's", "mine", "mine"} {
			f.settle(id)
		}
		if got := next[Outcome](t, w); got.AttemptID != "mine" {
			t.Errorf("got %+v", got)
		}
		w.expectSilence(t)
	})
}

func TestFloodOfRequestsIsRefusedBeyondTheLimit(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, w watcher) {
		f.open(t, w)
		for id := range uint64(maxOpenAsks + 1) {
			f.ask(&wire.Ask{Id: id, Kind: &wire.Ask_Inbound{Inbound: &wire.Inbound{Id: "m"}}})
		}
		synctest.Wait()
		if answer := (<-f.told).GetAnswer(); answer.GetId() != maxOpenAsks || !strings.Contains(answer.GetError(), "4096 requests") || len(w.events) != maxOpenAsks {
			t.Errorf("%d reached the handler, and the first answer is %v", len(w.events), answer)
		}
	})
}

func TestOversizedMessageIsRefusedWithItsLimit(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, w watcher) {
		f.open(t, w)
		fields := map[string]string{}
		for i := range maxFields + 1 {
			fields[strconv.Itoa(i)] = "x"
		}
		for words, m := range map[string]*wire.Inbound{
			"256 KiB":   {Id: "m", Text: "x", Data: make([]byte, maxInbound)},
			"32 fields": {Id: "m", Fields: fields},
		} {
			f.ask(&wire.Ask{Kind: &wire.Ask_Inbound{Inbound: m}})
			if got := (<-f.told).GetAnswer().GetError(); !strings.Contains(got, words) {
				t.Errorf("got %q, want the limit of %s", got, words)
			}
		}
		w.expectSilence(t)
	})
}

func TestRequestFromANewerContractIsRefusedNotIgnored(t *testing.T) {
	withFake(t, func(t *testing.T, f *fakePlugin, _ watcher) {
		f.ask(&wire.Ask{Id: 7})
		if answer := (<-f.told).GetAnswer(); answer.GetId() != 7 || answer.GetError() == "" {
			t.Errorf("got %v", answer)
		}
	})
}

// BenchmarkAttempt measures attempts through a real process, 100 at once.
func BenchmarkAttempt(b *testing.B) {
	w, _ := watch(b, puppetSpec("plain", ""), Run)
	line := next[opened](b, w)
	for sent := 0; b.Loop(); sent++ {
		if sent >= line.Concurrency {
			<-w.events
		}
		line.Send(sdk.Attempt{ID: strconv.Itoa(sent), Address: "pid", Text: "Tsunami warning. Go to high ground now."})
	}
}

package sdktest

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
)

// A reporter is what the checks need of a test.
type reporter interface {
	Helper()
	Context() context.Context
	Cleanup(cleanup func())
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
	Skipf(format string, args ...any)
}

// A trial is a reporter that needs no test.
type trial struct {
	ctx      context.Context
	finding  Finding
	cleanups []func()
}

// try runs a story and then its cleanups, as package testing would.
func try(ctx context.Context, story func(reporter)) Finding {
	ctx, cancel := context.WithCancel(ctx)
	t := &trial{ctx: ctx}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		story(t)
	}()
	<-ended
	cancel()
	for _, cleanup := range slices.Backward(t.cleanups) {
		cleanup()
	}
	return t.finding
}

func (*trial) Helper()                    {}
func (t *trial) Context() context.Context { return t.ctx }
func (t *trial) Cleanup(cleanup func())   { t.cleanups = append(t.cleanups, cleanup) }
func (t *trial) Failed() bool             { return t.finding.Faults != nil }

func (t *trial) Logf(format string, args ...any) {
	t.finding.Log += fmt.Sprintf(format, args...) + "\n"
}

func (t *trial) Errorf(format string, args ...any) {
	t.finding.Faults = append(t.finding.Faults, fmt.Sprintf(format, args...))
}

func (t *trial) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	runtime.Goexit()
}

func (t *trial) Skipf(format string, args ...any) {
	t.finding.Skipped = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

// interruption is never ready in a test, whose cleanups may still wait for the
// plugin after its context has ended.
func interruption(tb reporter) <-chan struct{} {
	if t, ok := tb.(*trial); ok {
		return t.ctx.Done()
	}
	return nil
}

func showLog(tb reporter, whose, log string) {
	if log = strings.TrimSpace(log); log != "" {
		tb.Logf("%s's log:\n%s", whose, log)
	}
}

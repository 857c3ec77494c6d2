// Package sdktest runs a plugin as a gateway does: in a process of its own,
// over real gRPC.
//
// Call [Main] from TestMain. Then [Conform] checks what every plugin must do,
// and [Start] gives a test a stand-in gateway for what is particular to yours.
// [Examine] runs the same checks on a program in any language.
package sdktest

import (
	"bytes"
	"fmt"
	"os"
	"runtime/pprof"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// serveEnv names the plugin that a copy of the test binary is to be.
const serveEnv = "HAYAGANE_SDKTEST_PLUGIN"

// Main runs the tests, or serves one of the plugins when the test binary has
// been started again as that plugin. It does not return.
func Main(m *testing.M, plugins ...sdk.Plugin) {
	name := os.Getenv(serveEnv)
	if name == "" {
		os.Exit(m.Run())
	}
	stderr := os.Stderr
	for _, plugin := range plugins {
		if plugin.Name() != name {
			continue
		}
		sdk.Serve(plugin)
		if stacks := leakedGoroutines(); stacks != "" {
			fmt.Fprintf(stderr, "goroutines outlived Close:\n%s\n", stacks)
			os.Exit(1)
		}
		os.Exit(0)
	}
	fmt.Fprintf(stderr, "plugin %q was not passed to sdktest.Main\n", name)
	os.Exit(1)
}

// leakedGoroutines returns the stacks of what the channel started and left.
func leakedGoroutines() string {
	var leaked []string
	for range 50 {
		var profile bytes.Buffer
		_ = pprof.Lookup("goroutine").WriteTo(&profile, 1) // A buffer cannot fail.
		leaked = nil
		for stack := range strings.SplitSeq(profile.String(), "\n\n") {
			if strings.Contains(stack, wire.GoroutineLabel) {
				leaked = append(leaked, stack)
			}
		}
		if leaked == nil {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	return strings.Join(leaked, "\n\n")
}

// Need skips a test that lacks something from outside, such as a peer program;
// pass it the error from looking for that. Under CI=true it fails the test.
func Need(tb testing.TB, what string, err error) {
	tb.Helper()
	switch {
	case err == nil:
	case os.Getenv("CI") == "true":
		tb.Fatalf("%s is needed in CI: %v", what, err)
	default:
		tb.Skipf("%s is absent: %v", what, err)
	}
}

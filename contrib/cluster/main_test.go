//go:build linux

package cluster

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hayagane/hayagane/internal/rig"
)

var rate = flag.Int("rate", 15, "alerts a second during faults, each to one webhook and one phone")

// program builds the gateway when it is first needed.
var program func() (string, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "hayagane-cluster")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	program = sync.OnceValues(func() (string, error) { return build(filepath.Join(dir, "hayagane")) })
	m.Run()
}

// build gives the gateway the race detector if the tests have it.
func build(path string) (string, error) {
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	printed, err := exec.Command("go", "build", fmt.Sprint("-race=", race), "-buildvcs=false", "-o", path, "../../gateway/cmd/hayagane").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("cannot build the gateway: %w\n%s", err, printed)
	}
	return path, nil
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	ok(t, rig.Await(t.Context(), what, happened))
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func tail(log string) string {
	const most = 60
	lines := strings.SplitAfter(log, "\n")
	return strings.Join(lines[max(len(lines)-most, 0):], "")
}

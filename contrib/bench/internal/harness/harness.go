// Package harness holds what the benchmark programs share.
package harness

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Main hands run the program's absolute path and a context that a signal ends.
// If run fails, so does the process.
func Main(program string, run func(ctx context.Context, program string) error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	program, err := filepath.Abs(program)
	if err == nil {
		err = run(ctx, program)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// InFolder lends use an empty folder on the disk of TMPDIR.
func InFolder(use func(dir string) error) error {
	dir, err := os.MkdirTemp("", "hayagane-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return use(dir)
}

// Median returns the middle value, or the greater of the middle two.
func Median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Load is the one-minute load average.
func Load() string {
	averages, _ := os.ReadFile("/proc/loadavg") // Blank where it is unknown.
	first, _, _ := strings.Cut(string(averages), " ")
	return first
}

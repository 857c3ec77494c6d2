//go:build linux && amd64

// Command chaos keeps the whole demo town under load while it kills and freezes
// processes, cuts links, fills disks and steps clocks. Package promise then judges
// the run. docs/chaos.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

func main() {
	lasts := flag.Duration("for", 0, "how long to cause faults; 0 causes one of each kind")
	seed := flag.Uint64("seed", 1, "chooses the faults and the load")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if dir := os.Getenv(sandboxEnv); dir == "" {
		err = runInSandbox(ctx)
	} else {
		err = run(ctx, dir, *lasts, *seed)
	}
	stop()
	if errors.Is(err, errAbsent) && os.Getenv("CI") != "true" {
		fmt.Println("SKIP chaos:", err)
	} else if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func say(format string, args ...any) {
	fmt.Printf("%s %s\n", time.Now().UTC().Format(time.TimeOnly), fmt.Sprintf(format, args...))
}

// pause reports whether ctx outlasted d.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

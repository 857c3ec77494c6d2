// Command bench measures a built hayagane from outside, on loopback, with a
// fresh SQLite store for each figure.
//
//	go run ./contrib/bench bin/hayagane [NAME...]
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
)

// A measure starts the gateway that it needs, and returns its figures in words.
type measure func(context.Context, *rig.Gateway) (string, error)

type benchmark struct {
	name string
	measure
}

var benchmarks = []benchmark{
	{"import", withHook("", importTime)},
	{"priority-1m", withHook("rate: 50/s,", overtaking(10, 100_000))},
	{"console", withHook("", consolePage)},
	{"live", liveDelay},
	{"siren-edges", withSirens(1, edgeErrors)},
	{"siren-500", withSirens(500, startDelay)},
}

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "usage: bench PROGRAM [NAME...]")
		os.Exit(2)
	}
	harness.Main(os.Args[1], run)
}

func run(ctx context.Context, program string) error {
	for _, b := range benchmarks {
		if names := os.Args[2:]; len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		if err := harness.InFolder(func(dir string) error { return b.run(ctx, &rig.Gateway{Program: program, Dir: dir}) }); err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
	}
	return nil
}

func (b benchmark) run(ctx context.Context, g *rig.Gateway) error {
	figures, err := b.measure(ctx, g)
	if err = errors.Join(err, g.Stop()); err == nil {
		fmt.Printf("%-13s %s\n", b.name, figures)
	}
	return err
}

// withHook gives the gateway one channel, a webhook with some limits.
func withHook(limits string, run func(context.Context, *rig.Gateway, *receiver) (string, error)) measure {
	return func(ctx context.Context, g *rig.Gateway) (string, error) {
		far := listen()
		defer far.Close()
		config := fmt.Sprintf("listen: 127.0.0.1:0\nregion: JP\nchannels:\n  hook: {plugin: webhook, %s config: {url: %q}}", limits, far.URL)
		if err := g.Serve(ctx, config); err != nil {
			return "", err
		}
		return run(ctx, g, far)
	}
}

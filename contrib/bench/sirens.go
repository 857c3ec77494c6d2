package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
	equipment "github.com/hayagane/hayagane/plugins/siren/sim"
	"github.com/hayagane/hayagane/plugins/siren/unit"
)

const (
	sirenCentre = `listen: 127.0.0.1:0
channels: {link: {plugin: siren, config: {listen: "127.0.0.1:0"}}}
policies: {sirens: {paths: [link], until: confirmed}}
routes:
  - {name: wail, match: {event: Wail}, to: ["group:coast"], policy: sirens, signal: wail, priority: 9}
  - {name: pip, match: {event: Pip}, to: ["group:coast"], policy: sirens, signal: pip, priority: 9}
sirens: {centre: {link: "127.0.0.1:8473"}}`
	sirenUnit = `device: %d
key: %q
link: {centre: %q}
boards: {io: %s}
outputs: {motor: {line: 0, active: high}}
inputs: {running: {line: 0, active: high}}
patterns:
  wail: {repeat: %d, steps: [sound: %v, quiet: %[6]v]}
  pip: {steps: [sound: 2s]}
`
	wails, wailStep = 50, 270 * time.Millisecond
)

// withSirens runs real units in this process, each linked and with a board of its
// own. Their logbooks are in memory where that can be had, since real ones do not
// queue for one disk.
func withSirens(n int, run func(context.Context, *rig.Gateway, []*equipment.Board) (string, error)) measure {
	return func(ctx context.Context, g *rig.Gateway) (string, error) {
		dir, err := os.MkdirTemp("/dev/shm", "hayagane-bench-")
		if err != nil {
			dir = filepath.Join(g.Dir, "units")
		}
		defer os.RemoveAll(dir)
		ctx, stop := context.WithCancelCause(ctx)
		var units sync.WaitGroup
		defer units.Wait()
		defer stop(nil)
		link, err := serveCoast(ctx, g, n)
		var boards []*equipment.Board
		for i := 0; i < n && err == nil; i++ {
			var config string
			var board *equipment.Board
			if config, board, err = enrolSiren(ctx, g, i, dir, link); err == nil {
				boards = append(boards, board)
				units.Go(func() { stop(errors.Join(unit.Run(ctx, config, nil, io.Discard), board.Close())) })
			}
		}
		if err != nil {
			return "", err
		}
		figures, err := run(ctx, g, boards)
		return figures, errors.Join(err, context.Cause(ctx))
	}
}

func serveCoast(ctx context.Context, g *rig.Gateway, n int) (link string, err error) {
	list := []byte("id,groups\n")
	for i := range n {
		list = fmt.Appendf(list, "s%d,coast\n", i)
	}
	if err := errors.Join(g.Serve(ctx, sirenCentre), os.WriteFile(filepath.Join(g.Dir, "list.csv"), list, 0o600)); err != nil {
		return "", err
	}
	if _, err := g.Output(ctx, "import", "list.csv"); err != nil {
		return "", err
	}
	return g.Listening(ctx, "link")
}

func enrolSiren(ctx context.Context, g *rig.Gateway, i int, dir, link string) (config string, board *equipment.Board, err error) {
	var enrolled struct {
		Number int
		Key    string
	}
	if _, err := g.Call(ctx, http.MethodPost, fmt.Sprintf("/v1/recipients/s%d/device?role=siren", i), "", &enrolled); err != nil {
		return "", nil, err
	}
	if board, err = equipment.Start(equipment.Options{Pulse: true}); err != nil {
		return "", nil, err
	}
	board.Follow(0, 0)
	config = filepath.Join(dir, fmt.Sprintf("s%d.yaml", i))
	yaml := fmt.Appendf(nil, sirenUnit, enrolled.Number, enrolled.Key, link, board.Config(), wails, wailStep)
	return config, board, errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(config, yaml, 0o600))
}

// blast waits for every unit to be idle, raises an event, and returns when it did so
// once each board has seen so many edges in all.
func blast(ctx context.Context, g *rig.Gateway, boards []*equipment.Board, event string, edges int) (posted time.Time, err error) {
	err = rig.Await(ctx, "the units to be idle", func() bool {
		time.Sleep(time.Second)
		all, _ := g.Sirens(ctx) // It is asked again.
		for _, s := range all {
			if s.State != "idle" || len(s.Patterns) == 0 {
				return false
			}
		}
		return len(all) == len(boards)
	})
	if posted = time.Now(); err == nil {
		_, err = g.Call(ctx, http.MethodPost, "/v1/alerts", fmt.Sprintf(`{"text": "Sound", "event": %q}`, event), nil)
	}
	for i := 0; i < len(boards) && err == nil; i++ {
		err = rig.Await(ctx, "the blast to end", func() bool { return len(boards[i].Edges()) >= edges })
	}
	return posted, err
}

// edgeErrors compares each edge of a pattern with where it belongs after the first.
func edgeErrors(ctx context.Context, g *rig.Gateway, boards []*equipment.Board) (string, error) {
	if _, err := blast(ctx, g, boards, "Wail", 2*wails); err != nil {
		return "", err
	}
	edges := boards[0].Edges()
	var off []time.Duration
	for i, edge := range edges[1:] {
		off = append(off, (edge.At.Sub(edges[0].At) - time.Duration(i+1)*wailStep).Abs().Round(100*time.Microsecond))
	}
	slices.Sort(off)
	return fmt.Sprintf("median %v, worst %v off the pattern, of %d edges", off[len(off)/2], off[len(off)-1], len(off)), nil
}

// startDelay runs from the start of the POST until the last motor is energised.
func startDelay(ctx context.Context, g *rig.Gateway, boards []*equipment.Board) (string, error) {
	const samples = 5
	var delays []time.Duration
	for n := range samples {
		posted, err := blast(ctx, g, boards, "Pip", 2*n+2)
		if err != nil {
			return "", err
		}
		var last time.Duration
		for _, board := range boards {
			last = max(last, board.Edges()[2*n].At.Sub(posted))
		}
		delays = append(delays, last.Round(time.Millisecond))
	}
	slices.Sort(delays)
	return fmt.Sprintf("all %d energised in median %v, worst %v of %d", len(boards), delays[samples/2], delays[samples-1], samples), nil
}

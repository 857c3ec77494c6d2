package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/plugins/multicast/terminal"
)

const (
	terminalCount  = 1000
	commandCount   = 9
	responseTarget = time.Second
)

func responses(ctx context.Context, program string) error {
	return onLoopback(ctx, program, crowd{terminal: func(int) string { return "" }, measure: timeCommands})
}

// A crowd is what sets one benchmark on loopback apart.
type crowd struct {
	// channel is more settings for the gateway's, and files go beside its config.
	channel string
	files   map[string][]byte
	// terminal gives more settings for each.
	terminal func(i int) string
	// prepare, if there is one, comes after the gateway has started and before the terminals do.
	prepare func(ctx context.Context, g *rig.Gateway, configs []string) error
	measure func(ctx context.Context, g *rig.Gateway, targets []string) error
}

// onLoopback keeps the gateway's store on disk. The terminals' state is in memory,
// since real ones would not share one disk.
func onLoopback(ctx context.Context, program string, c crowd) error {
	disk, err := os.MkdirTemp("", "hayagane-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(disk)
	memory, err := os.MkdirTemp("/dev/shm", "hayagane-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(memory)
	// Holding a port keeps any other run from choosing it for its group.
	holder, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	defer holder.Close()

	for name, content := range c.files {
		if err := os.WriteFile(filepath.Join(disk, name), content, 0o600); err != nil {
			return err
		}
	}
	s := &site{more: c.channel, dir: memory, device: "lo", group: fmt.Sprint("239.255.77.1:", holder.LocalAddr().(*net.UDPAddr).Port)}
	var configs []string
	for i := range terminalCount {
		dir := filepath.Join(memory, fmt.Sprint(i))
		if err := s.addTerminal(dir, c.terminal(i)); err != nil {
			return err
		}
		configs = append(configs, filepath.Join(dir, terminalConfig))
	}
	g, err := s.startGateway(ctx, program, disk)
	if err != nil {
		return err
	}
	if c.prepare != nil {
		err = c.prepare(ctx, g, configs)
	}
	if err == nil {
		err = withTerminals(ctx, configs, func(ctx context.Context) error { return c.measure(ctx, g, s.targets) })
	}
	return errors.Join(err, g.Stop())
}

// withTerminals calls measure once they have all started, and stops it if one fails.
func withTerminals(ctx context.Context, configs []string, measure func(context.Context) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	for _, config := range configs {
		started := make(chan struct{})
		running.Go(func() { stop(terminal.Run(ctx, config, firstLine(sync.OnceFunc(func() { close(started) })))) })
		select {
		case <-started:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return errors.Join(measure(ctx), context.Cause(ctx))
}

// firstLine is a log that only tells of being written to.
type firstLine func()

func (f firstLine) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

func timeCommands(ctx context.Context, g *rig.Gateway, targets []string) error {
	var times []time.Duration
	for i := range commandCount {
		time.Sleep(settling)
		took, err := timeCommand(ctx, g, fmt.Sprint("Assemble at station ", i), targets)
		if err != nil {
			return err
		}
		times = append(times, took.Round(time.Millisecond))
	}
	worst := slices.Max(times)
	fmt.Printf("%d responses stored: median %v, worst %v of %v, load %s\n", len(targets), harness.Median(times), worst, times, harness.Load())
	if worst >= responseTarget {
		return fmt.Errorf("%v is not under %v", worst, responseTarget)
	}
	return nil
}

// timeCommand runs from the start of the POST until the gateway shows a receipt
// from every terminal. The channel gives none before a terminal has responded.
func timeCommand(ctx context.Context, g *rig.Gateway, text string, targets []string) (time.Duration, error) {
	body, _ := json.Marshal(map[string]any{"text": text, "to": targets}) // Plain values.
	var alert struct {
		ID       string
		Receipts struct{ Sent, Delivered int }
	}
	began := time.Now()
	_, err := g.Call(ctx, http.MethodPost, "/v1/alerts", string(body), &alert)
	if err != nil {
		return 0, err
	}
	gaveUp := rig.Await(ctx, "every response", func() bool {
		alert.Receipts.Sent, alert.Receipts.Delivered = 0, 0
		_, err = g.Call(ctx, http.MethodGet, "/v1/alerts/"+alert.ID, "", &alert)
		return err != nil || alert.Receipts.Sent+alert.Receipts.Delivered == len(targets)
	})
	return time.Since(began), errors.Join(err, gaveUp)
}

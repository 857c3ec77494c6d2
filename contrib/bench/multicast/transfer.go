package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
)

const (
	fileSize      = 18_000_000
	fileName      = "file.png"
	receiverCount = 20
	bitsPerSecond = 100_000_000

	// isolatedDir passes a folder to the copy of this program that runs in private
	// namespaces, and tells it that it does.
	isolatedDir = "HAYAGANE_BENCH_ISOLATED"
)

// targets are the most that may be sent, as a multiple of the file's size.
var targets = []struct {
	lossPercent int
	cost        float64
}{{0, 1.08}, {5, 1.20}, {20, 1.50}}

func transfer(ctx context.Context, program string) error {
	dir := os.Getenv(isolatedDir)
	if dir == "" {
		return isolate(ctx, program)
	}
	n, err := buildNetwork(ctx, dir, receiverCount)
	if err != nil {
		return err
	}
	file := makeFile()
	if err := os.WriteFile(filepath.Join(dir, fileName), file, 0o600); err != nil {
		return err
	}

	fmt.Printf("%d MB to %d receivers at %d Mbit/s\n", fileSize/1_000_000, receiverCount, bitsPerSecond/1_000_000)
	fmt.Printf("Times are medians of %d; bytes and copies are the worst.\n", *runs)
	fmt.Println("loss  program                copies  last whole  bytes/size  load  each run")
	ours := chosen([]contender{hayagane("hayagane, from store", program, sendStored), hayagane("hayagane, with upload", program, sendUploading)})
	var misses []error
	for _, target := range targets {
		if *onlyLoss >= 0 && *onlyLoss != target.lossPercent {
			continue
		}
		results, err := n.compete(ctx, slices.Concat(ours, chosen(peers)), file, target.lossPercent)
		if err != nil {
			return err
		}
		for _, r := range results[:len(ours)] {
			if err := judge(r, results[len(ours):], target.cost); err != nil {
				misses = append(misses, fmt.Errorf("%s, at %d%% loss: %w", r.name, target.lossPercent, err))
			}
		}
	}
	return errors.Join(misses...)
}

// compete prints and returns a result for each contender. They take turns, so that
// a slow spell of the machine falls on all alike.
func (n *network) compete(ctx context.Context, contenders []contender, file []byte, lossPercent int) (results []result, err error) {
	heats := make([][]result, len(contenders))
	for range *runs {
		for i, c := range contenders {
			r, err := n.race(ctx, c, file, lossPercent)
			if err != nil {
				return nil, fmt.Errorf("%s at %d%% loss: %w", c.name, lossPercent, err)
			}
			heats[i] = append(heats[i], r)
		}
	}
	for i, c := range contenders {
		var times []time.Duration
		var costs []float64
		copies := receiverCount
		for _, r := range heats[i] {
			times, costs, copies = append(times, r.took.Round(time.Millisecond)), append(costs, r.cost), min(copies, r.copies)
		}
		r := result{c.name, copies, harness.Median(times), slices.Max(costs)}
		fmt.Printf("%3d%%  %-21s  %3d/%d  %8.2f s  %10.3f  %4s  %v\n", lossPercent, r.name, r.copies, receiverCount, r.took.Seconds(), r.cost, harness.Load(), times)
		results = append(results, r)
	}
	return results, nil
}

// chosen leaves those that the flags ask for.
func chosen(contenders []contender) []contender {
	return slices.DeleteFunc(slices.Clone(contenders), func(c contender) bool {
		return !slices.ContainsFunc(strings.Split(*only, "|"), func(text string) bool { return strings.Contains(c.name, text) })
	})
}

func judge(ours result, peers []result, cost float64) error {
	if ours.copies < receiverCount {
		return fmt.Errorf("only %d copies are right", ours.copies)
	}
	if ours.cost > cost {
		return fmt.Errorf("the cost of %.3f is over %.2f", ours.cost, cost)
	}
	for _, peer := range peers {
		if peer.copies == receiverCount && peer.took < ours.took {
			return fmt.Errorf("%s was faster", peer.name)
		}
	}
	return nil
}

// isolate runs the benchmark again in namespaces of its own. When that process
// ends, so does every other that it started.
func isolate(ctx context.Context, program string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	for _, tool := range []string{"unshare", "nsenter", "ip", "nft", "curl", "uftp", "udp-sender"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("install util-linux, iproute2, nftables, curl, uftp and udpcast: %w", err)
		}
	}
	dir, err := os.MkdirTemp("", "hayagane-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	inner := exec.CommandContext(ctx, "unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child", self,
		fmt.Sprint("-runs=", *runs), fmt.Sprint("-loss=", *onlyLoss), "-only="+*only, program, "transfer")
	inner.Env = append(os.Environ(), isolatedDir+"="+dir)
	inner.Stdout, inner.Stderr = os.Stdout, os.Stderr
	return inner.Run()
}

// makeFile is noise that begins like a PNG, so that it can be sent as an image.
func makeFile() []byte {
	const header = "\x89PNG\r\n\x1a\n\x00\x00\x00\x0dIHDR\x00\x00\x00\x01\x00\x00\x00\x01\x08\x02\x00\x00\x00\x90\x77\x53\xde"
	file := make([]byte, fileSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(file) // It never fails.
	copy(file, header)
	return file
}

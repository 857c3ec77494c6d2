// Command district measures a built hayagane's district radio on Linux, and fails if
// a target is missed.
//
//	go run ./contrib/bench/district bin/hayagane
//
// It runs a gateway and 20 stations, each a process with a simulated transmitter, on
// loopback. The downlink is multicast, and passes through this program, which loses
// 5% of it for each station independently and lets nothing back. The second network
// passes through it too. So bytes are counted on the wire, and starts at the relay board.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/plugins/district"
	"github.com/hayagane/hayagane/plugins/district/sim"
)

const (
	stations = 20
	loss     = 0.05
	size     = 18_000_000
	partSize = 1408
	// notice is how far ahead the large broadcast is reserved: enough to send and mend it.
	notice = 45 * time.Second
	shorts = 5
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: district PROGRAM")
		os.Exit(2)
	}
	harness.Main(os.Args[1], func(ctx context.Context, program string) error {
		return harness.InFolder(func(dir string) error { return run(ctx, program, dir) })
	})
}

func run(ctx context.Context, program, dir string) error {
	t := &town{Gateway: &rig.Gateway{Program: program, Dir: dir}, ctx: ctx}
	defer t.close()
	for _, stage := range []func() error{t.build, t.sendLarge, t.startOnTime, t.weigh} {
		if err := stage(); err != nil {
			return err
		}
	}
	return t.missed
}

func (t *town) judge(what string, got, limit float64, unit string) {
	fmt.Printf("%-72s %8.3f%s (target %v%s)\n", what, got, unit, limit, unit)
	if got > limit {
		t.missed = errors.Join(t.missed, fmt.Errorf("missed: %s", what))
	}
}

// sendLarge reserves a WAV file of 18 MB, which in the pcm coding is as large on the wire.
func (t *town) sendLarge() error {
	const bytesPerSecond = 16_000
	recording, _ := sim.Recording(1, size/bytesPerSecond*time.Second)
	if err := t.save("large.wav", recording); err != nil {
		return err
	}
	began, before := time.Now(), t.downlink.bytes.Load()
	start := began.Add(notice).Truncate(time.Second)
	if err := t.send("large", start, "--audio", "large.wav"); err != nil {
		return err
	}
	listed, err := t.await(1, "verified")
	if err != nil {
		return err
	}
	spooled, err := os.Stat(filepath.Join(t.Dir, "district-spool", "1.parts"))
	if err != nil || listed.Size != size {
		return errors.Join(err, fmt.Errorf("the broadcast has %d bytes, not %d", listed.Size, size))
	}
	last := slices.MaxFunc(listed.Stations, func(a, b district.Row) int { return a.Verified.Compare(b.Verified) })
	fmt.Printf("%d bytes were sent in %.1f s, and %.1f s later all %d stations had verified them. %d parts were resent.\n",
		size, listed.Sent.Sub(began).Seconds(), last.Verified.Sub(listed.Sent).Seconds(), stations, listed.Resent)
	t.judge("Ethernet bytes on the downlink, over the size", float64(t.downlink.bytes.Load()-before)/size, 1.10, "")
	var ratios, lacks []float64
	for _, s := range t.sites {
		lacked := float64(s.receiver.lacked(int(spooled.Size())/partSize) * partSize)
		ratios, lacks = append(ratios, float64(s.tap.bytes.Load())/lacked), append(lacks, lacked/1000)
	}
	fmt.Printf("After parity, each lacked from %.0f to %.0f kB.\n", slices.Min(lacks), slices.Max(lacks))
	t.judge("Ethernet bytes from neighbours over what a station lacked, at worst", slices.Max(ratios), 1.5, "")

	late, err := t.lateness(1, start)
	if err != nil {
		return err
	}
	t.judge("From its start until the key is down, at worst", slices.Max(late), 100, " ms")
	time.Sleep(3 * time.Second) // So that the airing counts towards the memory.
	_, err = t.Output(t.ctx, "cancel", "large")
	return err
}

func (t *town) startOnTime() error {
	short, _ := sim.Recording(3, 200*time.Millisecond)
	if err := t.save("short.wav", short); err != nil {
		return err
	}
	first := time.Now().Add(6 * time.Second).Truncate(time.Second)
	startOf := func(i int) time.Time { return first.Add(time.Duration(i) * 3 * time.Second) }
	for i := range shorts {
		if err := t.send(fmt.Sprint("short-", i), startOf(i), "--audio", "short.wav"); err != nil {
			return err
		}
	}
	var all []float64
	for i := range shorts {
		late, err := t.lateness(2+i, startOf(i))
		if all = append(all, late...); err != nil {
			return err
		}
	}
	slices.Sort(all)
	t.judge(fmt.Sprintf("The same for %d short airings, at worst (the median is %.1f ms)", len(all), all[len(all)/2]), slices.Max(all), 100, " ms")
	return nil
}

// lateness is in milliseconds, for each station's nth keying.
func (t *town) lateness(nth int, start time.Time) (late []float64, err error) {
	ctx, cancel := context.WithDeadline(t.ctx, start.Add(time.Minute))
	defer cancel()
	for _, s := range t.sites {
		if err := s.radio.AwaitKey(ctx, nth); err != nil {
			return nil, fmt.Errorf("%s did not key: %w\n%s", s.name, err, s.field.Log())
		}
		on := s.radio.Keyings()[nth-1].On
		if on.Before(start) {
			return nil, fmt.Errorf("%s keyed %v early", s.name, start.Sub(on))
		}
		late = append(late, on.Sub(start).Seconds()*1000)
	}
	return late, nil
}

func (t *town) weigh() error {
	var most float64
	for _, s := range t.sites {
		memory, err := harness.Weigh(harness.Process(s.field.Process.Pid))
		if err != nil {
			return err
		}
		most = max(most, memory.PeakResident)
	}
	t.judge("A station's peak resident memory through all of that, at worst", most, 60, " MB")
	return nil
}

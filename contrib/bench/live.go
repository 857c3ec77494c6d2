package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
)

const liveConfig = `listen: 127.0.0.1:0
channels:
  crew: {plugin: multicast, config: {roster: roster.txt, key: "${file:gateway.key}", interface: %q}}
  voice:
    plugin: sip
    config: {listen: "127.0.0.1:0", trunk: %q, username: "100", register: true, speech: {command: []}, incoming: {numbers: {"*": {expect: live}}}}
live: {all: {pin: "271828", alert: {text: Live, to: ["crew:desk"]}}}
`

// liveDelay times tones from a caller's phone until the terminal hands them to
// its loudspeaker, which is a pipe.
func liveDelay(ctx context.Context, g *rig.Gateway) (string, error) {
	trunk, err := exchange.Start()
	if err != nil {
		return "", err
	}
	defer trunk.Close()
	onsets, stop, err := startTerminal(ctx, g)
	if err != nil {
		return "", err
	}
	defer stop()
	if err := g.Serve(ctx, fmt.Sprintf(liveConfig, rig.Loopback(), trunk.URI())); err != nil {
		return "", err
	}
	if err := rig.Await(ctx, "the gateway to register", func() bool { return trunk.Registered("100") }); err != nil {
		return "", err
	}
	call, err := trunk.Dial(ctx, "200", "100")
	if err != nil {
		return "", err
	}
	defer call.HangUp()
	if err := errors.Join(call.Press("271828#", 70*time.Millisecond), call.Play(make([]int16, 5*rate))); err != nil {
		return "", err
	}
	return timeTones(call, onsets)
}

const rate = 8000

func timeTones(call *exchange.Caller, onsets <-chan time.Time) (string, error) {
	const samples = 41
	pip := make([]int16, rate/2)
	for i := range rate / 10 {
		pip[i] = int16(20_000 * math.Sin(2*math.Pi*1000*float64(i)/rate))
	}
	var delays []time.Duration
	for range samples {
		for len(onsets) > 0 { // Such as the terminal's own chime.
			<-onsets
		}
		// A real phone has spent 20 ms on filling the first packet.
		spoken := time.Now().Add(-20 * time.Millisecond)
		if err := call.Play(pip); err != nil || len(onsets) == 0 {
			return "", errors.Join(errors.New("a tone was not played within half a second"), err)
		}
		delays = append(delays, (<-onsets).Sub(spoken).Round(time.Millisecond))
	}
	slices.Sort(delays)
	return fmt.Sprintf("median %v, worst %v of %d, from caller to loudspeaker", delays[samples/2], delays[samples-1], samples), nil
}

func startTerminal(ctx context.Context, g *rig.Gateway) (onsets <-chan time.Time, stop func(), err error) {
	pipe := filepath.Join(g.Dir, "loudspeaker")
	_, badSender := g.Output(ctx, "roster", "add", "gateway", "--role", "sender", "--interface", rig.Loopback())
	_, badTerminal := g.Output(ctx, "roster", "add", "desk", "--interface", rig.Loopback())
	config, unread := os.ReadFile(filepath.Join(g.Dir, "desk.yaml"))
	unwritten := os.WriteFile(filepath.Join(g.Dir, "desk.yaml"), append(config, "play_device: loudspeaker\n"...), 0o600)
	if err := errors.Join(badSender, badTerminal, unread, unwritten, syscall.Mkfifo(pipe, 0o600)); err != nil {
		return nil, nil, err
	}
	loudspeaker, err := os.OpenFile(pipe, os.O_RDWR, 0) // For writing too, so that it never ends.
	if err != nil {
		return nil, nil, err
	}
	heard := make(chan time.Time, 1000)
	go findOnsets(loudspeaker, heard)
	terminal, err := g.StartField(ctx, "terminal", "desk.yaml")
	return heard, func() {
		terminal.Stop()
		_ = loudspeaker.Close() // It only ends the reading.
	}, err
}

// findOnsets says when each tone would sound, on a device that plays what it is
// given in real time.
func findOnsets(loudspeaker io.Reader, onsets chan<- time.Time) {
	const loud, pause, sampleTime = 10_000, rate / 5, time.Second / rate
	frame, quiet := make([]int16, rate/100), pause
	var playing time.Time
	for binary.Read(loudspeaker, binary.LittleEndian, frame) == nil {
		if now := time.Now(); playing.Before(now) {
			playing = now
		}
		for _, sample := range frame {
			if playing, quiet = playing.Add(sampleTime), quiet+1; sample > loud {
				if quiet > pause {
					onsets <- playing
				}
				quiet = 0
			}
		}
	}
}

//go:build linux && amd64

package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	"github.com/hayagane/hayagane/internal/rig"
	radio "github.com/hayagane/hayagane/plugins/district/sim"
)

// play causes a round's faults, mends them, and waits for their backlog to go.
func (l *load) play(r round) {
	faults := make([]promise.Fault, len(r.blows))
	refusals := l.refusals.Load()
	var striking sync.WaitGroup
	for i, b := range r.blows {
		striking.Go(func() {
			if l.aim(b); b == crash && slices.Contains(r.blows, fullStore) {
				l.fail(rig.Await(l.ctx, "the store to be full", func() bool { return l.refusals.Load() > refusals }))
			}
			f := promise.Fault{Kind: b.kind, Target: b.target, By: b.by, Began: time.Now()}
			say("%v", f)
			if err := l.strike(b, r.lengthOf(b)); err != nil {
				l.fail(fmt.Errorf("%v: %w", f, err))
			}
			f.Ended = time.Now()
			faults[i] = f
		})
	}
	striking.Wait()
	mended := time.Now()
	pause(l.ctx, time.Second) // For those who were refused to ask again.
	l.awaitBacklog(slices.ContainsFunc(faults, promise.Fault.Confounds))
	rig.HangUp() // Or the backlog's connections would count as the gateway's growth.
	say("recovered in %v", time.Since(mended).Round(100*time.Millisecond))
	l.note(func(record *promise.Record) {
		for _, f := range faults {
			f.Recovered = time.Now()
			record.Faults = append(record.Faults, f)
		}
	})
}

// awaitBacklog waits only a while for devices that may have refused a command for its date.
func (t *town) awaitBacklog(mayBeRefused bool) {
	t.mu.Lock()
	ids := slices.Collect(maps.Keys(t.unsettled))
	clear(t.unsettled)
	owed := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return mayBeRefused && t.orders[id][0].Device != promise.NoDevice })
	t.mu.Unlock()
	if t.awaitEnd(t.ctx, owed...); mayBeRefused {
		ctx, cancel := context.WithTimeout(t.ctx, 10*time.Second)
		defer cancel()
		t.awaitEnd(ctx, ids...)
	}
}

// aim waits for a siren or a transmitter to come on, which is the worst moment to stop it.
// Another blow may keep it off, so it does not wait for long.
func (t *town) aim(b blow) {
	if b.kind != promise.Kill && b.kind != promise.Freeze {
		return
	}
	ctx, cancel := context.WithTimeout(t.ctx, 20*time.Second)
	defer cancel()
	if s := t.sirens[b.target]; s != nil {
		edges := len(s.board.Edges())
		_ = rig.Await(ctx, "a blast", func() bool { all := s.board.Edges(); return len(all) > edges && all[len(all)-1].On })
	} else if transmitter := t.radios[b.target]; transmitter != nil {
		_ = transmitter.AwaitKey(ctx, len(transmitter.Keyings())+1)
	} else {
		return
	}
	pause(ctx, 300*time.Millisecond)
}

func (l *load) strike(b blow, lasts time.Duration) error {
	m := l.machines[b.target]
	switch {
	case b.kind == promise.Cut:
		mend, err := dropPackets("cut_"+b.target, l.packetsOf(b.target)...)
		pause(l.ctx, lasts)
		return errors.Join(err, mend())
	case m == nil:
		return l.strikePlugin(b, lasts)
	case b.kind == promise.Kill:
		m.kill()
		pause(l.ctx, lasts)
		return m.restart(l.ctx)
	case b.kind == promise.Freeze:
		err := m.running().Signal(syscall.SIGSTOP)
		pause(l.ctx, lasts)
		return errors.Join(err, m.running().Signal(syscall.SIGCONT))
	case b.kind == promise.Fill:
		return l.fill(m, lasts)
	default:
		return l.step(m, b.by, lasts)
	}
}

// packetsOf matches what passes between a channel and its far ends.
func (t *town) packetsOf(channel string) []string {
	if channel == "crew" { // As when a switch forgets the group.
		return []string{"ip daddr 224.0.0.0/4"}
	}
	address := map[string]string{
		"voice": t.exchange.URI(), "sms": t.modem.Device(), "radio": t.mast.Device(),
		"link": linkAddress, "carrier": carrierAddress, "hook": hookAddress, "panels": panelsAddress,
	}[channel]
	port, protocol := address[strings.LastIndexByte(address, ':')+1:], "tcp"
	if channel == "voice" {
		protocol = "udp"
	}
	return []string{protocol + " sport " + port, protocol + " dport " + port}
}

// strikePlugin leaves the mending to the gateway.
func (t *town) strikePlugin(b blow, lasts time.Duration) error {
	var pid int
	if err := rig.Await(t.ctx, "the plugin to run", func() bool {
		pid = plugins(t.machines[gateway].running())[pluginOf[b.target]]
		return pid != 0
	}); err != nil {
		return err
	}
	plugin, _ := os.FindProcess(pid) // It never fails on Linux.
	defer plugin.Release()           //nolint:errcheck // Nor does this.
	signal := syscall.SIGKILL
	if b.kind == promise.Freeze {
		signal = syscall.SIGSTOP
	}
	err := plugin.Signal(signal)
	pause(t.ctx, lasts)
	_ = plugin.Signal(syscall.SIGCONT) // It has usually been replaced.
	return err
}

// fill counts the fault's time from the gateway's first refusal, since its log has room of its own.
// Ever shorter recordings use that up.
func (l *load) fill(m *machine, lasts time.Duration) error {
	ctx, free := context.WithCancel(l.ctx)
	filled := make(chan error)
	go func() { filled <- m.fillDisk(ctx) }()
	var err error
	if before, size := l.refusals.Load(), time.Minute; m.isGateway() {
		err = rig.Await(ctx, "the gateway to refuse an alert", func() bool {
			recording, _ := radio.Recording(uint64(l.serial.Add(1)), size)
			if _, err := l.api.Call(ctx, http.MethodPost, "/v1/audio", string(recording), nil); err != nil {
				size = max(size/4, 100*time.Millisecond)
			}
			return l.refusals.Load() > before
		})
	}
	pause(ctx, lasts)
	free()
	return errors.Join(err, <-filled)
}

// step puts a clock wrong and then right, so that it jumps once each way.
func (t *town) step(m *machine, by, lasts time.Duration) error {
	err := m.setClock(by)
	pause(t.ctx, lasts)
	if m.isGateway() {
		err = errors.Join(err, t.proveStep(by))
	}
	return errors.Join(err, m.setClock(0))
}

// proveStep reads the gateway's clock from the Date of an answer.
func (t *town) proveStep(by time.Duration) error {
	response, err := http.Get(t.api.URL() + "/healthz")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	date, err := http.ParseTime(response.Header.Get("Date"))
	if off := time.Until(date); err == nil && (off-by).Abs() > 10*time.Second {
		return fmt.Errorf("the gateway's clock is off by %v; the probe does not work with this version of Go", off)
	}
	return err
}

package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
)

const multitude = 1_000_000

// pileUp returns once the gateway has queued every one of a multitude of messages.
func (h *heat) pileUp(ctx context.Context) error {
	messages := scaled(multitude)
	_, requests := h.prepare(messages, scaled(crowd))
	if err := share(h.clients[:1], requests); err != nil {
		return err
	}
	waiting, err := h.gateways[0].SettledBacklog(ctx, "out:"+phone(0))
	if sent := h.far.arrived(); err == nil && waiting+sent+window < messages {
		err = fmt.Errorf("of %d messages, only %d wait and %d were sent", messages, waiting, sent)
	}
	return err
}

func byThreePlugins(far *sink) string {
	return bySlowSMPP(far) + webhookChannel("hook", far) + `  voice: {plugin: sip, config: {listen: "127.0.0.1:0", speech: {command: []}}}` + "\n"
}

// heaviest watches the gateway and its three plugins for a while.
func (h *heat) heaviest() (most harness.Memory, err error) {
	const samples, pause, settling = 10, 300 * time.Millisecond, time.Second
	processes := h.processes()
	if len(processes) != 4 {
		return most, fmt.Errorf("found %d processes, not a gateway and three plugins", len(processes))
	}
	time.Sleep(settling)
	for range samples {
		time.Sleep(pause)
		now, err := harness.Weigh(processes...)
		if err != nil {
			return most, err
		}
		if now.Resident > most.Resident {
			most = now
		}
	}
	return most, nil
}

func memory(ctx context.Context, g hayagane) ([]finding, error) {
	findings := []finding{
		{what: "Gateway and three plugins, idle: summed RSS", target: atMost(120, "")},
		{what: "The same as PSS"},
		{what: fmt.Sprintf("With %d waiting: summed RSS", scaled(multitude)), target: atMost(300, "")},
		{what: "The same as PSS"},
		{what: "Summed peak RSS, while they were accepted"},
	}
	results, err := race(ctx, entry{g.with(byThreePlugins), func(ctx context.Context, h *heat) ([]float64, error) {
		idle, err := h.heaviest()
		if err != nil {
			return nil, err
		}
		if err := h.pileUp(ctx); err != nil {
			return nil, err
		}
		laden, err := h.heaviest()
		return []float64{idle.Resident, idle.Proportional, laden.Resident, laden.Proportional, laden.PeakResident}, err
	}})
	if err != nil {
		return nil, err
	}
	for i := range findings {
		findings[i].ours, findings[i].unit = results[0][i], " MB"
	}
	return findings, nil
}

// restart kills the same gateway in every heat, since filling its store takes long.
func restart(ctx context.Context, g hayagane) ([]finding, error) {
	f := finding{what: fmt.Sprintf("Sending again after kill -9, %d waiting", scaled(multitude)), unit: " s", target: atMost(3, "")}
	err := runHeat(ctx, g.with(bySlowSMPP), func(ctx context.Context, h *heat) error {
		if err := h.pileUp(ctx); err != nil {
			return err
		}
		for range *heats {
			took, err := h.crash(ctx)
			if err != nil {
				return err
			}
			f.ours = append(f.ours, took.Seconds())
		}
		return nil
	})
	return []finding{f}, err
}

// crash times from the new process's start until a message arrives that is no repeat.
func (h *heat) crash(ctx context.Context) (time.Duration, error) {
	h.gateways[0].Kill()
	h.excusedRepeats += window
	if err := rig.Await(ctx, "the old plugin to go", func() bool { return h.far.binds.Load() == 0 }); err != nil {
		return 0, err
	}
	began, before := time.Now(), h.far.arrived()
	if err := h.gateways[0].Start(ctx); err != nil {
		return 0, err
	}
	err := rig.Await(ctx, "a message", func() bool { return h.far.arrived() > before })
	return time.Since(began), err
}

// crashAtSpeed counts what is sent twice because it was claimed and its outcome was not yet on disk.
func crashAtSpeed(ctx context.Context, g hayagane) ([]finding, error) {
	const mostClaimed = window + 256
	messages := scaled(crowd / 4)
	results, err := race(ctx, entry{g.with(bySMPP), func(ctx context.Context, h *heat) ([]float64, error) {
		first, requests := h.prepare(messages, messages)
		err := errors.Join(share(h.clients, requests), rig.Await(ctx, "a third to arrive", func() bool { return h.far.arrived() > messages/3 }))
		if err == nil {
			_, err = h.crash(ctx)
		}
		if h.excusedRepeats = mostClaimed; err == nil {
			_, _, err = h.far.await(ctx, first, messages)
		}
		return []float64{float64(h.far.repeated())}, err
	}})
	if err != nil {
		return nil, err
	}
	return []finding{{what: "Repeats after kill -9 at full speed, with none lost", ours: results[0][0]}}, nil
}

// The figures of [costing], in microseconds a message.
const (
	processorCost = iota
	wallCost
)

func costing(messages, perOrder int) work {
	return func(ctx context.Context, h *heat) ([]float64, error) {
		before, unreadBefore := h.processorTime()
		_, took, err := h.deliver(ctx, messages, perOrder)
		after, unreadAfter := h.processorTime()
		each := func(d time.Duration) float64 { return d.Seconds() * 1e6 / float64(messages) }
		return []float64{processorCost: each(after - before), wallCost: each(took)}, errors.Join(err, unreadBefore, unreadAfter)
	}
}

func (h *heat) processorTime() (sum time.Duration, err error) {
	for _, p := range h.processes() {
		used, err := p.ProcessorTime()
		if err != nil {
			return 0, err
		}
		sum += used
	}
	return sum, nil
}

// raceTenfold compares the costs of two entries, of which the larger has ten times the size.
func raceTenfold(ctx context.Context, sizeFormat string, size int, smaller, larger entry) (findings []finding, err error) {
	results, err := race(ctx, smaller, larger)
	if err != nil {
		return nil, err
	}
	for cost, name := range []string{processorCost: "Processor", wallCost: "Wall"} {
		what, base := fmt.Sprintf("%s time a message, "+sizeFormat, name, 10*size), results[0][cost]
		findings = append(findings, finding{what, " µs", results[1][cost], fmt.Sprintf(sizeFormat, size), base, atMost(1.3*base.median(), "1.3 times")})
	}
	return findings, nil
}

func tenfoldRecipients(ctx context.Context, g hayagane) ([]finding, error) {
	g, few := g.with(bySMPP), scaled(crowd/10)
	return raceTenfold(ctx, "%d recipients", few, entry{g, costing(few, few)}, entry{g, costing(10*few, 10*few)})
}

// tenfoldHistory sends single alerts from copies of two stores.
func tenfoldHistory(ctx context.Context, g hayagane) (findings []finding, err error) {
	g, short, measuring := g.with(bySMPP), scaled(multitude/10), costing(scaled(singles/2), 1)
	err = withHistory(ctx, g, short, func(young hayagane) error {
		return withHistory(ctx, g, 10*short, func(old hayagane) (err error) {
			findings, err = raceTenfold(ctx, "after %d", short, entry{young, measuring}, entry{old, measuring})
			return err
		})
	})
	return findings, err
}

// withHistory lends use a gateway that has sent some messages: a tenth as single
// alerts, and the rest in alerts to many.
func withHistory(ctx context.Context, g hayagane, messages int, use func(hayagane) error) error {
	return runHeat(ctx, g, func(ctx context.Context, h *heat) error {
		if _, _, err := h.deliver(ctx, messages/10, 1); err != nil {
			return err
		}
		for left, many := messages-messages/10, scaled(crowd/10); left > 0; left -= many {
			if _, _, err := h.deliver(ctx, min(left, many), many); err != nil {
				return err
			}
		}
		if err := h.stop(); err != nil {
			return err
		}
		g.elder = h.gateways[0]
		return use(g)
	})
}

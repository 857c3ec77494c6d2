package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/plugins/sip/sim"
)

const (
	lines = 500
	// together is how long every call is up before all press their key.
	together = 10 * time.Second
	// speechTime is that of the recording which stands for the message and each prompt.
	speechTime = 3 * time.Second
)

const voiceConfig = `  voice: {plugin: sip, config: {listen: "127.0.0.1:0", trunk: %q, lines: %d, speech: {command: [cat, %q]}}}
policies: {ask: {paths: voice, until: confirmed}}
`

// The figures of [calling].
const (
	confirmed = iota
	longestGap
	longestStall
	longestLead
	coresUsed
)

func simultaneousCalls(ctx context.Context, g hayagane) (findings []finding, err error) {
	calls := scaled(lines)
	err = harness.InFolder(func(dir string) error {
		const lettersPerSecond = 200
		speech := filepath.Join(dir, "speech.wav")
		if err := os.WriteFile(speech, sim.Voice(strings.Repeat("a", int(speechTime.Seconds())*lettersPerSecond)), 0o600); err != nil {
			return err
		}
		byVoice := func(far *sink) string { return bySMPP(far) + fmt.Sprintf(voiceConfig, far.trunk.uri(), calls, speech) }
		results, err := race(ctx, entry{g.with(byVoice), calling(calls)})
		if err != nil {
			return err
		}
		// "Every" and "no" are not matters of the median.
		ours := results[0]
		fewest, longest := series{slices.Min(ours[confirmed])}, series{slices.Max(ours[longestGap])}
		findings = []finding{
			{what: fmt.Sprintf("Keys taken on %d calls at once, in the worst heat", calls), ours: fewest, target: atLeast(float64(calls), "")},
			{what: "Longest gap in audio, in any heat", unit: " ms", ours: longest, target: atMost(60, "")},
			{what: "The far end's own longest stall, in any heat", unit: " ms", ours: series{slices.Max(ours[longestStall])}},
			{what: "Longest from an answer to its first audio", unit: " ms", ours: ours[longestLead]},
			{what: "Processor time, over the length of the calls", unit: " cores", ours: ours[coresUsed]},
		}
		return nil
	})
	return findings, err
}

func calling(calls int) work {
	return func(ctx context.Context, h *heat) ([]float64, error) {
		o, gateway := order{first: h.far.expect(calls), count: calls}, h.gateways[0]
		alert := fmt.Sprintf(`{"id":"calls","text":%q,"policy":"ask","to":["tel:%s"]}`, o.text(), strings.Join(o.phones(), `","tel:`))
		before, unreadBefore := h.processorTime()
		began := time.Now()
		if _, err := gateway.Call(ctx, http.MethodPost, "/v1/alerts", alert, nil); err != nil {
			return nil, err
		}
		handsets, stall, err := talk(ctx, h.far.trunk, calls)
		if err != nil {
			return nil, err
		}
		after, unreadAfter := h.processorTime()
		figures := []float64{longestStall: milliseconds(stall), coresUsed: (after - before).Seconds() / time.Since(began).Seconds()}
		for _, handset := range handsets {
			if handset.last.Before(handset.pressed) || time.Duration(handset.soundFrames)*frameTime < speechTime {
				return nil, errors.New("a call's audio lacked the message, or stopped before the key")
			}
			figures[longestGap] = max(figures[longestGap], milliseconds(handset.longestGap))
			figures[longestLead] = max(figures[longestLead], milliseconds(handset.first.Sub(handset.answered)))
		}
		outcome, err := gateway.Alert(ctx, "calls")
		figures[confirmed] = float64(outcome.Counts["confirmed"])
		return figures, errors.Join(err, unreadBefore, unreadAfter)
	}
}

// talk works the handsets until every call has been hung up. They take turns in
// groups, as real phones do not speak in step. The longest that a turn was late
// shows whether the whole machine stalled.
func talk(ctx context.Context, t *trunk, calls int) (_ []*handset, stall time.Duration, _ error) {
	const groups, framesPerReading, patience = 10, 25, 2 * time.Minute
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var allUp time.Time
	for turn, began := 0, time.Now(); ; turn++ {
		due := began.Add(time.Duration(turn) * frameTime / groups)
		time.Sleep(time.Until(due))
		stall = max(stall, time.Since(due))
		handsets, err := t.answered()
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, 0, fmt.Errorf("with %d calls answered: %w", len(handsets), err)
		}
		if allUp.IsZero() && len(handsets) >= calls {
			allUp = time.Now()
		}
		if !allUp.IsZero() && !slices.ContainsFunc(handsets, func(h *handset) bool { return !h.hungUp.Load() }) {
			return handsets, stall, finish(handsets)
		}
		press := !allUp.IsZero() && time.Since(allUp) > together
		for i := turn % groups; i < len(handsets); i += groups {
			h := handsets[i]
			if h.hungUp.Load() {
				continue
			}
			if h.speak(press); (h.frames+i/groups)%framesPerReading == 0 {
				if err := h.listen(); err != nil {
					return nil, 0, err
				}
			}
		}
	}
}

// finish reads what is left, and fails unless the calls were all up at once.
func finish(handsets []*handset) error {
	for _, h := range handsets {
		if h.pressed.IsZero() {
			return errors.New("a call was hung up before all had been up together")
		}
		if err := h.listen(); err != nil {
			return err
		}
	}
	return nil
}

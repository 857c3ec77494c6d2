package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	singles = 20_000
	crowd   = 100_000
)

// The figures of [sending].
const (
	perSecond = iota
	untilFirst
)

// sending measures from the first request until the far end has every message.
func sending(messages, perOrder int) work {
	return func(ctx context.Context, h *heat) ([]float64, error) {
		toEarliest, toLatest, err := h.deliver(ctx, messages, perOrder)
		return []float64{perSecond: float64(messages) / toLatest.Seconds(), untilFirst: milliseconds(toEarliest)}, err
	}
}

func singlesBySMPP(ctx context.Context, g hayagane) ([]finding, error) {
	return raceSingles(ctx, "SMPP", g.with(bySMPP), kannel{})
}

func singlesByWebhook(ctx context.Context, g hayagane) ([]finding, error) {
	return raceSingles(ctx, "a webhook", g.with(byWebhook), alertmanager{})
}

func raceSingles(ctx context.Context, way string, g, peer contender) ([]finding, error) {
	alerts := scaled(singles)
	results, err := race(ctx, entry{g, sending(alerts, 1)}, entry{peer, sending(alerts, 1)})
	if err != nil {
		return nil, err
	}
	ours, theirs := results[0][perSecond], results[1][perSecond]
	what := fmt.Sprintf("%d single alerts to %s", alerts, way)
	return []finding{{what, "/s", ours, peer.String(), theirs, atLeast(theirs.median(), "the peer's")}}, nil
}

// fanOut is judged by Kannel's rate for single messages, which is the one that the
// other rows mean. Kannel also takes lists of recipients, so that is shown too.
func fanOut(ctx context.Context, g hayagane) ([]finding, error) {
	const kannelList = 100
	recipients := scaled(crowd)
	results, err := race(ctx, entry{g.with(bySMPP), sending(recipients, recipients)},
		entry{kannel{}, sending(scaled(singles), 1)}, entry{kannel{}, sending(recipients, kannelList)})
	if err != nil {
		return nil, err
	}
	ours, singly, listed := results[0], results[1][perSecond], results[2][perSecond]
	return []finding{
		{fmt.Sprintf("One alert to %d by SMPP", recipients), "/s", ours[perSecond], "Kannel", singly, atLeast(2*singly.median(), "twice the peer's")},
		{fmt.Sprintf("The same, with Kannel given lists of %d", kannelList), "/s", ours[perSecond], "Kannel", listed, target{}},
		{what: "From its request until the first arrives", unit: " ms", ours: ours[untilFirst], target: atMost(100, "")},
	}, nil
}

// fanOutToGroup is fanOut with the recipients in the directory.
func fanOutToGroup(ctx context.Context, g hayagane) ([]finding, error) {
	recipients := scaled(crowd)
	results, err := race(ctx, entry{g.with(bySMPP), func(ctx context.Context, h *heat) ([]float64, error) {
		first, list := h.far.expect(recipients), []byte("id,phone,groups\n")
		for message := first; message < first+recipients; message++ {
			list = fmt.Appendf(list, "p%d,%s,all\n", message, phone(message))
		}
		if _, err := h.gateways[0].Call(ctx, http.MethodPost, "/v1/import", string(list), nil); err != nil {
			return nil, err
		}
		time.Sleep(2 * time.Second) // Nobody imports and alerts in one breath.
		began := time.Now()
		if _, err := h.gateways[0].Call(ctx, http.MethodPost, "/v1/alerts", `{"text": "Flood", "to": ["group:all"]}`, nil); err != nil {
			return nil, err
		}
		earliest, latest, err := h.far.await(ctx, first, recipients)
		return []float64{perSecond: float64(recipients) / latest.Sub(began).Seconds(), untilFirst: milliseconds(earliest.Sub(began))}, err
	}})
	if err != nil {
		return nil, err
	}
	return []finding{
		{what: fmt.Sprintf("One alert to a group of %d by SMPP", recipients), unit: "/s", ours: results[0][perSecond]},
		{what: "From its request until the first arrives", unit: " ms", ours: results[0][untilFirst], target: atMost(100, "")},
	}, nil
}

// The figures of [idleLatency] and [overtaking].
const (
	medianDelay = iota
	worstDelay
	oneSync
)

const idleProbes, idlePause = 300, 10 * time.Millisecond

func idleLatency(ctx context.Context, g hayagane) ([]finding, error) {
	probing := func(ctx context.Context, h *heat) ([]float64, error) {
		delays, err := h.probe(ctx, scaled(idleProbes), false, idlePause)
		if err != nil {
			return nil, err
		}
		syncs, err := timeSyncs(h.dir)
		return []float64{medianDelay: delays.median(), worstDelay: slices.Max(delays), oneSync: syncs.median()}, err
	}
	results, err := race(ctx, entry{g.with(bySMPP), probing}, entry{kannel{}, probing})
	if err != nil {
		return nil, err
	}
	ours, theirs, sync := results[0], results[1], results[0][oneSync].median()
	limit := atMost(theirs[medianDelay].median()+1+sync, fmt.Sprintf("the peer's + 1 ms + a sync of %s ms", rounded(sync)))
	return []finding{
		{fmt.Sprintf("Idle, from request to wire, median of %d", scaled(idleProbes)), " ms", ours[medianDelay], "Kannel", theirs[medianDelay], limit},
		{"The worst of them", " ms", ours[worstDelay], "Kannel", theirs[worstDelay], target{}},
	}, nil
}

// timeSyncs overwrites one page and syncs it, which is the least that a commit can
// do. It pauses as the probes do, since a disk that has been idle answers later.
func timeSyncs(dir string) (took series, err error) {
	const samples = 101
	file, err := os.Create(filepath.Join(dir, "synced"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	page := make([]byte, 4096)
	for range samples {
		time.Sleep(rand.N(idlePause))
		if _, err := file.WriteAt(page, 0); err != nil {
			return nil, err
		}
		began := time.Now()
		if err := file.Sync(); err != nil {
			return nil, err
		}
		took = append(took, milliseconds(time.Since(began)))
	}
	return took, nil
}

func overtaking(ctx context.Context, g hayagane) ([]finding, error) {
	backlog, probes := scaled(10_000), scaled(21)
	probing := func(ctx context.Context, h *heat) ([]float64, error) {
		_, requests := h.prepare(backlog, 1)
		if err := share(h.clients, requests); err != nil {
			return nil, err
		}
		began, before := time.Now(), h.far.arrived()
		delays, err := h.probe(ctx, probes, true, time.Second)
		if err != nil {
			return nil, err
		}
		// Kannel may send a second's worth at once.
		sent, allowed := h.far.arrived()-before, slowRate*(1.05*time.Since(began).Seconds()+1)
		if float64(sent) > allowed || before+sent >= backlog+probes {
			return nil, fmt.Errorf("the backlog did not wait: %d left in %v", sent, time.Since(began))
		}
		return []float64{medianDelay: delays.median(), worstDelay: slices.Max(delays)}, nil
	}
	results, err := race(ctx, entry{g.with(bySlowSMPP), probing}, entry{kannel{slowRate}, probing})
	if err != nil {
		return nil, err
	}
	ours, theirs := results[0], results[1]
	what := fmt.Sprintf("Priority 9 behind %d at %d/s, median of %d", backlog, slowRate, probes)
	return []finding{
		{what, " ms", ours[medianDelay], "Kannel", theirs[medianDelay], atMost(theirs[medianDelay].median()/10, "a tenth of the peer's")},
		{"The worst of them", " ms", ours[worstDelay], "Kannel", theirs[worstDelay], target{}},
	}, nil
}

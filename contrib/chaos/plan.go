//go:build linux && amd64

package main

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
)

// A blow is a fault that is still to come.
type blow struct {
	kind   promise.Kind
	target string
	by     time.Duration
}

// A round is some blows that fall together. The next waits until the town has recovered.
type round struct {
	lasts time.Duration
	blows []blow
}

// lengthOf has a gateway that crashed on a full disk start again on it.
func (r round) lengthOf(b blow) time.Duration {
	if b == crash && slices.Contains(r.blows, fullStore) {
		return time.Second
	}
	return r.lasts
}

// shortPlan has one fault of each kind, for each kind of target.
var shortPlan = []round{
	{6 * time.Second, []blow{{promise.Freeze, "carrier", 0}, {promise.Cut, "link", 0}, {promise.Freeze, "north", 0}, {promise.Step, "mei", 40 * time.Second}}},
	{6 * time.Second, []blow{{promise.Kill, "harbour", 0}, {promise.Kill, "voice", 0}, {promise.Step, gateway, 100 * time.Second}, {promise.Step, "cape", -3 * time.Hour}}},
	{2 * time.Second, []blow{{promise.Freeze, gateway, 0}}},
	{4 * time.Second, []blow{fullStore, crash}},
}

var crash, fullStore = blow{promise.Kill, gateway, 0}, blow{promise.Fill, gateway, 0}

var steps = []time.Duration{40 * time.Second, 10 * time.Minute, 3 * time.Hour}

// A dealer draws blows from a shuffled pack of all that there are, so that a long run misses none.
type dealer struct {
	random *rand.Rand
	pack   []blow
	// isFullNext has every other crash of the gateway come with its disk full.
	isFullNext bool
}

func fullPack() (pack []blow) {
	for _, channel := range slices.Sorted(maps.Keys(pluginOf)) {
		pack = append(pack, blow{promise.Kill, channel, 0}, blow{promise.Freeze, channel, 0}, blow{promise.Cut, channel, 0})
	}
	for _, name := range slices.Concat([]string{gateway, gateway, gateway, keeper, caller}, sirenNames, stationNames, terminalNames[:1]) {
		pack = append(pack, blow{promise.Kill, name, 0}, blow{promise.Freeze, name, 0}, blow{promise.Fill, name, 0}, blow{promise.Step, name, 0})
	}
	for _, step := range steps {
		pack = append(pack, blow{promise.Step, gateway, step}, blow{promise.Step, gateway, -step})
	}
	return pack
}

// deal returns the next round, of up to three blows at different targets. So that processes
// live long enough for a leak to show, the gateway is not killed after half of a run,
// and no process is after two thirds.
func (d *dealer) deal(progress float64) round {
	r := round{lasts: time.Duration(6+d.random.IntN(7)) * time.Second}
	for want := 1 + d.random.IntN(3); len(r.blows) < want; d.pack = d.pack[1:] {
		if len(d.pack) == 0 {
			d.pack = fullPack()
			d.random.Shuffle(len(d.pack), func(i, j int) { d.pack[i], d.pack[j] = d.pack[j], d.pack[i] })
		}
		b := d.pack[0]
		if slices.ContainsFunc(r.blows, b.clashes) {
			break
		}
		if b.kind == promise.Step && b.by == 0 {
			b.by = steps[d.random.IntN(len(steps))] * time.Duration(1-2*d.random.IntN(2))
		}
		if isSpared := progress > 2.0/3 || progress > 0.5 && b.target == gateway; !isSpared || !b.isFatal() {
			r.blows = append(r.blows, b)
		}
	}
	if slices.Contains(r.blows, crash) && d.isFullNext {
		r.blows = append(r.blows, fullStore)
	}
	d.isFullNext = d.isFullNext != slices.Contains(r.blows, crash)
	return r
}

// isFatal counts the freezing of a plugin, which the gateway then kills.
func (b blow) isFatal() bool {
	return b.kind == promise.Kill || b.kind == promise.Freeze && pluginOf[b.target] != ""
}

// clashes keeps apart blows at one target, and those at a plugin from the death of its gateway.
func (b blow) clashes(other blow) bool {
	orphans := func(a, b blow) bool {
		return a == crash && pluginOf[b.target] != "" && b.isFatal()
	}
	return b.target == other.target || orphans(b, other) || orphans(other, b)
}

package routing

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
)

// dropCoveredStrays leaves someone with no address under one route's policy out
// of it, if another route reaches them. Otherwise they stay, to fail in plain view.
func (p *planner) dropCoveredStrays() {
	strays := map[string]bool{}
	each := func(visit func(r *delivery.Recipient, step int)) {
		for _, wave := range p.plan.Waves {
			for i := range wave.Recipients {
				visit(&wave.Recipients[i], wave.Step)
			}
		}
	}
	each(func(r *delivery.Recipient, _ int) {
		if len(r.Ways) == 0 {
			strays[r.Target] = true
		}
	})
	if len(strays) == 0 {
		p.plan.Waves = closeUp(p.plan.Waves)
		return
	}
	each(func(r *delivery.Recipient, step int) {
		if len(r.Ways) > 0 && step == 0 {
			delete(strays, r.Target)
		}
	})
	if len(strays) > 0 {
		p.warn("%d recipients, such as %s, have no address that the policy's channels can reach",
			len(strays), slices.Min(slices.Collect(maps.Keys(strays))))
	}
	p.plan.Waves = Thin(p.plan.Waves, func(r delivery.Recipient) bool { return len(r.Ways) == 0 && !strays[r.Target] })
}

// Thin removes recipients from waves.
func Thin(waves []alert.Wave, remove func(delivery.Recipient) bool) []alert.Wave {
	for i := range waves {
		waves[i].Recipients = slices.DeleteFunc(waves[i].Recipients, remove)
	}
	return closeUp(waves)
}

// closeUp mends the ladders round any wave that is empty, and sums up the rest.
func closeUp(waves []alert.Wave) (kept []alert.Wave) {
	var step, quorum int
	var owed time.Duration
	for _, wave := range waves {
		if wave.Step == 0 {
			step, quorum, owed = 0, wave.Quorum, 0
		}
		if wave.Size = len(wave.Recipients); wave.Size == 0 {
			owed = cmp.Or(owed, wave.After) // The next step stands in for this one.
			continue
		}
		wave.Step, wave.After, wave.Quorum = step, cmp.Or(owed, wave.After), 0
		if step == 0 {
			wave.After, wave.Quorum = 0, quorum
		}
		summarise(&wave)
		step, owed = step+1, 0
		kept = append(kept, wave)
	}
	return kept
}

func summarise(wave *alert.Wave) {
	channel, several := "", false
	for i := range wave.Recipients {
		for _, way := range wave.Recipients[i].Ways {
			wave.Lead = max(wave.Lead, way.Lead)
			channel, several = way.Channel, several || channel != "" && channel != way.Channel
		}
	}
	if wave.Channel = channel; several {
		wave.Channel = ""
	}
}

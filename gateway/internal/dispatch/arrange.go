package dispatch

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/internal/quality"
)

// Arrange orders a recipient's ways for a by-quality policy, at this moment.
func (e *Engine) Arrange(now time.Time, ways []delivery.Way) []delivery.Way {
	e.mu.Lock()
	defer e.mu.Unlock()
	return arrange(ways, func(way delivery.Way) quality.Grade {
		if c := e.channels[way.Channel]; c != nil {
			return c.grade(now, way.Address)
		}
		return quality.Bad
	})
}

// arrange orders a recipient's ways by the grade of the preferred stage: first
// while it is good, last while it is bad, and beside the next while unstable.
// No way is dropped, since a bad path may still be the only one that works.
func arrange(ways []delivery.Way, gradeOf func(delivery.Way) quality.Grade) []delivery.Way {
	if len(ways) == 0 {
		return ways
	}
	preferred, last := ways[0].Stage, ways[len(ways)-1].Stage
	grade, second := quality.Bad, last
	for _, way := range ways {
		if way.Stage == preferred {
			grade = min(grade, gradeOf(way))
		} else {
			second = min(second, way.Stage)
		}
	}
	stage := map[quality.Grade]int{quality.Good: preferred, quality.Unstable: second, quality.Bad: last + 1}[grade]
	ways = slices.Clone(ways)
	for i := range ways {
		if ways[i].Stage == preferred {
			ways[i].Stage = stage
		}
	}
	return ways
}

package dispatch

import (
	"slices"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/internal/quality"
)

// order gives the ways' names stage by stage, as in "ab c".
func order(ways []delivery.Way) (names string) {
	ways = slices.SortedStableFunc(slices.Values(ways), func(a, b delivery.Way) int { return a.Stage - b.Stage })
	for i, way := range ways {
		if i > 0 && way.Stage != ways[i-1].Stage {
			names += " "
		}
		names += way.Channel
	}
	return names
}

func TestArrangeMovesThePreferredPathAndDropsNone(t *testing.T) {
	for _, c := range []struct {
		why    string
		stages []int
		grades []quality.Grade
		want   string
	}{
		{"first while good", []int{0, 1, 2}, []quality.Grade{quality.Good, quality.Good, quality.Good}, "a b c"},
		{"beside the next while unstable", []int{0, 1, 2}, []quality.Grade{quality.Unstable, quality.Good, quality.Good}, "ab c"},
		{"last while bad", []int{0, 1, 2}, []quality.Grade{quality.Bad, quality.Good, quality.Good}, "b c a"},
		{"one good address is enough", []int{0, 0, 1}, []quality.Grade{quality.Bad, quality.Good, quality.Good}, "ab c"},
		{"the recipient lacks some paths", []int{1, 3, 4}, []quality.Grade{quality.Unstable, quality.Good, quality.Good}, "ab c"},
		{"the only path is bad", []int{0}, []quality.Grade{quality.Bad}, "a"},
		{"there is no path", nil, nil, ""},
	} {
		var ways []delivery.Way
		for i, stage := range c.stages {
			ways = append(ways, delivery.Way{Channel: string(rune('a' + i)), Stage: stage})
		}
		before := slices.Clone(ways)
		got := order(arrange(ways, func(way delivery.Way) quality.Grade { return c.grades[way.Channel[0]-'a'] }))
		if got != c.want || !slices.Equal(ways, before) {
			t.Errorf("%s: got %q, want %q; the caller's ways are now %v", c.why, got, c.want, ways)
		}
	}
}

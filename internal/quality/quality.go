// Package quality judges whether a path is good, unstable or bad, from what its
// channel says of itself and from how recent attempts went.
//
// It is pure. A grade falls sooner than it rises, so that a path near a
// threshold does not flap, and results age out, so that a path which was
// avoided for being bad gets another chance.
package quality

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

// A Grade is how far a path can be trusted. A greater one is worse.
type Grade uint8

// The grades.
const (
	Good Grade = iota
	Unstable
	Bad
)

// String gives the grade in one word.
func (g Grade) String() string { return [...]string{"good", "unstable", "bad"}[min(g, Bad)] }

const (
	fallToUnstable = 0.70
	riseToGood     = 0.85
	fallToBad      = 0.30
	riseToUnstable = 0.45

	fewestResults = 3
	mostResults   = 20
	resultLife    = 10 * time.Minute
)

// A Gauge follows one channel or one address. The zero value reads Good.
type Gauge struct {
	health  sdk.Health
	results []result
	grade   Grade
}

type result struct {
	at time.Time
	ok bool
}

// SetHealth takes the channel's own view.
func (g *Gauge) SetHealth(now time.Time, health sdk.Health) {
	g.health = health
	g.Read(now)
}

// Record takes whether an attempt got out.
func (g *Gauge) Record(now time.Time, ok bool) {
	g.results = append(g.results[max(len(g.results)-mostResults+1, 0):], result{now, ok})
	g.Read(now)
}

// Read returns the grade at this moment.
func (g *Gauge) Read(now time.Time) Grade {
	score := g.score(now)
	switch {
	case score < fallToBad, g.grade == Bad && score < riseToUnstable:
		g.grade = Bad
	case score < fallToUnstable, g.grade != Good && score < riseToGood:
		g.grade = Unstable
	default:
		g.grade = Good
	}
	switch g.health.Status {
	case sdk.Down:
		return Bad
	case sdk.Degraded:
		return max(g.grade, Unstable)
	default:
		return g.grade
	}
}

// score is the worse of the measured quality and the recent share of successes.
func (g *Gauge) score(now time.Time) float64 {
	g.results = slices.DeleteFunc(g.results, func(r result) bool { return now.Sub(r.at) >= resultLife })
	score := 1.0
	if len(g.results) >= fewestResults {
		successes := 0
		for _, r := range g.results {
			if r.ok {
				successes++
			}
		}
		score = float64(successes) / float64(len(g.results))
	}
	if g.health.Quality != nil {
		score = min(score, *g.health.Quality)
	}
	return score
}

package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
)

// A series is one figure from each heat. That of a peer who is not installed is empty.
type series []float64

func (s series) median() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	return harness.Median(s)
}

// A target bounds our figure. Its limit is NaN if it rests on a missing peer.
type target struct {
	isFloor bool
	limit   float64
	// basis says where the limit comes from, unless it is fixed.
	basis string
}

func atLeast(limit float64, basis string) target { return target{true, limit, basis} }
func atMost(limit float64, basis string) target  { return target{false, limit, basis} }

// A finding is one line of the report. It may lack a comparison, a target or both.
type finding struct {
	what, unit string
	ours       series
	beside     string
	theirs     series
	target     target
}

const met, missed, unjudged = "met", "MISSED", "NOT JUDGED"

func (f finding) verdict() string {
	ours, t := f.ours.median(), f.target
	switch {
	case t == target{}:
		return ""
	case math.IsNaN(t.limit):
		return unjudged
	case t.isFloor && ours >= t.limit, !t.isFloor && ours <= t.limit:
		return met
	}
	return missed
}

const columns = "%-12s %-50s %-26s %-40s %5s  %-10s %s"

func printHeading() {
	fmt.Printf("Median (least to most) of %d heats, on %d cores, at load average %s.\n", *heats, runtime.NumCPU(), harness.Load())
	if *scale != 1 {
		fmt.Printf("Sizes are scaled by %v, so the verdicts prove nothing.\n", *scale)
	}
	fmt.Printf(columns+"\n", "NAME", "WHAT", "OURS", "BESIDE", "RATIO", "VERDICT", "TARGET")
}

func (f finding) print(name string) {
	var beside, ratio string
	switch {
	case len(f.theirs) > 0:
		beside, ratio = f.beside+" "+f.spell(f.theirs), fmt.Sprintf("%.2f", f.ours.median()/f.theirs.median())
	case f.beside != "":
		beside = f.beside + " is not installed"
	}
	line := fmt.Sprintf(columns, name, f.what, f.spell(f.ours), beside, ratio, f.verdict(), f.target.spell(f.unit))
	fmt.Println(strings.TrimRight(line, " "))
}

func (f finding) spell(s series) string {
	if len(s) == 1 {
		return rounded(s[0]) + f.unit
	}
	return fmt.Sprintf("%s%s (%s to %s)", rounded(s.median()), f.unit, rounded(slices.Min(s)), rounded(slices.Max(s)))
}

func (t target) spell(unit string) string {
	if t == (target{}) || math.IsNaN(t.limit) {
		return t.basis
	}
	words := "at most "
	if t.isFloor {
		words = "at least "
	}
	return strings.TrimSuffix(words+rounded(t.limit)+unit+": "+t.basis, ": ")
}

// rounded keeps three significant digits, and all that are before the point.
func rounded(value float64) string {
	if value >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}

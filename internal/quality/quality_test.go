package quality

import (
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

var noon = time.Date(2026, 3, 11, 12, 0, 0, 0, time.UTC)

func record(g *Gauge, at time.Time, count int, ok bool) {
	for range count {
		g.Record(at, ok)
	}
}

func expect(t *testing.T, g *Gauge, at time.Time, want Grade, when string) {
	t.Helper()
	if got := g.Read(at); got != want {
		t.Errorf("%s it is %v, want %v", when, got, want)
	}
}

func TestGradeFallsSoonerThanItRises(t *testing.T) {
	var g Gauge
	for i, step := range []struct {
		quality float64
		want    Grade
	}{
		{0.70, Good}, {0.69, Unstable}, {0.71, Unstable}, {0.84, Unstable}, {0.85, Good}, {0.71, Good},
		{0.30, Unstable}, {0.29, Bad}, {0.31, Bad}, {0.44, Bad}, {0.45, Unstable}, {0.31, Unstable},
		{0, Bad}, {0.8, Unstable}, {0, Bad}, {1, Good},
	} {
		g.SetHealth(noon, sdk.Health{Status: sdk.Up, Quality: &step.quality})
		if got := g.Read(noon); got != step.want {
			t.Errorf("step %d: %v gave %v, want %v", i, step.quality, got, step.want)
		}
	}
}

func TestTwoFailuresAreNotYetEvidence(t *testing.T) {
	var g Gauge
	record(&g, noon, 2, false)
	expect(t, &g, noon, Good, "after two failures")
	g.Record(noon, false)
	expect(t, &g, noon, Bad, "after three")
}

func TestLongGoodRecordDoesNotHideAnOutage(t *testing.T) {
	var g Gauge
	record(&g, noon, 10_000, true)
	record(&g, noon, 6, false)
	expect(t, &g, noon, Good, "with 6 of the last 20 failed")
	g.Record(noon, false)
	expect(t, &g, noon, Unstable, "with 7")
	record(&g, noon, 8, false)
	expect(t, &g, noon, Bad, "with 15")
}

func TestPathNearAThresholdDoesNotFlap(t *testing.T) {
	var g Gauge
	record(&g, noon, 3, true)
	changes, last := 0, Good
	for i := range 300 { // Two in three get out: 13 or 14 of the last 20.
		g.Record(noon, i%3 != 0)
		if grade := g.Read(noon); grade != last {
			changes, last = changes+1, grade
		}
	}
	if changes != 1 || last != Unstable {
		t.Errorf("it changed %d times, and ended %v", changes, last)
	}
}

func TestAvoidedPathGetsAnotherChanceAfterTenMinutes(t *testing.T) {
	var g Gauge
	record(&g, noon, 20, false)
	expect(t, &g, noon.Add(10*time.Minute-time.Second), Bad, "just before")
	expect(t, &g, noon.Add(10*time.Minute), Good, "after ten minutes")
}

func TestChannelsOwnWordOutweighsGoodResultsAndNeverAges(t *testing.T) {
	var g Gauge
	record(&g, noon, 20, true)
	for _, c := range []struct {
		health sdk.Health
		want   Grade
	}{
		{sdk.Health{Status: sdk.Down}, Bad},
		{sdk.Health{Status: sdk.Up}, Good},
		{sdk.Health{Status: sdk.Degraded}, Unstable},
		{sdk.Health{Status: sdk.Degraded, Quality: new(0.1)}, Bad},
	} {
		g.SetHealth(noon, c.health)
		expect(t, &g, noon, c.want, "while "+c.health.Status.String())
	}
	expect(t, &g, noon.Add(time.Hour), Bad, "an hour later")
}

func TestStrongSignalDoesNotExcuseFailures(t *testing.T) {
	var g Gauge
	record(&g, noon, 5, false)
	g.SetHealth(noon, sdk.Health{Status: sdk.Up, Quality: new(1.0)})
	expect(t, &g, noon, Bad, "with every attempt failing")
}

package dispatch

import (
	"strconv"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

func TestRateHoldsThoughTimersAreLateAndSavesNothingUpWhileIdle(t *testing.T) {
	var rate Rate
	if err := rate.UnmarshalText([]byte("3000 / Min")); err != nil {
		t.Fatal(err)
	}
	start := time.Unix(0, 0)
	slot := start
	for range 50 {
		slot = rate.after(slot, slot.Add(2*time.Millisecond), 1)
	}
	if took := slot.Sub(start); took != time.Second {
		t.Errorf("fifty slots took %v", took)
	}
	later := slot.Add(time.Hour)
	if gap := rate.after(slot, later, 1).Sub(later); gap != 20*time.Millisecond {
		t.Errorf("after an idle hour the next slot is %v away", gap)
	}
}

func FuzzRateIsRefusedOrLimits(f *testing.F) {
	for _, text := range []string{"50/s", "0.5/h", "1e6/sec", "0/s", "-1/s", "NaN/s", "50", "50/day"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var rate Rate
		if rate.UnmarshalText([]byte(text)) == nil && (rate.Interval <= 0 || rate.burst() < 1) {
			t.Errorf("%q reads as one attempt every %v", text, rate.Interval)
		}
	})
}

func TestAddressesThatAreDownAreForgottenLast(t *testing.T) {
	c := channel{addresses: map[string]*watched{}}
	c.watch("down").set(time.Time{}, sdk.Health{Status: sdk.Down})
	for i := range maxWatched {
		c.watch(strconv.Itoa(i))
	}
	if len(c.addresses) > maxWatched || c.addresses["down"] == nil {
		t.Errorf("%d are remembered, and the one that is down is %v", len(c.addresses), c.addresses["down"])
	}
}

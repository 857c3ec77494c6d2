package quality_test

import (
	"fmt"
	"time"

	"github.com/hayagane/hayagane/sdk/quality"
)

// A path that keeps failing is avoided, and later gets another chance.
func ExampleGauge() {
	now := time.Date(2026, 3, 11, 14, 46, 0, 0, time.UTC)
	var gauge quality.Gauge
	for range 3 {
		gauge.Record(now, false)
	}
	fmt.Println(gauge.Read(now), gauge.Read(now.Add(10*time.Minute)))
	// Output: bad good
}

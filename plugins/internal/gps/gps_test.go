package gps

import (
	"bytes"
	"encoding/json"
	"math"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/nmea"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestEveryRealReceiversLogGivesItsExpectedFix(t *testing.T) {
	const folder = "../../../../shared/data/nmea"
	vectors, err := os.ReadFile(filepath.Join(folder, "expected.jsonl"))
	sdktest.Need(t, "the shared NMEA logs", err)
	for line := range bytes.Lines(vectors) {
		var want struct {
			File     string
			Lat, Lon float64
			Time     string `json:"time_utc"`
		}
		if err := json.Unmarshal(line, &want); err != nil {
			t.Fatal(err)
		}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		go func() {
			defer listener.Close()
			if port, err := listener.Accept(); err == nil {
				log, _ := os.ReadFile(filepath.Join(folder, want.File))
				_, _ = port.Write(log)
				port.Close()
			}
		}()
		found, fixes := false, 0
		err = Receiver{Device: "tcp://" + listener.Addr().String()}.read(t.Context(), func(fix nmea.Fix) {
			isThen := time.Time{}.Add(fix.TimeOfDay).Format(time.TimeOnly) == want.Time
			fixes++
			found = found || isThen && math.Abs(fix.Lat-want.Lat) < 1e-7 && math.Abs(fix.Lon-want.Lon) < 1e-7
		})
		if want.Time == "" { // This receiver never had a fix.
			found = fixes == 0
		}
		if err != nil || !found {
			t.Errorf("%s never gave %v,%v at %s: %v", want.File, want.Lat, want.Lon, want.Time, err)
		}
	}
}

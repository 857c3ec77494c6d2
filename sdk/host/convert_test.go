package host

import (
	"cmp"
	"math"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

func TestReceiptIsBelievedOnlyAsFarAsDeclared(t *testing.T) {
	failure := &wire.Failure{}
	for _, c := range []struct {
		claimed wire.Receipt
		failure *wire.Failure
		want    sdk.Receipt
	}{
		{wire.Receipt_RECEIPT_CONFIRMED, nil, sdk.Delivered},
		{wire.Receipt_RECEIPT_UNSPECIFIED, nil, sdk.Sent},
		{wire.Receipt_RECEIPT_UNSPECIFIED, failure, 0},
		{4, failure, 0},
		{256 + wire.Receipt_RECEIPT_DELIVERED, nil, sdk.Sent},
	} {
		got := outcomeFromWire(&wire.Outcome{Final: true, Result: &wire.Result{Receipt: c.claimed}, Failure: c.failure}, sdk.Delivered)
		if got.Result.Receipt != c.want {
			t.Errorf("%v with failure %v read as %v, want %v", c.claimed, c.failure != nil, got.Result.Receipt, c.want)
		}
	}
}

func TestSenselessHealthIsNeitherUpNorDown(t *testing.T) {
	for _, quality := range []float64{math.NaN(), -0.1, 1.1} {
		if got := healthFromWire(&wire.Health{Status: 99, Quality: &quality}); got.Status != sdk.Degraded || got.Quality != nil {
			t.Errorf("quality %v read as %+v", quality, got)
		}
	}
}

func TestConditionOfADeviceThatIsUpReachesTheOperator(t *testing.T) {
	got := healthFromWire(&wire.Health{Status: wire.Status_STATUS_UP, Conditions: map[string]string{"battery-low": "the battery is at 9%", "door": ""}})
	if got.Status != sdk.Degraded || got.Detail != "the battery is at 9%; door" {
		t.Errorf("it read as %+v", got)
	}
}

func TestConcurrencyIsKeptWithinBounds(t *testing.T) {
	for declared, want := range map[uint32]int{0: 1, 30: 30, math.MaxUint32: 10_000} {
		got := descriptionFromWire(&wire.CheckResponse{Capabilities: &wire.Capabilities{Concurrency: declared}})
		if got.Concurrency != want || got.Highest != sdk.Sent {
			t.Errorf("%d read as %+v", declared, got)
		}
	}
}

// FuzzResponse feeds the host whatever a plugin in any language might send.
func FuzzResponse(f *testing.F) {
	words := "\x1b[2J two\r\nlines\u2028" + strings.Repeat("津", 200)
	result := &wire.Result{Receipt: 3, Detail: words, References: []string{"", "a\x00", "ok"}}
	for _, seed := range []*wire.RunResponse{
		{Kind: &wire.RunResponse_Outcome{Outcome: &wire.Outcome{Final: true, Result: result, Failure: &wire.Failure{Class: 9, Message: words}}}},
		{Kind: &wire.RunResponse_Health{Health: &wire.Health{Address: words, Detail: words, Quality: new(0.5)}}},
		{Kind: &wire.RunResponse_Ask{Ask: &wire.Ask{Kind: &wire.Ask_LateReceipt{LateReceipt: &wire.LateReceipt{Receipt: 3, Detail: words}}}}},
		{Kind: &wire.RunResponse_Ask{Ask: &wire.Ask{Kind: &wire.Ask_Inbound{Inbound: &wire.Inbound{From: words}}}}},
	} {
		encoded, err := proto.Marshal(seed)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(encoded)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var response wire.RunResponse
		if proto.Unmarshal(encoded, &response) != nil {
			return
		}
		outcome, health := outcomeFromWire(response.GetOutcome(), sdk.Delivered), healthFromWire(cmp.Or(response.GetHealth(), &wire.Health{}))
		report := reportFromWire(response.GetAsk().GetLateReceipt(), sdk.Delivered)
		if max(outcome.Result.Receipt, report.Receipt) > sdk.Delivered || sdk.RestOf(outcome.Err) < 0 {
			t.Errorf("believed %+v and %+v", outcome, report)
		}
		for _, reference := range outcome.Result.References {
			if reference == "" || len(reference) > 200 || strings.Contains(reference, "\x00") {
				t.Errorf("kept the reference %q", reference)
			}
		}
		lines := []string{outcome.Result.Detail, health.Address, health.Detail, report.Detail, messageFromWire(response.GetAsk().GetInbound()).From}
		if outcome.Err != nil {
			lines = append(lines, outcome.Err.Error())
		}
		for _, line := range lines {
			if len(line) > maxDetail+len("…") || !utf8.ValidString(line) || strings.ContainsFunc(line, unicode.IsControl) {
				t.Errorf("%q is not fit for a terminal", line)
			}
		}
	})
}

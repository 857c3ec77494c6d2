package control

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/sheet"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Everything in this file is open to every role.

// InForce lists, from the newest, the alerts that have neither expired nor been stopped.
func (g *Gateway) InForce(ctx context.Context, limit int) (alerts []Alert, err error) {
	const lookAt = 10 // Times the limit, for those that are passed over.
	err = g.store.Read(ctx, func(v *store.View) error {
		for _, r := range v.Unexpired(now(), lookAt*limit) {
			if len(alerts) < limit && r.Status.Stop == nil && r.Unsent == nil && !r.Status.Held {
				alerts = append(alerts, viewAlert(v, &r))
			}
		}
		return nil
	})
	return alerts, err
}

const mostOpenCalls = 1000

// OpenCalls lists the incidents that have not been closed, from the oldest. Unlike [Status], it
// goes far enough back for a disaster, and tells having none from being unable to read them.
func (g *Gateway) OpenCalls(ctx context.Context) (calls []Emergency, err error) {
	const patience = 5 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err = g.store.Read(ctx, func(v *store.View) error {
		calls = emergencies(v, mostOpenCalls)
		slices.Reverse(calls)
		return nil
	})
	return calls, err
}

// ByNeed is the order of states that puts the unreached first.
var ByNeed = []delivery.State{
	delivery.Failed, delivery.Expired, delivery.Pending, delivery.Declined, delivery.Cancelled, delivery.Superseded,
	delivery.Sent, delivery.Delivered, delivery.Confirmed,
}

// Roll lists those of an alert's deliveries that are in some states, state by state.
func (g *Gateway) Roll(ctx context.Context, id string, states []delivery.State, after string, limit int) (page Page[Delivery], err error) {
	state, number, _ := strings.Cut(after, ".")
	n, _ := strconv.Atoi(number) // Anything else is the beginning.
	if at := slices.Index(ByNeed, delivery.State(state)); at >= 0 {
		states = slices.DeleteFunc(slices.Clone(states), func(s delivery.State) bool { return slices.Index(ByNeed, s) < at })
	}
	err = g.readAlert(ctx, id, func(v *store.View, record *alert.Record) error {
		var rows []store.Keyed
		for _, s := range states {
			if from := 0; len(rows) <= limit {
				if string(s) == state {
					from = min(max(n, 0), alert.MaxRecipients+alert.MaxResponders)
				}
				rows = append(rows, v.Deliveries(record.Seq, from, s, limit+1-len(rows))...)
			}
		}
		page = pageOf(rows, limit, func(d store.Keyed) (Delivery, any) {
			return viewDelivery(record, d), fmt.Sprint(d.State, ".", d.Key.N())
		})
		return nil
	})
	return page, err
}

// Reach says how many of an alert's deliveries got what their policy asks for in each second.
func (g *Gateway) Reach(ctx context.Context, id string) (seconds []store.Reach, err error) {
	err = g.readAlert(ctx, id, func(v *store.View, record *alert.Record) error {
		seconds = v.Reach(record.Seq)
		return nil
	})
	return seconds, err
}

// Signals names the patterns that an alert has sirens sound, which whoever approves it must know.
func (g *Gateway) Signals(ctx context.Context, id string) (signals []string, err error) {
	err = g.readAlert(ctx, id, func(_ *store.View, record *alert.Record) error {
		for _, wave := range record.Waves {
			if wave.Signal != "" && !record.Silent() && !slices.Contains(signals, wave.Signal) {
				signals = append(signals, wave.Signal)
			}
		}
		return nil
	})
	return signals, err
}

// Report returns an alert's deliveries as CSV, the unreached first.
func (g *Gateway) Report(ctx context.Context, id string) ([]byte, error) {
	byState := map[delivery.State][][]string{}
	err := g.eachDelivery(ctx, id, func(_ *alert.Record, _ int, d delivery.Delivery) {
		var reached string
		if at := d.ReachedAt(); !at.IsZero() {
			reached = at.Format(time.RFC3339)
		}
		attempts, facts := 0, factsOf(d)
		for _, path := range d.Paths {
			attempts += path.Tries
		}
		var said []string
		for _, subject := range slices.Sorted(maps.Keys(facts)) {
			said = append(said, subject+": "+facts[subject])
		}
		byState[d.State] = append(byState[d.State], []string{
			sheet.Guard(d.Target), sheet.Guard(d.Name), string(d.State), d.Receipt.String(), reached, strconv.Itoa(attempts),
			sheet.Guard(d.Standing()), sheet.Guard(strings.Join(said, "; ")),
		})
	})
	rows := [][]string{{"target", "name", "state", "receipt", "reached", "attempts", "reason", "facts"}}
	for _, state := range ByNeed {
		rows = append(rows, byState[state]...)
	}
	return sheet.WriteCSV(rows), err
}

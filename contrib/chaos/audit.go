//go:build linux && amd64

package main

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
)

// list reads every page. The path ends in ? or &.
func list[T any](t *town, path string) (all []T, err error) {
	for after := ""; ; {
		var page struct {
			Items []T
			Next  string
		}
		_, err := t.api.Call(t.ctx, http.MethodGet, path+"limit=1000"+after, "", &page)
		if all, after = append(all, page.Items...), "&after="+page.Next; err != nil || page.Next == "" {
			return all, err
		}
	}
}

// auditOrders asks the API for its last word on every order.
func (t *town) auditOrders() {
	type delivery struct {
		ID, Target, State, Reason string
		Timeline                  []struct{ Event, Detail string }
	}
	for id := range t.orders {
		deliveries, _ := list[delivery](t, "/v1/alerts/"+id+"/deliveries?") // Then it is forgotten.
		for _, d := range deliveries {
			t.update(id, func(o *promise.Order) {
				if o.To != d.Target {
					return
				}
				o.State, o.Reason, o.DeliveryID = d.State, d.Reason, d.ID
				for _, entry := range d.Timeline {
					if entry.Event == "trying" {
						o.Attempts++
					}
					o.Preempted = o.Preempted || entry.Event == "put back" && strings.Contains(entry.Detail, "more urgent")
				}
			})
		}
	}
}

// callsCutOff counts the calls to the centre that a fault on their way can have spoilt. It is called with the mutex held.
func (t *town) callsCutOff() (n int) {
	const longestCall = 30 * time.Second
	for _, call := range t.exchange.Calls() {
		if call.To == centreVoice && slices.ContainsFunc(t.record.Faults, func(f promise.Fault) bool {
			isOnItsWay := f.Target == gateway || f.Target == "voice" || f.Target == caller
			return isOnItsWay && call.At.Before(f.Recovered) && call.At.Add(longestCall).After(f.Began)
		}) {
			n++
		}
	}
	return n
}

// audit puts together all that is known by now of a run that began at a time.
func (t *town) audit(began time.Time) (promise.Record, error) {
	incidents, err := list[incident](t, "/v1/incidents?all=true&")
	if err != nil {
		return promise.Record{}, err
	}
	messages, err := list[struct{ Text string }](t, "/v1/messages?")
	stored := map[string]int{}
	for _, i := range incidents {
		stored[i.name()]++
	}
	for _, m := range messages {
		stored[m.Text]++
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.record
	r.Acts, r.Reports, r.End = slices.Clone(r.Acts), maps.Clone(r.Reports), time.Now()
	r.Reports[wordlessCall] = promise.Report{Offered: t.callsCutOff()}
	for _, i := range incidents { // One that nobody raised counts too.
		r.Reports[i.name()] = r.Reports[i.name()]
	}
	for name, report := range r.Reports {
		report.Stored = stored[name]
		r.Reports[name] = report
	}
	for _, orders := range t.orders {
		for _, o := range orders {
			r.Orders = append(r.Orders, *o)
		}
	}
	t.collect(&r, began)
	slices.SortFunc(r.Orders, func(a, b promise.Order) int { return a.Posted.Compare(b.Posted) })
	slices.SortStableFunc(r.Acts, func(a, b promise.Act) int { return a.At.Compare(b.At) })
	return r, err
}

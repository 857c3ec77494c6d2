//go:build linux

package cluster

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// takeoverLimit is the promise for a lost node's work.
const takeoverLimit = 10 * time.Second

// The timeouts are long so that only a fault, never a stall of ours, ends an attempt.
const loadConfig = `channels:
  hook: {plugin: webhook, config: {url: "${WEB}/hook", concurrency: 100, timeout: 1m}}
  sms:
    plugin: smpp
    config: {address: "${CARRIER}", system_id: town, password: "${PASSWORD}", from: "100", window: 100, timeout: 1m, receipts: false}
`

// A trial is a cluster under load, and the faults that it has been put through.
type trial struct {
	*cluster
	t      *testing.T
	load   *load
	faults []fault
}

func startTrial(t *testing.T) *trial {
	t.Helper()
	t.Parallel()
	r := &trial{t: t, cluster: startCluster(t, loadConfig)}
	r.load = startLoad(t, r.nodes)
	await(t, "two seconds of load", func() bool { return len(r.load.placed()) > 2**rate })
	r.awaitWork(r.nodes...)
	return r
}

func names(nodes []*node) (all []string) {
	for _, n := range nodes {
		all = append(all, n.name)
	}
	return all
}

func (r *trial) others(victim *node) []*node {
	return slices.DeleteFunc(slices.Clone(r.nodes), func(n *node) bool { return n == victim })
}

// awaitWork waits until each node has accepted a new alert, and sent on each channel.
func (r *trial) awaitWork(nodes ...*node) {
	r.t.Helper()
	since := time.Now()
	for _, n := range nodes {
		await(r.t, n.name+" to accept an alert", func() bool { return r.load.acceptedSince(n, since) })
		r.awaitOnEachChannel(n, "to send", func(a arrival) bool { return a.at.After(since) && !a.answered.IsZero() })
	}
}

func (r *trial) awaitOnEachChannel(n *node, what string, which func(arrival) bool) {
	r.t.Helper()
	for channel := range loadTargets {
		await(r.t, n.name+" "+what+" on "+channel, func() bool {
			return len(r.far.seen(func(a arrival) bool { return a.node == n.name && a.channel == channel && which(a) })) > 0
		})
	}
}

// pin has the far ends keep the victims' attempts in flight, and waits until they have
// some on each channel and all their earlier ones are on record. That leaves the
// checker no doubt about which attempts a fault caught.
func (r *trial) pin(victims ...*node) (resume func()) {
	r.t.Helper()
	theirs := func(a arrival) bool { return slices.Contains(names(victims), a.node) }
	resume = r.far.stall(theirs)
	for _, n := range victims {
		r.awaitOnEachChannel(n, "to have an attempt in flight", arrival.isOpen)
	}
	r.awaitRecorded(r.a, r.far.seen(func(a arrival) bool { return theirs(a) && !a.answered.IsZero() }))
	return resume
}

func (r *trial) awaitRecorded(by *node, attempts []arrival) {
	r.t.Helper()
	for _, a := range attempts {
		await(r.t, a.alert+" to be recorded as sent on "+a.channel, func() bool {
			deliveries, err := by.Deliveries(r.t.Context(), a.alert)
			return err == nil && deliveries[loadTargets[a.channel]].State == "sent"
		})
	}
}

// strike brings about a fault while the victims have attempts in flight, which it
// returns. It comes at the worst moment, when the first victim is in the middle of a
// transaction and holds its locks, and so runs on that node's cable.
func (r *trial) strike(harm func(), victims ...*node) (inFlight []arrival) {
	r.t.Helper()
	resume := r.pin(victims...)
	defer resume()
	f, done := fault{nodes: names(victims)}, make(chan struct{})
	victims[0].cable.midWrite.Store(new(func() {
		defer close(done)
		inFlight = r.far.seen(func(a arrival) bool { return a.isOpen() && slices.Contains(f.nodes, a.node) })
		f.began = time.Now()
		harm()
		f.struck = time.Now()
	}))
	select {
	case <-done:
	case <-time.After(time.Minute):
		r.t.Fatalf("%s never had a write transaction open", victims[0].name)
	}
	r.t.Logf("struck %v at %s", f.nodes, clock(f.began))
	r.faults = append(r.faults, f)
	return inFlight
}

// awaitTakeover waits until the others have done the victim's work, show it as lost, and go on.
func (r *trial) awaitTakeover(victim *node, inFlight []arrival) {
	r.t.Helper()
	others := r.others(victim)
	r.awaitRecorded(others[0], inFlight)
	for _, n := range others {
		n.awaitStatus(r.t, victim.name+" as lost", func(s status) bool {
			return slices.ContainsFunc(s.Faults, func(f shownFault) bool { return f.Kind == "node" && strings.HasPrefix(f.Subject, victim.name+" ") })
		})
	}
	r.awaitWork(others...)
}

// awaitRecovery ends the latest fault, once all nodes are healthy and at work.
func (r *trial) awaitRecovery() {
	r.t.Helper()
	mended := time.Now()
	r.awaitWork(r.nodes...)
	r.t.Logf("all were at work %s after it was mended at %s", time.Since(mended).Round(10*time.Millisecond), clock(mended))
	r.awaitHealth(r.t)
	r.faults[len(r.faults)-1].over = time.Now()
}

// judge ends the load, and holds the nodes' records and the far ends' to what was accepted.
func (r *trial) judge() verdict {
	r.t.Helper()
	r.load.finish()
	orders, sent := r.load.placed(), map[string]int{}
	for _, a := range r.agreedAlerts(r.t) {
		sent[a.ID] = a.Counts["sent"]
	}
	// Nothing can arrive after this.
	ok(r.t, atOnce(r.nodes, (*node).Stop))

	v := check(orders, r.far.seen(everything), r.faults)
	for _, o := range orders {
		if o.accepted.IsZero() || sent[o.id] != len(o.channels) {
			v.wrong("%s was accepted at %s, and is shown as sent to %d", o.id, clock(o.accepted), sent[o.id])
		}
	}
	r.t.Log(v)
	for _, wrong := range v.wrongs[:min(len(v.wrongs), 20)] {
		r.t.Error(wrong)
	}
	return v
}

func (r *trial) judgeTakeover() {
	r.t.Helper()
	if v := r.judge(); v.takeover > takeoverLimit {
		r.t.Errorf("work waited %s for a sound node; the limit is %s", v.takeover, takeoverLimit)
	}
}

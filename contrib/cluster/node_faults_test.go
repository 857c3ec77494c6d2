//go:build linux

package cluster

import (
	"encoding/json"
	"sync"
	"syscall"
	"testing"
	"time"
)

func TestKilledNodesWorkMovesToTheOthers(t *testing.T) {
	r := startTrial(t)
	inFlight := r.strike(r.a.Kill, r.a)
	r.awaitTakeover(r.a, inFlight)

	ok(t, r.a.Start(t.Context()))
	r.awaitRecovery()
	r.judgeTakeover()
}

func TestFrozenNodeLosesItsWorkAndChangesNothingWhenItWakes(t *testing.T) {
	r := startTrial(t)
	var frozen family
	inFlight := r.strike(func() { frozen = freeze(r.b.Process()) }, r.b)
	wake := sync.OnceFunc(func() { frozen.signal(syscall.SIGCONT) })
	defer wake()
	if len(frozen) <= len(loadTargets) {
		t.Fatalf("only %d processes were frozen", len(frozen))
	}
	r.awaitTakeover(r.b, inFlight)

	r.expectRecordsToOutlast(inFlight, wake)
	r.judgeTakeover()
}

func TestNodeCutOffFromTheDatabaseRefusesAlertsAndLosesItsWork(t *testing.T) {
	r := startTrial(t)
	inFlight := r.strike(r.c.cable.cut, r.c)
	ok(t, refusesWork(t.Context(), r.c))
	r.awaitTakeover(r.c, inFlight)

	r.expectRecordsToOutlast(inFlight, r.c.cable.mend)
	r.judgeTakeover()
}

func TestRollingRestartRepeatsNothing(t *testing.T) {
	r := startTrial(t)
	for _, n := range r.nodes {
		// The answers come only once it is stopping.
		time.AfterFunc(3*answerTime, r.pin(n))
		ok(t, n.Stop())
		r.awaitWork(r.others(n)...)
		ok(t, n.Start(t.Context()))
		r.awaitWork(n)
	}
	r.awaitHealth(t)
	r.judge() // It knows of no fault, so any repeat is a stray.
}

// expectRecordsToOutlast brings back a node that still holds the answers to attempts
// which others have made again since. Not a line of their timelines may change.
func (r *trial) expectRecordsToOutlast(stale []arrival, bringBack func()) {
	r.t.Helper()
	before := make([]string, len(stale))
	for i, a := range stale {
		r.a.awaitEnd(r.t, a.alert, map[string]int{"sent": len(loadTargets)})
		before[i] = r.a.record(r.t, a.alert)
	}
	bringBack()
	r.awaitRecovery()
	for i, a := range stale {
		for _, n := range r.nodes {
			if after := n.record(r.t, a.alert); after != before[i] {
				r.t.Fatalf("%s was recorded as\n%s\nand %s now shows\n%s", a.alert, before[i], n.name, after)
			}
		}
	}
}

// record returns all that the node shows of an alert and its deliveries.
func (n *node) record(t *testing.T, id string) string {
	t.Helper()
	var alert, deliveries json.RawMessage
	n.get(t, "/v1/alerts/"+id, &alert)
	n.get(t, "/v1/alerts/"+id+"/deliveries", &deliveries)
	return string(alert) + "\n" + string(deliveries)
}

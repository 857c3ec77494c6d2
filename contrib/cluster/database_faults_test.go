//go:build linux

package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

const (
	// refusalLimit is how long a node may take to find that a silent database is away.
	refusalLimit = 10 * time.Second
	// outage outlasts every node's lease.
	outage = 7 * time.Second
)

func TestNodesRefuseAlertsWhileTheDatabaseIsDownAndRecoverUnaided(t *testing.T) {
	r := startTrial(t)
	r.strike(r.primary.stop, r.nodes...)
	r.sitOutOutage()

	r.primary.start()
	r.awaitRecovery()
	r.judge()
}

func TestNodesRefuseAlertsWhileTheDatabaseIsSilentAndRecoverUnaided(t *testing.T) {
	r := startTrial(t)
	r.strike(func() {
		for _, n := range r.nodes {
			n.cable.cut()
		}
	}, r.nodes...)
	r.sitOutOutage()

	for _, n := range r.nodes {
		n.cable.mend()
	}
	r.awaitRecovery()
	r.judge()
}

func TestPromotedStandbyHasAllThatWasAccepted(t *testing.T) {
	r := startTrial(t)
	r.strike(r.primary.kill, r.nodes...)
	// The standby answers, but is not yet the store.
	ok(t, atOnce(r.nodes, func(n *node) error { return refusesWork(t.Context(), n) }))

	r.standby.promote()
	r.awaitRecovery()
	r.judge()
}

// sitOutOutage has every node refuse work at its start and its end, and accept none between.
func (r *trial) sitOutOutage() {
	r.t.Helper()
	struck := r.faults[0].struck
	allRefuse := func() error { return atOnce(r.nodes, func(n *node) error { return refusesWork(r.t.Context(), n) }) }
	ok(r.t, allRefuse())
	r.t.Logf("all had refused work after %s", time.Since(struck).Round(10*time.Millisecond))
	time.Sleep(time.Until(struck.Add(outage)))
	ok(r.t, allRefuse())
	for _, o := range r.load.placed() {
		if o.posted.After(struck) && !o.accepted.IsZero() {
			r.t.Errorf("%s was accepted at %s, with no database", o.id, clock(o.accepted))
		}
	}
}

// refusesWork holds a node that has no database to saying so, promptly. The alert is
// in no load, so the checker would object if it were sent after all.
func refusesWork(ctx context.Context, n *node) error {
	ctx, cancel := context.WithTimeout(ctx, refusalLimit)
	defer cancel()
	expect503 := func(method, path, body, words string) error {
		status, err := n.Call(ctx, method, path, body, nil)
		if status != http.StatusServiceUnavailable || !strings.Contains(err.Error(), words) {
			return errors.Join(fmt.Errorf("%s answered %s %s with %d, want 503 and %q", n.name, method, path, status, words), err)
		}
		return nil
	}
	ready := make(chan error)
	go func() { ready <- expect503(http.MethodGet, "/readyz", "", "cannot be accepted") }()
	id := "refused-by-" + n.name
	return errors.Join(expect503(http.MethodPost, "/v1/alerts", alertJSON(id, 5, loadTargets["hook"]), "store"), <-ready)
}

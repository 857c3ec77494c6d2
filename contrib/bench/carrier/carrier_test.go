package main

import (
	"context"
	"testing"
	"time"
)

func TestLedgerNoticesLossRepeatsAndStrays(t *testing.T) {
	for name, c := range map[string]struct {
		arriving     []string
		whole, clean bool
	}{
		"each once": {[]string{phone(1), phone(0)}, true, true},
		"lost":      {[]string{phone(0)}, false, true},
		"repeated":  {[]string{phone(0), phone(1), phone(0)}, true, false},
		"not sent":  {[]string{phone(0), phone(1), phone(2)}, true, false},
		"no number": {[]string{phone(0), ""}, false, false},
	} {
		l := &ledger{opened: time.Now().Add(-time.Second)}
		first := l.expect(2)
		for _, to := range c.arriving {
			l.note([]byte(to))
		}
		ended, end := context.WithCancel(t.Context())
		end()
		if _, _, err := l.await(ended, first, 2); (err == nil) != c.whole {
			t.Errorf("%s: await gave %v", name, err)
		}
		if err := l.audit(0); (err == nil) != c.clean {
			t.Errorf("%s: audit gave %v", name, err)
		}
	}
}

func TestVerdictGoesByTheMedianAndNeedsThePeer(t *testing.T) {
	var absent series
	for _, c := range []struct {
		target
		want string
	}{
		{atLeast(2, ""), met}, {atLeast(3, ""), missed}, {atMost(2, ""), met}, {atMost(1, ""), missed},
		{atLeast(absent.median(), ""), unjudged}, {atMost(absent.median()+1, ""), unjudged}, {target{}, ""},
	} {
		if got := (finding{ours: series{9, 1, 2}, target: c.target}).verdict(); got != c.want {
			t.Errorf("%+v: got %q, want %q", c.target, got, c.want)
		}
	}
}

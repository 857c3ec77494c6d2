package delivery

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/pack"
	"github.com/hayagane/hayagane/sdk"
)

var epoch = time.Date(2026, time.March, 11, 14, 46, 0, 0, time.UTC)

func TestBackoffDoublesUpToItsCeilingAndSpreadsACrowd(t *testing.T) {
	retry := Retry{Backoff: 10 * time.Second, MaxBackoff: time.Minute}
	for n, centre := range map[int]time.Duration{1: 10 * time.Second, 2: 20 * time.Second, 3: 40 * time.Second, 4: time.Minute, 1000: time.Minute} {
		pauses := map[time.Duration]bool{}
		for seed := range uint64(100) {
			pause := retry.rest(n, seed)
			if pauses[pause] = true; pause < centre*8/10 || pause > centre*12/10 {
				t.Fatalf("the pause after failure %d is %v, want within a fifth of %v", n, pause, centre)
			}
		}
		if len(pauses) < 90 {
			t.Errorf("a hundred deliveries share %d pauses after failure %d", len(pauses), n)
		}
	}
}

func TestLongTimelineKeepsItsBeginningAndItsEnd(t *testing.T) {
	rules := Rules{Policy: Policy{Until: sdk.Sent, Retry: Retry{Backoff: time.Second}}, Expires: epoch.Add(time.Hour)}
	d, now := New(Recipient{Ways: []Way{{Channel: "sms"}}}), epoch
	for ; d.State == Pending; now = d.Due(rules.Expires) {
		d, _ = d.Step(now, rules, Claim{})
		d, _ = d.Step(now, rules, Outcome{Try: d.Paths[0].Tries, Final: true, Err: sdk.Retryable("no network")})
	}
	first, last := d.Timeline[0], d.Timeline[len(d.Timeline)-1]
	if len(d.Timeline) != maxTimeline || first.N != 1 || last.Event != "expired" || last.N < 10_000 {
		t.Errorf("%d entries, from %+v to %+v", len(d.Timeline), first, last)
	}
}

// anyEvent may be stale, repeated or out of order.
func anyEvent(random *rand.Rand, d Delivery) Event {
	path := random.IntN(len(d.Paths))
	err := []error{nil, nil, sdk.Retryable("busy"), sdk.Permanent("unknown"), sdk.Uncertain("silent")}[random.IntN(5)]
	switch kind := random.IntN(20); {
	case kind < 7:
		return Claim{Path: path}
	case kind < 14:
		outcome := Outcome{
			Path: path, Try: d.Paths[path].Tries - random.IntN(5)/4, Final: random.IntN(5) > 0, Err: err, Lost: random.IntN(8) == 0,
			Ceiling: sdk.Confirmed, Later: sdk.Receipt(random.IntN(4)),
		}
		if err == nil {
			outcome.Result = sdk.Result{Receipt: sdk.Receipt(1 + random.IntN(9)/4), References: []string{"a"}}
		}
		return outcome
	case kind < 16:
		return Report{Path: path, Report: sdk.Report{Reference: "a", Receipt: sdk.Delivered, Err: err}}
	case kind == 16 && random.IntN(4) == 0:
		return Reply{Path: path, Declined: random.IntN(2) == 0}
	case kind == 17:
		return Preempt{Path: path}
	}
	return Tick{}
}

func TestNoOrderOfEventsBreaksTheRules(t *testing.T) {
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 0))
		rules := Rules{Expires: epoch.Add(3 * time.Minute), Seed: seed, Policy: Policy{
			Until: sdk.Receipt(1 + random.IntN(3)), Wait: 20 * time.Second, Retry: Retry{Attempts: random.IntN(4), Backoff: 5 * time.Second},
		}}
		d := New(Recipient{Ways: []Way{{Channel: "voice"}, {Channel: "sms", Stage: random.IntN(2)}, {Channel: "hook", Stage: 1}}})
		tickets := map[int]Phase{}
		for now := epoch; now.Before(rules.Expires.Add(time.Minute)); now = now.Add(time.Duration(random.IntN(12)) * time.Second) {
			if random.IntN(200) == 0 {
				rules.Stop = &Stop{State: Cancelled, Reason: "cancelled"}
			}
			before := viaStore(t, d)
			next, actions := d.Step(now, rules, anyEvent(random, d))
			if !reflect.DeepEqual(d, before) {
				t.Fatalf("seed %d: a step changed its receiver, or storing it would", seed)
			}
			if fault := faultOf(now, rules, d, next, actions, tickets); fault != "" {
				t.Fatalf("seed %d: %s\n%+v\n%+v\n%+v", seed, fault, d, actions, next)
			}
			d = next
		}
	}
}

func viaStore(t *testing.T, d Delivery) (stored Delivery) {
	t.Helper()
	if err := pack.Read(pack.Write(&d, Stored), &stored, Stored); err != nil {
		t.Fatal(err)
	}
	return stored
}

// faultOf judges one step, keeping tickets as a caller would from its actions.
func faultOf(now time.Time, rules Rules, was, is Delivery, actions []Action, tickets map[int]Phase) string {
	over := rules.Stop != nil || !now.Before(rules.Expires)
	for _, action := range actions {
		had := tickets[action.Path]
		fits := map[Verb]bool{Enqueue: had == Idle, Send: had == Queued && !over, Abort: had == Running, PutBack: had == Running, Dequeue: had != Idle}
		if !fits[action.Do] {
			return "an action does not fit its ticket"
		}
		tickets[action.Path] = map[Verb]Phase{Enqueue: Queued, Send: Running, Abort: Running, PutBack: Queued}[action.Do]
	}
	for i, p := range is.Paths {
		if (p.Phase == Queued || p.Phase == Running || tickets[i] != Idle) && p.Phase != tickets[i] {
			return "a path and its ticket disagree"
		}
	}
	upgraded := (was.State == Failed || was.State == Expired) && (is.State.Succeeded() || is.State == Declined)
	switch {
	case is.Receipt < was.Receipt:
		return "the receipt moved backwards"
	case was.State != Pending && is.State != was.State && !upgraded:
		return "an end was undone"
	case is.State == Pending && (over || !is.Due(rules.Expires).After(now)):
		return "it has not ended, or would never be woken"
	case is.State != Pending && is.Reason == "":
		return "it ended for no reason"
	case is.State.Succeeded() && is.Receipt < rules.Until:
		return "it succeeded without its receipt"
	}
	return ""
}

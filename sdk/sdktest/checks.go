package sdktest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	// awkwardText breaks whatever pastes it into a header, command, query or shell.
	awkwardText = "-v \"Flood\" '; $(id) `id` <b>&amp; %s {0} \\ 津波 🌊\r\nAT+CFUN=0\x1a\r\nVia: x"
	// transit is how long a message may still be on its way after it is called sent.
	transit = 3 * time.Second
)

func startUsable(tb reporter, spec host.Spec, far FarEnd) *Gateway {
	tb.Helper()
	g := start(tb, spec)
	if far.Answer != nil {
		g.Answer(far.Answer)
	}
	awaitUsable(g, far)
	if far.Prepare != nil {
		far.Prepare(g)
	}
	return g
}

// awaitUsable lets a channel that has nothing to talk to be down.
func awaitUsable(g *Gateway, far FarEnd) {
	g.tb.Helper()
	if far.Address != "" || far.Speak != nil {
		g.AwaitHealth(sdk.Up, sdk.Degraded)
	}
}

// expectWorking passes the nth message of a check, whichever ways the channel goes.
func expectWorking(g *Gateway, far FarEnd, n int, text string) {
	g.tb.Helper()
	if far.Address != "" {
		expectArrival(g, far, text)
	}
	if far.Speak != nil {
		expectStored(g, far, n)
	}
}

func expectArrival(g *Gateway, far FarEnd, texts ...string) {
	g.tb.Helper()
	var ids []string
	for _, text := range texts {
		ids = append(ids, g.Begin(sdk.Attempt{Address: far.Address, Text: text, Priority: 5}))
	}
	for _, id := range ids {
		if _, err := g.Finish(id); err != nil {
			g.tb.Fatalf("an attempt to a working far end failed: %v", err)
		}
	}
	received := far.Received()
	missing := func(text string) bool { return !slices.Contains(received, text) }
	for due := time.Now().Add(transit); slices.ContainsFunc(texts, missing) && time.Now().Before(due); received = far.Received() {
		time.Sleep(glimpse)
	}
	for _, text := range texts {
		copies := slices.DeleteFunc(slices.Clone(received), func(got string) bool { return got != text })
		if len(copies) != 1 {
			g.tb.Errorf("the far end must have %q once, but has %q", text, received)
		}
	}
}

// offer has the far end speak, and returns the ids that were stored meanwhile.
func offer(g *Gateway, far FarEnd, n int) (ids []string) {
	g.tb.Helper()
	g.update(func() { g.messages = nil })
	if err := far.Speak(n); err != nil {
		g.tb.Fatalf("a message from a working far end was not acknowledged: %v", err)
	}
	g.update(func() {
		for _, message := range g.messages {
			ids = append(ids, message.ID)
		}
	})
	return ids
}

func expectStored(g *Gateway, far FarEnd, n int) []string {
	g.tb.Helper()
	ids := offer(g, far, n)
	if len(ids) == 0 {
		g.tb.Fatalf("message %d was acknowledged, but the gateway does not have it", n)
	}
	return ids
}

func opensAndCloses(tb reporter, spec host.Spec, _ FarEnd) {
	if start(tb, spec).description.Plugin == "" {
		tb.Errorf("Check must give the plugin's name")
	}
}

func checksConfig(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	if _, err := host.CheckFiles(tb.Context(), spec); err != nil {
		tb.Errorf("`hayagane check` must work beside a running gateway, but: %v", err)
	}
	var keys map[string]json.RawMessage
	if json.Unmarshal(spec.Config, &keys) != nil || keys == nil { // There are no settings.
		keys = map[string]json.RawMessage{}
	}
	keys["no_such_key"] = json.RawMessage("1")
	spec.Config, _ = json.Marshal(keys) // It has just been read as JSON.
	if _, err := host.CheckFiles(tb.Context(), spec); err == nil {
		tb.Errorf("an unknown key must be refused by name, but Check took no_such_key")
	} else if !strings.Contains(err.Error(), "no_such_key") {
		tb.Errorf("an unknown key must be refused by name, but of no_such_key Check said: %v", err)
	}
	expectWorking(g, far, 1, "After the check")
}

func sendsOnce(tb reporter, spec host.Spec, far FarEnd) {
	expectArrival(startUsable(tb, spec, far), far, "River above four metres")
}

func keepsText(tb reporter, spec host.Spec, far FarEnd) {
	expectArrival(startUsable(tb, spec, far), far, awkwardText)
}

func sendsConcurrently(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	texts := make([]string, min(g.description.Concurrency, 8))
	for i := range texts {
		texts[i] = fmt.Sprintf("Shelter %d is open", i)
	}
	expectArrival(g, far, texts...)
}

func expectPermanent(g *Gateway, address string) {
	g.tb.Helper()
	if _, err := g.Send(sdk.Attempt{Address: address, Text: "Nobody"}); err == nil {
		g.tb.Errorf("sending to %q must fail as permanent, but succeeded", address)
	} else if class := sdk.ClassOf(err); class != sdk.ClassPermanent {
		g.tb.Errorf("sending to %q must fail as permanent, but was %s: %v", address, class, err)
	}
}

func refusesBadAddress(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	expectPermanent(g, far.BadAddress)
	expectPermanent(g, far.BadAddress+"\"\r\nX: y\r\n")
	expectWorking(g, far, 1, "After the refusal")
}

func keepsSecret(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	look := func(where string, said ...any) {
		if strings.Contains(fmt.Sprint(said...), far.Secret) {
			tb.Errorf("the secret is in %s", where)
		}
	}
	for _, address := range []string{far.Address, far.BadAddress} {
		if address != "" {
			result, err := g.Send(sdk.Attempt{Address: address, Text: "Keep it quiet"})
			look(fmt.Sprintf("the outcome of sending to %q", address), result, err)
		}
	}
	if far.Speak != nil {
		expectStored(g, far, 1)
	}
	_ = g.stop() // Only then is the log whole. A failure is told at the end of the check.
	look("the channel's health", g.health)
	look("the log", g.Log())
}

func beginStalled(g *Gateway, far FarEnd) string {
	g.tb.Helper()
	address, stalled := far.Stall()
	id := g.Begin(sdk.Attempt{Address: address, Text: "Never answered"})
	hanging := false
	go func() {
		select {
		case <-stalled:
			g.update(func() { hanging = true })
		case <-g.tb.Context().Done():
		}
	}()
	g.await("the attempt to reach the stalled far end", func() bool { return hanging })
	return id
}

func abortsAttempt(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	id := beginStalled(g, far)
	g.Abort(id, sdk.Cancelled)
	outcome := g.Next(id)
	for !outcome.Final {
		outcome = g.Next(id)
	}
	switch {
	case outcome.Lost:
		g.told = true
		tb.Errorf("an attempt must end when it is aborted, but: %v", outcome.Err)
	case outcome.Err == nil:
		tb.Errorf("an attempt that the far end never took must fail, but was called %s", outcome.Result.Receipt)
	}
}

func emptiesWaitingRoom(tb reporter, spec host.Spec, far FarEnd) {
	const mostLines = 100
	g := startUsable(tb, spec, far)
	switch {
	case g.description.WaitingRoom == 0:
		tb.Skipf("the channel declares no waiting room")
	case g.description.Concurrency > mostLines:
		tb.Skipf("it needs a concurrency of %d or less", mostLines)
	}
	address, _ := far.Stall()
	for range g.description.Concurrency {
		g.Begin(sdk.Attempt{Address: address, Text: "Never answered"})
	}
	g.patience = transit
	id := g.Begin(sdk.Attempt{Address: far.Address, Text: "Behind the others"})
	g.await("the end of an attempt that found every line busy", func() bool {
		return slices.ContainsFunc(g.outcomes[id], func(outcome host.Outcome) bool { return outcome.Final })
	})
	if _, err := g.Finish(id); err != nil && !sdk.IsThrottled(err) {
		tb.Errorf("an attempt that found every line busy must end as throttled, but was %s: %v", sdk.ClassOf(err), err)
	}
}

func closesWhileBusy(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	beginStalled(g, far)
	if err := g.stop(); err != nil {
		g.told = true
		tb.Errorf("an attempt must end when the channel closes, but: %v", err)
	}
}

func storesFirst(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	g.BreakStore(errors.New("the disk is full"))
	if far.Speak(1) == nil {
		tb.Fatalf("a message was acknowledged while the gateway could store nothing")
	}
	g.BreakStore(nil)
	expectStored(g, far, 1)
}

func keepsIDs(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	first := expectStored(g, far, 1)
	isNew := func(id string) bool { return !slices.Contains(first, id) }
	if second := expectStored(g, far, 2); !slices.ContainsFunc(second, isNew) {
		tb.Errorf("two messages both had the id %q, so the second would be dropped", first)
	}
	for _, when := range []string{"", " after a restart"} {
		if when != "" {
			g.Restart()
			awaitUsable(g, far)
		}
		if again := offer(g, far, 1); slices.ContainsFunc(again, isNew) {
			tb.Errorf("a message had the id %q, and %q when it was repeated%s", first, again, when)
		}
	}
	if third := expectStored(g, far, 3); !slices.ContainsFunc(third, isNew) {
		tb.Errorf("a new message had the old id %q after a restart, so it would be dropped", first)
	}
}

func refusesToSend(tb reporter, spec host.Spec, far FarEnd) {
	expectPermanent(startUsable(tb, spec, far), "anyone")
}

func restarts(tb reporter, spec host.Spec, far FarEnd) {
	g := startUsable(tb, spec, far)
	expectWorking(g, far, 1, "Before the restart")
	g.Restart()
	awaitUsable(g, far)
	expectWorking(g, far, 2, "After the restart")
}

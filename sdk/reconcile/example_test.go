package reconcile_test

import (
	"fmt"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

// An alarm that comes by a call and then by SMS is acted on once.
func ExampleSender_Offer() {
	now := time.Date(2026, 3, 11, 14, 46, 0, 0, time.UTC)
	alarm := envelope.Envelope{Direction: envelope.FromDevice, Device: 7, ID: 52_019_384, Issued: now, Kind: envelope.Alarm}
	var rule reconcile.Rule
	rule.SetDefaults()

	var sender reconcile.Sender
	for _, form := range []envelope.Form{envelope.Voice, envelope.Text} {
		decision := sender.Offer(now, rule, reconcile.Copy{Envelope: alarm, Form: form, Authentic: true, Whole: true})
		fmt.Printf("%s: message %d, act: %t\n", form, decision.Message, decision.Verdict == reconcile.Act)
	}
	// Output:
	// voice: message 1, act: true
	// text: message 1, act: false
}

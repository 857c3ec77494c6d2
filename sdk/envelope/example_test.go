package envelope_test

import (
	"fmt"
	"log"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

// A device seals an alarm, and the gateway finds it in whatever text arrives.
func Example() {
	key, now := envelope.NewKey(), time.Date(2026, 3, 11, 14, 46, 0, 0, time.UTC)
	alarm := envelope.Envelope{Direction: envelope.FromDevice, Device: 7, ID: 52_019_384, Issued: now, Kind: envelope.Alarm, Text: "Kitchen"}
	text, err := alarm.Seal(envelope.Text, key)
	if err != nil {
		log.Fatal(err)
	}

	sealed, found := envelope.Read("Forwarded: " + text)
	var guard envelope.Guard
	fmt.Println(found, sealed.Device, sealed.Text)
	fmt.Println("under its key:", guard.Passes(now, sealed, key, envelope.FromDevice))
	fmt.Println("under another:", guard.Passes(now, sealed, envelope.NewKey(), envelope.FromDevice))
	// Output:
	// true 7 Kitchen
	// under its key: true
	// under another: false
}

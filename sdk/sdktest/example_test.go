package sdktest_test

import (
	"context"
	"fmt"

	"github.com/hayagane/hayagane/sdk/host"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// Examine says how a program falls short, here one that is no plugin at all.
// For Conform and Start at work, see the tests that `hayagane plugin new` writes.
func ExampleExamine() {
	exam := sdktest.Exam{Plugin: host.Spec{Command: []string{"/bin/sh", "-c", "echo Welcome; sleep 60"}}}
	for finding := range sdktest.Examine(context.Background(), exam) {
		fmt.Println(finding.Check)
		fmt.Println(finding.Faults[0])
	}
	// Output:
	// starts, opens and closes
	// waiting for the channel to open: /bin/sh printed "Welcome" in place of its handshake; a plugin must log to standard error
}

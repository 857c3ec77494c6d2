package main

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestMain(m *testing.M) { sdktest.Main(m, plugin) }

func TestKeepsTheContract(t *testing.T) {
	sim := filepath.Join(t.TempDir(), "sim")
	if output, err := exec.Command("go", "build", "-o", sim, "./sim").CombinedOutput(); err != nil {
		t.Fatalf("building the simulator: %v\n%s", err, output)
	}
	sdktest.Conform(t, plugin, func(t *testing.T) sdktest.FarEnd { return sdktest.RunFarEnd(t, sim) })
}

func TestServerThatIsDownIsTriedAgain(t *testing.T) {
	gateway := sdktest.Start(t, plugin, `{url: "http://127.0.0.1:0/", token: open-sesame}`)
	_, err := gateway.Send(sdk.Attempt{Address: "warden", Text: "River above four metres"})
	if err == nil || sdk.ClassOf(err) != sdk.ClassRetryable {
		t.Errorf("got %v, want a retryable failure", err)
	}
}

package host_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

// A program with a config file of its own takes channels as the gateway does.
func ExampleProgram_Spec() {
	var program host.Program
	file, err := config.Parse("unit.yaml", []byte("{command: [./pager, -v], env: {REGION: north}, config: {retries: 2}}"))
	if err == nil {
		err = file.Decode(&program)
	}
	if err != nil {
		log.Fatal(err)
	}
	spec, err := program.Spec("pager", "/etc/unit", nil)
	fmt.Println(spec.Command, spec.Env, string(spec.Config), err) // It is ready for host.Supervise.
	// Output: [./pager -v] [REGION=north] {"retries":2} <nil>
}

// A program that does not match its pin is never started.
func ExampleCheck() {
	_, err := host.Check(context.Background(), host.Spec{Command: []string{"/bin/sh"}, SHA256: strings.Repeat("0", 64)})
	fmt.Println(err)
	// Output: /bin/sh does not match its sha256; if it was upgraded on purpose, update the config
}

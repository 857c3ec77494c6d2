package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/cap"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/routing"
)

var variable = regexp.MustCompile(`\$\{([A-Z_]+)\}`)

// setVariables gives each variable that a config asks for a value that fits it.
func setVariables(t *testing.T, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range variable.FindAllStringSubmatch(string(text), -1) {
		t.Setenv(match[1], "1234")
	}
	t.Setenv("CREW_KEY", strings.Repeat("12", 32))
	t.Setenv("BRIGADE_PIN", "271828")
	t.Setenv("HAYAGANE_DB", "postgres://db/hayagane")
	t.Setenv("DEMO_TRUNK", "sip:127.0.0.1")
	t.Setenv("DEMO_MODEM", "/dev/ttyUSB0")
}

func loadShipped(t *testing.T, path string) *config.Config {
	t.Helper()
	setVariables(t, path)
	all, err := builtins()
	if err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(t.Context(), path, all)
	if err != nil || c.Unstartable != nil {
		t.Fatal(err, c)
	}
	return c
}

func TestNoShippedConfigSoundsAWarningForAnAllClearOrATest(t *testing.T) {
	paths, _ := filepath.Glob("../../../configs/*.yaml")
	if len(paths) == 0 {
		t.Fatal("no configs were found")
	}
	for _, path := range append(paths, "starter.yaml", "../../../contrib/demo/town.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			c := loadShipped(t, path)
			for _, name := range []string{"us-tsunami-cancellation.xml", "us-ipaws-monthly-test.xml"} {
				if route := routeOf(t, c, name); route != "" && !strings.HasPrefix(route, "all-clear") {
					t.Errorf("%s takes the route %s", name, route)
				}
			}
			if route := routeOf(t, c, "us-tsunami-warning.xml"); strings.HasSuffix(path, "town.yaml") && route != "tsunami" {
				t.Errorf("the real warning takes the route %q", route)
			}
		})
	}
}

func routeOf(t *testing.T, c *config.Config, sample string) (route string) {
	t.Helper()
	content, err := os.ReadFile(shared(t, "cap/"+sample))
	if err != nil {
		t.Fatal(err)
	}
	document, err := cap.Read(content)
	if err != nil {
		t.Fatal(err)
	}
	message := document.Messages[0]
	plan, err := c.Router.Plan(message.Interpret(message.Sent).Alert, routing.Order{}, &directory.Directory{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, verdict := range plan.Verdicts {
		if verdict.Matched {
			route += verdict.Route
		}
	}
	return route
}

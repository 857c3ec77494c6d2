package main

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

const rulesFolder = "../../../contrib/prometheus"

func TestAlertingRulesNameRealMetricsAndFireOnlyWhenTheyShould(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.configure(`channels: {sms: {plugin: gsm, config: {device: ./absent}}}`)
	d.ok(d.Start(t.Context()))
	var metrics []byte
	d.await("the channel to be down", func() bool {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, d.URL()+"/metrics", nil)
		d.ok(err)
		request.Header.Set("Authorization", "Bearer "+d.Token())
		response, err := http.DefaultClient.Do(request)
		d.ok(err)
		defer response.Body.Close()
		metrics, err = io.ReadAll(response.Body)
		return err == nil && strings.Contains(string(metrics), `hayagane_down{kind="channel"} 1`)
	})
	rules, err := os.ReadFile(rulesFolder + "/rules.yml")
	d.ok(err)
	for _, name := range regexp.MustCompile(`hayagane_\w+`).FindAllString(string(rules), -1) {
		if !strings.Contains(string(metrics), "# TYPE "+name+" ") {
			t.Errorf("the gateway has no metric %s", name)
		}
	}

	promtool, err := exec.LookPath("promtool")
	sdktest.Need(t, "promtool", err)
	for _, args := range [][]string{{"check", "metrics"}, {"test", "rules", "rules_test.yml"}} {
		command := exec.CommandContext(t.Context(), promtool, args...)
		command.Dir, command.Stdin = rulesFolder, strings.NewReader(string(metrics))
		if said, err := command.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, said)
		}
	}
}

package main

import (
	"os"

	"github.com/hayagane/hayagane/plugins/alarm"
	"github.com/hayagane/hayagane/plugins/district"
	"github.com/hayagane/hayagane/plugins/gsm"
	"github.com/hayagane/hayagane/plugins/mail"
	"github.com/hayagane/hayagane/plugins/multicast"
	"github.com/hayagane/hayagane/plugins/sip"
	"github.com/hayagane/hayagane/plugins/siren"
	"github.com/hayagane/hayagane/plugins/smpp"
	"github.com/hayagane/hayagane/plugins/webhook"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

func plugins() []sdk.Plugin {
	return []sdk.Plugin{alarm.Plugin(), district.Plugin(), gsm.Plugin(), mail.Plugin(), multicast.Plugin(), sip.Plugin(), siren.Plugin(), smpp.Plugin(), webhook.Plugin()}
}

// builtins starts each plugin as this very program, like any third party's.
func builtins() (host.Builtins, error) {
	program, err := os.Executable()
	all := host.Builtins{}
	for _, plugin := range plugins() {
		all[plugin.Name()] = []string{program, "builtin", plugin.Name()}
	}
	return all, err
}

// serveBuiltin reports false if no plugin has the name.
func serveBuiltin(name string) bool {
	for _, plugin := range plugins() {
		if plugin.Name() == name {
			tunePlugin(name)
			sdk.Serve(plugin)
			return true
		}
	}
	return false
}

func checkAudio(content []byte) error {
	_, err := sip.InspectAudio(content)
	return err
}

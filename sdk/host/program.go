package host

import (
	"errors"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/sdk/config"
)

// Builtins maps the name of each plugin that a host brings to the command that serves it.
type Builtins map[string][]string

// A Program is a channel's plugin as a config file names it.
type Program struct {
	// Plugin names one of the [Builtins]. It is given in place of Command.
	Plugin string `config:"plugin"`
	// Command, SHA256, Env and Config are as in [Spec].
	Command []string          `config:"command"`
	SHA256  string            `config:"sha256"`
	Env     map[string]string `config:"env"`
	Config  config.Raw        `config:"config"`
}

// Validate is called by package config.
func (p *Program) Validate() error {
	switch {
	case (p.Plugin == "") == (len(p.Command) == 0):
		return errors.New("needs either plugin, for a built-in one, or command, for a third party's")
	case p.Plugin != "" && p.SHA256 != "":
		return config.Invalid("sha256", "pins a command, and cannot be given beside plugin")
	}
	return nil
}

// Spec says how to start the program as a channel, in a working folder.
func (p *Program) Spec(channel, dir string, builtins Builtins) (Spec, error) {
	spec := Spec{Channel: channel, Command: p.Command, SHA256: p.SHA256, Dir: dir, Config: p.Config}
	for _, variable := range slices.Sorted(maps.Keys(p.Env)) {
		spec.Env = append(spec.Env, variable+"="+p.Env[variable])
	}
	if p.Plugin != "" {
		spec.Command = builtins[p.Plugin]
	}
	if spec.Command == nil {
		return spec, config.Invalid("plugin", "no built-in plugin is named %q; %s", p.Plugin, config.Suggest(p.Plugin, slices.Collect(maps.Keys(builtins))))
	}
	return spec, nil
}

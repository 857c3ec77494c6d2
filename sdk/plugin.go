package sdk

import (
	"context"
	"encoding/json"

	"github.com/hayagane/hayagane/sdk/config"
)

// A Plugin is a kind of channel, ready for [Serve].
type Plugin struct {
	name      string
	schema    func() json.RawMessage
	configure func(config.Raw) (settings, error)
}

// settings is a checked config with its type erased.
type settings struct {
	capabilities Capabilities
	secrets      []string
	checkFiles   func() error
	open         func(context.Context, *Host) (Channel, error)
}

// Define describes a plugin whose config is the struct C; see package config
// for its tags and methods, and [Capabilities] for one more. Relative paths in
// it work as they are, since the process starts in the config file's folder.
// If C has a method CheckFiles() error, `hayagane check` alone calls it: it is
// for files that are slow to read, or whose faults must not stop the channel.
//
// open gets a context that lasts as long as the channel, and has 10 s to
// return. It should not wait for equipment or fail for the lack of it: report
// [Down] and keep trying. If it does fail, the gateway tries again later.
func Define[C any](name string, open func(ctx context.Context, host *Host, config C) (Channel, error)) Plugin {
	schema := func() json.RawMessage { return config.Schema(new(C)) }
	return Plugin{name: name, schema: schema, configure: func(raw config.Raw) (settings, error) {
		var c C
		err := raw.Decode(&c)
		s := settings{
			secrets: config.Secrets(c),
			open:    func(ctx context.Context, host *Host) (Channel, error) { return open(ctx, host, c) },
		}
		if declarer, ok := any(&c).(interface{ Capabilities() Capabilities }); ok && err == nil {
			s.capabilities = declarer.Capabilities()
		}
		if checker, ok := any(&c).(interface{ CheckFiles() error }); ok && err == nil {
			s.checkFiles = checker.CheckFiles
		}
		return s, err
	}}
}

// Name is the name given to [Define].
func (p Plugin) Name() string { return p.name }

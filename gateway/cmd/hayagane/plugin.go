package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

type pluginCommand struct {
	New      pluginNewCommand      `cmd:"" help:"Write a Go module with a working plugin, its tests and a simulator."`
	Test     pluginTestCommand     `cmd:"" help:"Check that a program, in any language, keeps the plugin contract."`
	Describe pluginDescribeCommand `cmd:"" help:"Show what a plugin can do, and the settings that it takes."`
}

// pluginProgram is embedded in the commands that start a plugin.
type pluginProgram struct {
	Command  []string `arg:"" help:"After --: the program and its arguments, or the name of a built-in plugin."`
	Settings string   `placeholder:"FILE" xor:"settings" help:"YAML with what would stand under the channel's config key."`
	Env      []string `placeholder:"NAME=VALUE" sep:"none" help:"A variable for the plugin, as under the channel's env key."`

	file    *config.File
	builtIn bool
}

func (p *pluginProgram) spec() (host.Spec, error) {
	spec := host.Spec{Channel: filepath.Base(p.Command[0]), Command: p.Command, Env: p.Env}
	for _, variable := range p.Env {
		if strings.Index(variable, "=") < 1 {
			return spec, errors.New("--env needs a name and a value, like --env REGION=north")
		}
	}
	all, err := builtins()
	if command := all[p.Command[0]]; command != nil && len(p.Command) == 1 {
		spec.Command, p.builtIn = command, true
	} else if _, absent := os.Stat(p.Command[0]); absent == nil && spec.Channel == p.Command[0] && programPath(spec) == "" {
		return spec, fmt.Errorf("%s is not on the PATH; for the file in this folder, write ./%[1]s", spec.Channel)
	}
	if err != nil || p.Settings == "" {
		return spec, err
	}
	if p.file, err = config.Read(p.Settings); err != nil {
		return spec, err
	}
	return spec, p.file.Decode(&spec.Config)
}

// check tells a plugin that refuses its settings from one that does not start.
func (p *pluginProgram) check(ctx context.Context, spec host.Spec) (description host.Description, refusal, err error) {
	var log strings.Builder
	var logging sync.Mutex
	spec.Log = hclog.New(&hclog.LoggerOptions{Output: &log, Mutex: &logging, Level: hclog.Debug, DisableTime: true})
	description, err = host.Check(ctx, spec)
	if _, refused := errors.AsType[config.Problem](err); !refused {
		logging.Lock()
		defer logging.Unlock()
		if err != nil && log.Len() > 0 {
			err = fmt.Errorf("%w\nIts log:\n%s", err, strings.TrimSpace(log.String()))
		}
		return description, nil, err
	}
	if p.file != nil {
		err = p.file.Locate(err)
	}
	return description, err, nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/server"
)

type configFlag struct {
	Config string `short:"c" default:"hayagane.yaml" env:"HAYAGANE_CONFIG" placeholder:"FILE" help:"The gateway's config; hayagane.yaml by default."`
}

type serveCommand struct{ configFlag }

func (c *serveCommand) Run(ctx context.Context) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	outliveTheLog()
	tuneGateway()
	builtins, err := builtins()
	if err != nil {
		return err
	}
	return server.Run(ctx, server.Options{
		ConfigFile: c.Config, Builtins: builtins, CheckAudio: checkAudio, DeviceConfig: deviceConfig, Out: os.Stdout, Log: os.Stderr, Reload: reload,
	})
}

// outliveTheLog keeps the loss of whatever reads the log from stopping alerts.
func outliveTheLog() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

type checkCommand struct{ configFlag }

func (c *checkCommand) Run(ctx context.Context) error {
	builtins, err := builtins()
	if err != nil {
		return err
	}
	loaded, err := config.Check(ctx, c.Config, builtins)
	if loaded != nil {
		err = errors.Join(err, loaded.Unstartable)
	}
	if err != nil {
		return err
	}
	fmt.Printf("%s is good: %s, %s, %s\n", c.Config,
		count(len(loaded.Channels), "channel"), count(len(loaded.Policies), "policy"), count(len(loaded.Routes), "route"))
	sayWarnings(unheard(loaded))
	return nil
}

// unheard warns of a call centre whose alarms or faults no route would take.
func unheard(c *config.Config) (warnings []string) {
	answers := c.Alarms.Numbers.Voice+c.Alarms.Numbers.Text != ""
	for _, channel := range c.Channels {
		answers = answers || channel.Plugin == "alarm" || channel.Plugin == "sip" && sipExpects.Match(channel.Config)
	}
	for _, kind := range []alert.Kind{alert.Alarm, alert.Fault} {
		if answers && !slices.ContainsFunc(c.Routes, func(route routing.Route) bool { return slices.Contains(route.Match.Kind, kind) }) {
			warnings = append(warnings, fmt.Sprintf("no route matches {kind: %s}, so only `hayagane status` would show one", kind))
		}
	}
	return warnings
}

// sipExpects finds, in a sip channel's settings as JSON, a number for emergency calls.
var sipExpects = regexp.MustCompile(`"expect":\s*"(voice|digits|contact-id)"`)

// Package doctor finds what would keep a gateway's alerts from arriving, without
// sending one.
//
// It writes nothing that lasts, and never migrates or claims the store. What a
// gateway may be using is left alone, and the gateway is asked instead. Start at [Run].
package doctor

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/sdk/host"
)

// patience bounds the wait for a gateway or a database.
const patience = 10 * time.Second

// Options are what the program knows and the config does not.
type Options struct {
	ConfigFile string
	Builtins   host.Builtins
	// URL is where the gateway is, if not where the config listens.
	URL string
	// Connect returns a way to ask a running gateway how it stands.
	Connect func() (func(context.Context) (control.Status, error), error)
	// Examine has a built-in plugin try its equipment. It returns nothing for one that cannot.
	Examine func(ctx context.Context, plugin string, spec host.Spec, visit checkup.Visit) []checkup.Finding
}

// Run returns the machine's findings first, and then each channel's.
func Run(ctx context.Context, o Options) []checkup.Finding {
	c, err := config.Check(ctx, o.ConfigFile, o.Builtins)
	findings := judgeConfig(o.ConfigFile, c, err)
	if c == nil {
		return append(findings, judgeClock(readClock("")))
	}
	visit := checkup.Visit{Language: c.Language, Running: mayBeRunning(ctx, c, o.URL), Shared: store.IsURL(c.Store)}
	gateway, channels := []checkup.Finding{checkup.Skipped.Of(gatewayCheck, "it is not running")}, map[string]checkup.Finding{}
	if visit.Running {
		gateway, channels = askGateway(ctx, c, o)
	}
	findings = append(findings, gateway...)
	if visit.Shared {
		findings = append(findings, judgeClock(readClock("")), examineDatabase(ctx, c.Store))
	} else {
		findings = append(findings, judgeClock(readClock(c.Store)), examineDisk(c.Store))
	}
	if c.TLS != nil {
		findings = append(findings, examinePair(time.Now(), c.TLS.Cert, c.TLS.Key))
	}

	names := slices.Sorted(maps.Keys(c.Specs))
	byChannel := make([][]checkup.Finding, len(names))
	var examining sync.WaitGroup
	for i, name := range names {
		examining.Go(func() { byChannel[i] = examineChannel(ctx, c, o, name, visit, channels) })
	}
	examining.Wait()
	return append(findings, slices.Concat(byChannel...)...)
}

func judgeConfig(file string, c *config.Config, err error) (findings []checkup.Finding) {
	if c != nil {
		err = errors.Join(err, c.Unstartable)
	}
	if err == nil {
		return []checkup.Finding{checkup.OK.Of("config", "%s is good", file)}
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		findings = append(findings, checkup.Fail.Of("config", "%s", line))
	}
	return findings
}

func examineChannel(ctx context.Context, c *config.Config, o Options, name string, visit checkup.Visit, reported map[string]checkup.Finding) (findings []checkup.Finding) {
	spec := c.Specs[name]
	if report, found := reported[name]; found {
		findings = append(findings, report)
	}
	visit.Config, visit.Taken = spec.Config, portsOfOthers(c, name, spec.Dir)
	findings = append(findings, o.Examine(ctx, c.Channels[name].Plugin, spec, visit)...)
	if len(findings) == 0 {
		findings = append(findings, checkup.Skipped.Of(channelCheck, "only a running gateway can tell how it is"))
	}
	if c.Channels[name].Plugin != "" { // A third party's keys may mean anything.
		findings = append(findings, examineChannelCertificates(time.Now(), spec)...)
	}
	for i := range findings {
		findings[i].Channel = name
	}
	return findings
}

func resolve(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

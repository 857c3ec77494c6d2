package doctor

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"github.com/hayagane/hayagane/gateway/internal/client"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/checkup"
)

const (
	gatewayCheck = "gateway"
	channelCheck = "channel"
)

// mayBeRunning is false only when the store is free and the API's port refuses. The
// store gives away a gateway that is still starting, or whose listen has been edited.
func mayBeRunning(ctx context.Context, c *config.Config, elsewhere string) bool {
	if !store.IsURL(c.Store) && checkup.Holder(store.LockFile(c.Store)) != "" {
		return true
	}
	return slices.ContainsFunc([]string{c.URL(), elsewhere}, func(address string) bool {
		u, err := url.Parse(address)
		if err != nil || u.Host == "" || u.Port() == "0" {
			return false
		}
		conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), u.Scheme)))
		if err == nil {
			_ = conn.Close() // Nothing was written.
		}
		return !errors.Is(err, syscall.ECONNREFUSED)
	})
}

// askGateway returns what a running gateway says of itself, and of each channel.
func askGateway(ctx context.Context, c *config.Config, o Options) ([]checkup.Finding, map[string]checkup.Finding) {
	ask, err := o.Connect()
	if err != nil {
		return []checkup.Finding{checkup.Fail.Of(gatewayCheck, "it seems to be running, but cannot be asked: %v", err)}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	status, err := ask(ctx)
	if problem, refused := errors.AsType[*client.Problem](err); refused && problem.Status == http.StatusUnauthorized {
		return []checkup.Finding{checkup.Fail.Of(gatewayCheck, "it is running, but refuses the token; make one with `hayagane token create`")}, nil
	} else if err != nil {
		return []checkup.Finding{checkup.Fail.Of(gatewayCheck, "its port or its store is taken, but %v", err)}, nil
	}
	return judgeStatus(c, status)
}

func judgeStatus(c *config.Config, status control.Status) (findings []checkup.Finding, channels map[string]checkup.Finding) {
	findings = []checkup.Finding{checkup.OK.Of(gatewayCheck, "it is running")}
	for _, fault := range status.Faults {
		verdict := checkup.Warn
		if fault.Down {
			verdict = checkup.Fail
		}
		if fault.Kind != "channel" {
			findings = append(findings, verdict.Of(fault.Kind, "%s: %s", fault.Subject, fault.Detail))
		}
	}
	channels = map[string]checkup.Finding{}
	for name := range c.Channels {
		channels[name] = checkup.Warn.Of(channelCheck, "the running gateway does not have it; reload the gateway")
	}
	for _, channel := range status.Channels {
		verdict := cmp.Or(map[string]checkup.Verdict{"up": checkup.OK, "down": checkup.Fail}[channel.Status], checkup.Warn)
		channels[channel.Name] = verdict.Of(channelCheck, "%s", strings.TrimSuffix("the gateway has it "+channel.Status+": "+channel.Detail, ": "))
	}
	return findings, channels
}

package control

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const longestHeating = 7 * 24 * time.Hour

// A Selection is some sirens, or all.
type Selection struct {
	To  []string `json:"to,omitempty" doc:"Targets, such as id:harbour or group:coast."`
	All bool     `json:"all,omitempty" doc:"Every enrolled siren, in place of to."`
}

func (g *Gateway) targetsOf(s Selection) ([]string, error) {
	if s.All == (len(s.To) > 0) {
		return nil, refuse(Invalid, "choose the sirens either by their targets, or all")
	}
	to := s.To
	for _, device := range g.register.All() {
		if s.All && device.Role == incident.Siren {
			to = append(to, "id:"+device.Holder)
		}
	}
	if len(to) == 0 {
		return nil, refuse(Conflict, "no siren is enrolled; see `hayagane siren enrol`")
	}
	return to, nil
}

func carriesEnvelopes(caps sdk.Capabilities) bool { return len(caps.AddressKinds) > 0 }

func carriesSMS(caps sdk.Capabilities) bool { return caps.SMS }

// draftOrder plans something for sirens alone: a command, or else the request's
// signal. Without a policy it goes by all the channels that paths picks, at once.
func (g *Gateway) draftOrder(ctx context.Context, by access.Actor, request alert.Request, command *envelope.Envelope, paths func(sdk.Capabilities) bool) (draft, error) {
	c := g.config.Load()
	request.Language, request.ExpiresIn = "en", dispatch.StopLife.String()
	request.Priority = cmp.Or(request.Priority, new(alert.MaxPriority))
	d, order, err := g.compose(ctx, c, by, request)
	if err != nil {
		return d, err
	}
	if d.Kind, d.Envelope = alert.Order, command; order.Policy == "" {
		order.Together = paths
	}
	if err := cmp.Or(g.route(c, &d, order), d.refuseLacking(by)); err != nil {
		return d, err
	}
	// A group or an area may hold people too.
	d.Waves = routing.Thin(d.Waves, func(r delivery.Recipient) bool {
		return !r.Siren && (command != nil || !slices.ContainsFunc(r.Ways, func(way delivery.Way) bool { return c.Router.Channels[way.Channel].Signal }))
	})
	if len(d.Waves) == 0 {
		return d, refuse(Invalid, "to: holds no siren; %s", cmp.Or(strings.Join(d.Warnings, "; "), "`hayagane siren list` shows those that are enrolled"))
	}
	return d, nil
}

func (d *draft) sirens() (all []delivery.Recipient) {
	for _, wave := range d.Waves {
		for _, r := range wave.Recipients {
			if r.Siren {
				all = append(all, r)
			}
		}
	}
	return all
}

// order sends a command that sounds nothing, and so waits for no arming or approval.
func (g *Gateway) order(ctx context.Context, by access.Actor, what string, chosen Selection, command envelope.Envelope, paths func(sdk.Capabilities) bool) (Accepted, error) {
	to, err := g.targetsOf(chosen)
	if err = cmp.Or(require(by, access.Dispatcher, "work sirens"), err); err != nil {
		return Accepted{}, err
	}
	request := alert.Request{Template: alert.Template{Text: "Sirens: " + what, To: to}}
	if command.Kind != envelope.Stop { // A stop alone is worth every path at once, and the highest priority.
		request.Priority = new(alert.DefaultPriority)
		if paths == nil {
			request.Policy = g.config.Load().Sirens.Policy
		}
	}
	if paths == nil {
		paths = carriesEnvelopes
	}
	d, err := g.draftOrder(ctx, by, request, &command, paths)
	if err != nil {
		return Accepted{}, err
	}
	d.alongside = func(t *dispatch.Turn) { audit(t, by, "work sirens", d.ID, what) }
	return g.accept(ctx, by, d)
}

// StopSirens ends every command that has been issued to some sirens.
func (g *Gateway) StopSirens(ctx context.Context, by access.Actor, chosen Selection) (Accepted, error) {
	return g.order(ctx, by, "stop", chosen, envelope.Envelope{Kind: envelope.Stop}, nil)
}

// PollSirens asks for their status.
func (g *Gateway) PollSirens(ctx context.Context, by access.Actor, chosen Selection) (Accepted, error) {
	return g.order(ctx, by, "poll", chosen, envelope.Envelope{Kind: envelope.Poll}, nil)
}

// WakeSirens polls by SMS, which has a unit dial in and fetch its mail.
func (g *Gateway) WakeSirens(ctx context.Context, by access.Actor, chosen Selection) (Accepted, error) {
	return g.order(ctx, by, "wake", chosen, envelope.Envelope{Kind: envelope.Poll}, carriesSMS)
}

// Heating overrides the thermostat of some sirens.
type Heating struct {
	Selection
	Heater string `json:"heater" enum:"on,off,auto"`
	For    string `json:"for,omitempty" doc:"Such as 30m; an hour by default, and a week at most."`
}

// HeatSirens works the heaters.
func (g *Gateway) HeatSirens(ctx context.Context, by access.Actor, h Heating) (Accepted, error) {
	code, known := map[string]int{"auto": envelope.HeatAuto, "on": envelope.HeatOn, "off": envelope.HeatOff}[h.Heater]
	if !known {
		return Accepted{}, refuse(Invalid, "heater: must be on, off or auto")
	}
	lasts, err := time.ParseDuration(cmp.Or(h.For, "1h"))
	if err != nil || lasts < time.Second || lasts > longestHeating {
		return Accepted{}, refuse(Invalid, "for: must be a length of time from 1s to 168h, such as 30m")
	}
	return g.order(ctx, by, "heater "+h.Heater, h.Selection, envelope.Envelope{Kind: envelope.Heat, Code: code, Seconds: uint32(lasts / time.Second)}, nil)
}

// ResetSirens clears the shown faults that have passed.
func (g *Gateway) ResetSirens(ctx context.Context, by access.Actor, chosen Selection) error {
	to, err := g.targetsOf(chosen)
	if err = cmp.Or(require(by, access.Dispatcher, "reset sirens"), err); err != nil {
		return err
	}
	d, err := g.draftOrder(ctx, by, alert.Request{Template: alert.Template{Text: "reset", To: to}}, &envelope.Envelope{}, carriesEnvelopes)
	if err != nil {
		return err
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		for _, r := range d.sirens() {
			g.centre.Load().ResetSiren(t, r.Device)
		}
		audit(t, by, "reset sirens", "", alert.OneLine(strings.Join(to, ", ")))
		return nil
	})
}

// linked returns the numbers of the units whose direct link is up.
func (g *Gateway) linked() map[int]bool {
	linked := map[int]bool{}
	for _, c := range g.Engine.Channels() {
		for _, device := range c.Devices {
			if number, err := strconv.Atoi(device.Address); err == nil && isLink(c) && c.Status != sdk.Down && device.Status == sdk.Up {
				linked[number] = true
			}
		}
	}
	return linked
}

func isLink(c dispatch.ChannelStatus) bool { return slices.Contains(c.AddressKinds, sdk.Device) }

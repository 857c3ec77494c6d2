package routing

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const (
	// callCorners bounds the area that is stored with each call.
	callCorners = 200
	mostEnough  = 1000
	talkScheme  = "talk"
)

// A call is a near: target, which is for whoever turns out to be there.
type call struct {
	// name is the target in its plainest spelling, less the scheme.
	name string
	// place is nil for the alert's own area.
	place      *geo.Area
	parameters map[string]string
}

func (r *Router) readCall(text string) (*call, error) {
	if !slices.ContainsFunc(slices.Collect(maps.Values(r.Channels)), func(caps sdk.Capabilities) bool { return caps.OpenAudience || caps.Highest == 0 }) {
		return nil, errors.New("near: needs a channel that makes area calls, such as multicast with its area lists")
	}
	where, options, _ := strings.Cut(text, ";")
	c := &call{name: strings.TrimSpace(where), parameters: map[string]string{}}
	switch scheme, _, _ := strings.Cut(strings.ToLower(c.name), ":"); {
	case scheme == "alert":
		c.name = scheme
	case slices.Contains(placeSchemes, scheme):
		area, err := r.readPlace(c.name)
		if c.place = &area; err != nil {
			return nil, err
		}
		c.name = strings.ToValidUTF8(c.name[:min(len(c.name), maxAddress)], "")
	default:
		point, err := geo.ReadPosition(where)
		if err != nil {
			return nil, fmt.Errorf("%.60q %w", where, err)
		}
		c.name, c.place = fmt.Sprintf("%.6f,%.6f", point.Lat, point.Lon), &geo.Area{Circles: []geo.Circle{{Centre: point}}}
	}
	for option := range strings.FieldsFuncSeq(options, func(r rune) bool { return r == ';' }) {
		if err := c.addOption(option); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *call) addOption(option string) error {
	name, value, _ := strings.Cut(option, "=")
	name, value = strings.Replace(strings.ToLower(strings.TrimSpace(name)), "neighbors", sdk.CallNeighbours, 1), strings.TrimSpace(value)
	switch n, _ := strconv.Atoi(value); {
	case name == sdk.CallNeighbours && value == "":
		c.name, c.parameters[name] = c.name+";"+name, "true"
	case name == sdk.CallList && value != "" && len(value) <= maxAddress, name == sdk.CallEnough && n >= 1 && n <= mostEnough:
		c.name, c.parameters[name] = c.name+";"+name+"="+value, value
	default:
		return fmt.Errorf("%.40q is not an option of near:; choose from list=NAME, neighbours, and enough=N up to %d", option, mostEnough)
	}
	return nil
}

// caller makes the one recipient that stands for a call. It goes by those of the
// policy's paths that can make one, or else by every channel that can.
func (p *planner) caller(c *call, topics []alert.Topic, policy Policy) delivery.Recipient {
	area, parameters := *cmp.Or(c.place, &geo.Area{}), maps.Clone(c.parameters)
	for _, topic := range topics {
		if c.place == nil {
			area = area.Add(topic.Area)
		}
		if parameters[sdk.CallEvent] == "" && topic.Event != "" {
			parameters[sdk.CallEvent] = topic.Event
		}
	}
	r := delivery.Recipient{Target: "near:" + c.name}
	if area = p.resolve(area, r.Target); area.Empty() {
		r.Refusal = "there is no place to call"
		p.warn("%.60s: %s", r.Target, r.Refusal)
		return r
	}
	r.Call = &delivery.Call{Area: area.Coarse(callCorners).GeoJSON(), Parameters: parameters}
	for stage, channel := range p.capable(policy.Paths, func(caps sdk.Capabilities) bool { return caps.OpenAudience }) {
		if policy.Send == "together" {
			stage = 0
		}
		r.Ways = append(r.Ways, delivery.Way{Channel: channel, Address: c.name, Stage: stage})
	}
	return r
}

// CallsNearAlert reports whether any recipient depends on the alert's own area.
func CallsNearAlert(waves []alert.Wave) bool {
	return slices.ContainsFunc(waves, func(w alert.Wave) bool {
		return slices.ContainsFunc(w.Recipients, func(r delivery.Recipient) bool { return strings.HasPrefix(r.Target, "near:alert") })
	})
}

// capable returns those of some channels that can do a thing, or failing that all that can.
func (r *Router) capable(preferred []string, can func(sdk.Capabilities) bool) []string {
	cannot := func(channel string) bool { return !can(r.Channels[channel]) }
	if able := slices.DeleteFunc(slices.Clone(preferred), cannot); len(able) > 0 {
		return able
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.Channels)), cannot)
}

// readChair reads what follows talk:, which is the dispatcher's phone.
func (r *Router) readChair(text string) (target, error) {
	if isChair(text) {
		return target{}, errors.New("has talk: twice")
	}
	t, err := r.readTarget(text)
	if t.chair = true; err == nil && t.id == "" && t.direct == "" {
		err = errors.New("talk: needs one phone; write it like talk:sip:desk@example.org, talk:tel:NUMBER or talk:id:NAME")
	}
	return t, err
}

func isChair(text string) bool {
	scheme, _, _ := strings.Cut(strings.TrimSpace(text), ":")
	return strings.EqualFold(scheme, talkScheme)
}

func checkNoChair(to []string) error {
	if at := slices.IndexFunc(to, isChair); at >= 0 {
		return config.Invalid(fmt.Sprint("to.", at), "talk: cannot be a step of escalation; put it beside the near: target")
	}
	return nil
}

// addChairs rings the dispatchers in a wave of their own, so that their answering
// never counts as help having been found.
func (p *planner) addChairs() {
	if len(p.chairs) == 0 {
		return
	}
	talks := func(caps sdk.Capabilities) bool {
		return caps.Live && (slices.Contains(caps.AddressKinds, sdk.Phone) || slices.Contains(caps.AddressKinds, sdk.SIP))
	}
	policy := Policy{Paths: p.capable(nil, talks)}
	policy.SetDefaults()
	wave, layout := alert.Wave{Policy: policy.Policy}, p.layOut(policy, false)
	for _, chair := range p.chairs {
		r := layout.recipient(chair)
		r.Target, r.Chair = talkScheme+":"+r.Target, true
		if !slices.ContainsFunc(wave.Recipients, func(other delivery.Recipient) bool { return other.Target == r.Target }) {
			wave.Recipients = append(wave.Recipients, r)
		}
	}
	p.plan.Waves = append(p.plan.Waves, wave)
}

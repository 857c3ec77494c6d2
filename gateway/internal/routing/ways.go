package routing

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/spread"
	"github.com/hayagane/hayagane/sdk"
)

// An outlet is a channel, as far as choosing addresses goes. It is worked out once for a wave.
type outlet struct {
	channel string
	kinds   []string
	lead    time.Duration
	// takesAny is set if it has no kinds of address, and a policy has chosen it all the same.
	takesPhones, takesDevices, takesAny, signals bool
}

func (r *Router) outlet(channel string, named bool) outlet {
	caps := r.Channels[channel]
	_, hasDefault := r.Policies[DefaultPolicy]
	return outlet{
		channel: channel, kinds: caps.AddressKinds, lead: caps.LeadTime, signals: caps.Signal,
		takesPhones: slices.Contains(caps.AddressKinds, sdk.Phone), takesDevices: slices.Contains(caps.AddressKinds, sdk.Device),
		takesAny: len(caps.AddressKinds) == 0 && (named || hasDefault),
	}
}

// Addresses returns where a channel can reach an entry. A channel that takes any
// address, such as a webhook, gets phone numbers only from a policy that names
// it, and only for someone with no address of their own on it.
func (r *Router) Addresses(e *directory.Entry, channel string, named bool) []string {
	return r.appendAddresses(nil, r.outlet(channel, named), e.Addresses, e.Phones)
}

func (r *Router) appendAddresses(found []string, o outlet, addresses, phones []string) []string {
	for _, address := range addresses {
		scheme, rest, _ := strings.Cut(address, ":")
		switch {
		case scheme == o.channel && o.takesPhones:
			found = append(found, r.Region.Canonical(rest))
		case scheme == o.channel:
			found = append(found, rest)
		case slices.Contains(o.kinds, kindOf(scheme)) && !r.isChannel(scheme):
			found = append(found, address)
		}
	}
	if o.takesPhones || o.takesAny && len(found) == 0 {
		found = append(found, phones...)
	}
	return found
}

// A layout lays addresses over the paths of one wave's policy.
type layout struct {
	*planner
	policy  Policy
	named   bool
	outlets []outlet
	// sole is the outlet of the last CHANNEL:ADDRESS. It and the rest save allocations.
	sole      [1]outlet
	addresses []string
	ways      []delivery.Way
}

func (p *planner) layOut(policy Policy, named bool) *layout {
	l := &layout{planner: p, policy: policy, named: named, outlets: make([]outlet, len(policy.Paths))}
	for i, channel := range policy.Paths {
		l.outlets[i] = p.outlet(channel, named)
	}
	return l
}

// recipients leaves the places of calls empty.
func (p *planner) recipients(all []found, policy Policy, named bool) []delivery.Recipient {
	recipients := make([]delivery.Recipient, len(all))
	spread.Over(len(all), 4096, func(from, to int) {
		l := p.layOut(policy, named)
		for i := from; i < to; i++ {
			if all[i].call == nil {
				recipients[i] = l.recipient(all[i])
			}
		}
	})
	return recipients
}

func (l *layout) recipient(f found) delivery.Recipient {
	if f.entry != nil {
		r := delivery.Recipient{Target: "id:" + f.entry.ID, Name: f.entry.Name, Language: f.entry.Language}
		l.addWays(&r, l.outlets, f.entry.ID, f.entry.Addresses, f.entry.Phones)
		return r
	}
	r := delivery.Recipient{Target: f.direct}
	switch scheme, rest, _ := strings.Cut(f.direct, ":"); {
	case scheme == "tel":
		l.addWays(&r, l.outlets, "", nil, []string{rest})
	case scheme == l.sole[0].channel || l.isChannel(scheme): // It means that channel, whether or not the policy has it.
		if scheme != l.sole[0].channel {
			l.sole[0] = l.outlet(scheme, l.named)
		}
		l.addWays(&r, l.sole[:], "", []string{f.direct}, nil)
	default:
		l.addWays(&r, l.outlets, "", []string{f.direct}, nil)
	}
	return r
}

// addWays is given no id for someone who is not in the directory.
func (l *layout) addWays(r *delivery.Recipient, outlets []outlet, id string, addresses, phones []string) {
	const longestBlock = 4096
	if cap(l.ways)-len(l.ways) < len(outlets) {
		l.ways = make([]delivery.Way, 0, min(2*cap(l.ways), longestBlock)+len(outlets))
	}
	first := len(l.ways)
	for stage, o := range outlets {
		if l.policy.Send == "together" {
			stage = 0
		}
		l.addresses = l.appendAddresses(l.addresses[:0], o, addresses, phones)
		if o.takesDevices && id != "" {
			if number := l.devices.SirenNumber(id); number != 0 {
				l.addresses = append(l.addresses[:0], strconv.Itoa(number))
			}
		}
		for _, address := range l.addresses {
			way := delivery.Way{Channel: o.channel, Address: address, Stage: stage, Lead: o.lead}
			if !slices.Contains(l.ways[first:], way) {
				l.ways = append(l.ways, way)
			}
			// A siren that stays silent has nothing to confirm.
			if o.signals && l.alert.Silent() {
				r.Until = min(l.policy.Until, sdk.Delivered)
			}
		}
	}
	if len(l.ways) > first {
		r.Ways = slices.Clip(l.ways[first:])
	}
}

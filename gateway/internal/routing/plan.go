package routing

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const maxWarnings = 20

// An Order is what the sender has decided, in place of the routes.
type Order struct {
	To       []string
	Policy   string
	Priority *int
	Signal   string
	// Together, where set, takes the place of a policy: the channels that it picks
	// are all tried at once, until the alert expires.
	Together func(sdk.Capabilities) bool
}

// Devices are those that are enrolled.
type Devices interface {
	// SirenNumber returns 0 unless the id is a siren's.
	SirenNumber(id string) int
}

// A Plan says who gets an alert.
type Plan struct {
	Priority int
	Waves    []alert.Wave
	// Unsent is set when there are no waves.
	Unsent   *alert.Unsent
	Warnings []string
	Verdicts []Verdict
	// Topics are those that the chosen routes matched.
	Topics []alert.Topic
}

// Plan routes an alert. It fails only if the order itself is malformed.
func (r *Router) Plan(a alert.Alert, order Order, people *directory.Directory, devices Devices) (Plan, error) {
	if order.Policy != "" {
		if _, err := r.policy(order.Policy); err != nil {
			return Plan{}, config.Invalid("policy", "%v", err)
		}
	}
	p := planner{Router: r, alert: a, people: people, devices: devices, together: order.Together}
	chosen, ignoredBy := p.choose(order)

	usual := alert.DefaultPriority
	if a.Kind == alert.Alarm || a.Kind == alert.Untaken {
		usual = alert.MaxPriority
	}
	if p.plan.Priority = -1; len(chosen) > 1 {
		p.claimed = map[[2]string]bool{}
	}
	for _, c := range chosen {
		p.plan.Priority = max(p.plan.Priority, *cmp.Or(order.Priority, c.Priority, &usual))
	}
	if len(chosen) == 0 {
		p.plan.Priority = *cmp.Or(order.Priority, &usual)
	}
	for _, c := range chosen {
		p.plan.Topics = append(p.plan.Topics, c.topics...)
		c.Policy, c.Signal = cmp.Or(order.Policy, c.Policy), cmp.Or(order.Signal, c.Signal)
		if err := p.addLadder(c); err != nil {
			return Plan{}, err
		}
	}
	p.addChairs()
	p.dropCoveredStrays()

	switch {
	case len(p.plan.Waves) > 0:
	case len(chosen) > 0:
		p.plan.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: "its targets hold nobody: " + strings.Join(p.plan.Warnings, "; ")}
	case ignoredBy != "":
		p.plan.Unsent = &alert.Unsent{State: alert.Ignored, Reason: fmt.Sprintf("the route %q ignores it", ignoredBy)}
	case a.Kind != alert.Warning && a.Kind != alert.Alarm:
		p.plan.Unsent = &alert.Unsent{State: alert.Ignored, Reason: fmt.Sprintf("no route matches it, and its kind is %s", a.Kind)}
	default:
		p.plan.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: "no route matches it; give it targets, or add a route"}
	}
	return p.plan, nil
}

type planner struct {
	*Router
	alert    alert.Alert
	people   *directory.Directory
	devices  Devices
	together func(sdk.Capabilities) bool
	plan     Plan
	// claimed holds, by policy and target, who is in an earlier route's first wave. It is nil with one route.
	claimed map[[2]string]bool
	size    int
	chairs  []found
}

// A choice is a route with the topics that it matched.
type choice struct {
	Route
	topics []alert.Topic
}

func (p *planner) choose(order Order) (chosen []choice, ignoredBy string) {
	if len(order.To) > 0 {
		return []choice{{Route{To: order.To}, p.alert.Topics}}, ""
	}
	for _, route := range p.Routes {
		topics, verdict := p.judge(route, p.alert)
		if verdict.Matched {
			verdict.To = route.To
		}
		p.plan.Verdicts = append(p.plan.Verdicts, verdict)
		if !verdict.Matched {
			continue
		}
		if route.Ignore {
			return chosen, route.Name
		}
		if chosen = append(chosen, choice{route, topics}); !route.Continue {
			break
		}
	}
	return chosen, ""
}

func (p *planner) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); len(p.plan.Warnings) < maxWarnings && !slices.Contains(p.plan.Warnings, warning) {
		p.plan.Warnings = append(p.plan.Warnings, warning)
	}
}

// policy falls back on the one named "default", and then on every channel that
// has said what addresses it takes.
func (r *Router) policy(name string) (Policy, error) {
	if policy, ok := r.Policies[cmp.Or(name, DefaultPolicy)]; ok {
		return policy, nil
	}
	if name != "" {
		return Policy{}, fmt.Errorf("no policy is named %.60q; %s", name, config.Suggest(name, slices.Collect(maps.Keys(r.Policies))))
	}
	return persistent(slices.Sorted(maps.Keys(r.Channels))), nil
}

func (p *planner) policyNamed(name string) Policy {
	if p.together == nil {
		policy, _ := p.policy(name) // Checked with the config or the order.
		return policy
	}
	policy := persistent(slices.DeleteFunc(slices.Sorted(maps.Keys(p.Channels)), func(channel string) bool { return !p.together(p.Channels[channel]) }))
	policy.Send = "together"
	return policy
}

// addLadder plans one route: its own targets, then each step of its escalation.
func (p *planner) addLadder(c choice) error {
	policy := p.policyNamed(c.Policy)
	var ladder []alert.Wave
	var inLadder targetSet
	for step, s := range append([]Step{{To: c.To}}, policy.Escalate...) {
		name, paths := c.Policy, policy
		if s.Policy != "" {
			name, paths = s.Policy, p.policyNamed(s.Policy)
		}
		wave := p.newWave(c, name, paths)
		wave.Step, wave.After = step, s.After
		entries, err := p.find(s.To, c.topics)
		if err != nil {
			return err
		}
		recipients := p.recipients(entries, paths, name != "")
		// The members of one group or area differ already.
		mayRepeat := len(s.To) > 1 || len(policy.Escalate) > 0
		if mayRepeat {
			inLadder.reserve(len(entries))
		}
		kept := 0
		for i, f := range entries {
			r := &recipients[i]
			if f.call != nil {
				*r = p.caller(f.call, c.topics, paths)
			}
			claim := p.claimOf(r, f, &wave)
			if p.claimed[claim] || mayRepeat && !inLadder.add(r.Target) {
				continue
			}
			if step == 0 && p.claimed != nil {
				p.claimed[claim] = true
			}
			recipients[kept] = *r
			kept++
		}
		wave.Recipients = recipients[:kept]
		if p.size += len(wave.Recipients); p.size > alert.MaxRecipients {
			return config.Invalid("to", "comes to more than the limit of %d recipients; split the alert", alert.MaxRecipients)
		}
		ladder = append(ladder, wave)
	}
	ladder[0].Quorum = policy.Quorum
	p.plan.Waves = append(p.plan.Waves, ladder...)
	return nil
}

func (p *planner) claimOf(r *delivery.Recipient, f found, wave *alert.Wave) [2]string {
	// A siren takes one signal from an alert, and a route that has none must not claim it.
	if wave.Signal != "" && len(r.Ways) > 0 && f.entry != nil && p.devices.SirenNumber(f.entry.ID) != 0 {
		return [2]string{"", "siren " + f.entry.ID}
	}
	return [2]string{wave.PolicyName, r.Target}
}

func (p *planner) newWave(c choice, policyName string, policy Policy) alert.Wave {
	wave := alert.Wave{Route: c.Name, PolicyName: policyName, Policy: policy.Policy, Signal: c.Signal, ByQuality: policy.Send == "by-quality"}
	if quiet := policy.QuietHours; quiet != nil && p.plan.Priority < quiet.OverrideFrom {
		hours := quiet.Hours
		hours.Zone = cmp.Or(hours.Zone, p.Zone)
		if wave.Quiet = &hours; !hours.End(p.alert.Start).Before(p.alert.Expires) {
			p.warn("it expires before quiet hours end, and so will not be sent; give it priority %d or a later expiry", quiet.OverrideFrom)
		}
	}
	return wave
}

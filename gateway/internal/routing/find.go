package routing

import (
	"cmp"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/spread"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk/config"
)

// A found is someone that a target names. One of its fields is set.
type found struct {
	entry  *directory.Entry
	direct string
	call   *call
}

func (p *planner) find(targets []string, topics []alert.Topic) (all []found, err error) {
	if all = p.findDirect(targets); len(all) == len(targets) {
		return all, nil
	}
	for i, text := range targets {
		t, err := p.readTarget(text)
		if err != nil {
			return nil, config.Invalid("to."+strconv.Itoa(i), "%v", err)
		}
		into := &all
		if t.chair {
			into = &p.chairs
		}
		if t.direct != "" || t.call != nil {
			*into = append(*into, found{direct: t.direct, call: t.call})
			continue
		}
		entries := p.lookUp(t, text, topics)
		*into = slices.Grow(*into, len(entries))
		for _, entry := range entries {
			*into = append(*into, found{entry: entry})
		}
		if len(all) > 4*alert.MaxRecipients {
			return nil, config.Invalid("to", "names the same people too many times over")
		}
	}
	return all, nil
}

// findDirect reads a list that has only numbers and addresses, and returns nothing for any other.
func (r *Router) findDirect(targets []string) []found {
	all := make([]found, len(targets))
	var mixed atomic.Bool
	spread.Over(len(targets), 4096, func(from, to int) {
		for i := from; i < to && !mixed.Load(); i++ {
			t, err := r.readTarget(targets[i])
			if all[i].direct = t.direct; err != nil || t.direct == "" || t.chair {
				mixed.Store(true)
			}
		}
	})
	if mixed.Load() {
		return all[:0]
	}
	return all
}

func (p *planner) lookUp(t target, text string, topics []alert.Topic) (entries []*directory.Entry) {
	switch {
	case t.id != "":
		if entry := p.people.Find(t.id); entry != nil {
			return []*directory.Entry{entry}
		}
		p.warn("%s is not in the directory", text)
	case t.group != "":
		if entries = p.people.Group(t.group); len(entries) == 0 && len(p.plan.Warnings) < maxWarnings {
			p.warn("%s has no members; %s", text, config.Suggest(t.group, p.people.Groups()))
		}
	default:
		area := *cmp.Or(t.place, &geo.Area{})
		for _, topic := range topics {
			if t.alertArea {
				area = area.Add(topic.Area)
			}
		}
		area = p.resolve(area, text)
		if entries = p.people.Within(area); area.Empty() {
			p.warn("%.60s: there is no shape to look in", text)
		} else if len(entries) == 0 {
			p.warn("nobody in the directory has a place in %.60s", text)
		}
	}
	return entries
}

// resolve gives the geocodes in a target's area their shapes.
func (p *planner) resolve(area geo.Area, target string) geo.Area {
	area, unknown := p.Atlas.Resolve(area)
	if len(unknown) > 0 {
		p.warn("%.60s: no shape is known for %d geocodes, such as %.30s=%.30s, so whoever is there is missed; add them under areas",
			target, len(unknown), unknown[0].Scheme, unknown[0].Value)
	}
	return area
}

func (r *Router) isChannel(name string) bool {
	_, ok := r.Channels[name]
	return ok
}

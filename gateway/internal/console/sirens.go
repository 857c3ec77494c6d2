package console

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

type sirensPage struct {
	Units    []control.Siren
	Patterns []string
	// Armed has a code while the visitor has something armed, which is for Seconds more.
	Armed   control.Arming
	Seconds int
}

func (c *console) addSirens() {
	g := c.Gateway
	c.page("sirens", "sirens", func(v *visit) (any, error) {
		page := sirensPage{Units: g.Sirens(0, math.MaxInt32).Items}
		for _, unit := range page.Units {
			page.Patterns = append(page.Patterns, unit.Patterns...)
		}
		page.Patterns = slices.Compact(slices.Sorted(slices.Values(page.Patterns)))
		page.Armed, _ = g.Armed(v.Context(), v.by) // It has no code if there is none.
		page.Seconds = int(time.Until(page.Armed.Lapses).Seconds())
		return page, nil
	})
	c.post("sirens/arm", forChosen(func(v *visit, chosen control.Selection) (answer, error) {
		pattern := v.value("test")
		if pattern == "" {
			pattern = v.value("pattern")
		}
		if pattern == "" {
			return answer{}, invalid(v.t("Choose a pattern first."))
		}
		_, err := g.Arm(v.Context(), v.by, pattern, chosen)
		return answer{}, err
	}))
	c.post("sirens/clear", func(v *visit) (answer, error) { return answer{}, g.Disarm(v.Context(), v.by) })
	c.post("sirens/start", func(v *visit) (answer, error) {
		accepted, err := g.Start(v.Context(), v.by, control.Sounding{Arming: v.value("arming"), Drill: v.checked("drill")})
		if accepted.Reason != "" { // It is waiting for approval.
			return goTo("alerts", accepted.ID), err
		}
		return answer{Notice: v.t("The command is on its way.")}, err
	})
	c.post("sirens/stop-all", func(v *visit) (answer, error) {
		_, err := g.StopSirens(v.Context(), v.by, control.Selection{All: true})
		return answer{Notice: v.t("A stop is on its way to every siren.")}, err
	})
	c.post("sirens/stop", order(g.StopSirens))
	c.post("sirens/poll", order(g.PollSirens))
	c.post("sirens/wake", order(g.WakeSirens))
	c.post("sirens/heater", forChosen(func(v *visit, chosen control.Selection) (answer, error) {
		_, err := g.HeatSirens(v.Context(), v.by, control.Heating{Selection: chosen, Heater: v.value("heater")})
		return answer{Notice: v.t("The command is on its way.")}, err
	}))
	c.post("sirens/reset", forChosen(func(v *visit, chosen control.Selection) (answer, error) {
		return answer{Notice: v.t("Faults that have passed are cleared.")}, g.ResetSirens(v.Context(), v.by, chosen)
	}))
}

func forChosen(act func(*visit, control.Selection) (answer, error)) action {
	return func(v *visit) (answer, error) {
		var chosen control.Selection
		for _, id := range v.Form["unit"] {
			chosen.To = append(chosen.To, "id:"+id)
		}
		if len(chosen.To) == 0 {
			return answer{}, invalid(v.t("Select some sirens first."))
		}
		return act(v, chosen)
	}
}

func order(give func(context.Context, access.Actor, control.Selection) (control.Accepted, error)) action {
	return forChosen(func(v *visit, chosen control.Selection) (answer, error) {
		_, err := give(v.Context(), v.by, chosen)
		return answer{Notice: v.t("The command is on its way.")}, err
	})
}

package console

import (
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/internal/geo"
)

type incidentPage struct {
	*incident.Incident
	Copies    []incident.Step
	Agreement incident.Agreement
	// Focus is where the caller is, or else lives.
	Focus *geo.Point
	// Near is the target of an area call to the caller's place, if that can be made.
	Near     string
	NoticeID string
	Map      mapPart
}

func (c *console) addIncidents() {
	g := c.Gateway
	c.page("calls", "calls", func(v *visit) (any, error) {
		return g.Incidents(v.Context(), v.by, true, number(v.value("after")), pageSize)
	})
	c.page("calls/{id}", "call", func(v *visit) (any, error) {
		i, err := g.Incident(v.Context(), v.by, number(v.PathValue("id")))
		if err != nil {
			return nil, err
		}
		page := incidentPage{Incident: i, NoticeID: control.NewID(), Map: c.mapPart(v)}
		page.Copies, page.Agreement = i.Copies()
		for _, spot := range i.Area().Circles {
			if page.Focus = &spot.Centre; page.Map.Calls {
				page.Near = "near:" + position(spot.Centre)
			}
		}
		return page, nil
	})
	c.post("calls/{id}/take", func(v *visit) (answer, error) {
		return goTo("calls", v.PathValue("id")), g.TakeIncident(v.Context(), v.by, number(v.PathValue("id")))
	})
	c.post("calls/{id}/close", func(v *visit) (answer, error) {
		return goTo(), g.CloseIncident(v.Context(), v.by, number(v.PathValue("id")), v.value("note"))
	})
	c.post("calls/{id}/back", func(v *visit) (answer, error) {
		return answer{Notice: v.t("Your phone will ring. Answer it to be connected.")}, g.CallBack(v.Context(), v.by, number(v.PathValue("id")), v.value("phone"))
	})
	c.post("calls/{id}/notice", func(v *visit) (answer, error) {
		notice := alert.Request{ID: v.value("id"), Template: alert.Template{Text: v.value("text"), Code: int(number(v.value("code")))}}
		_, err := g.Notify(v.Context(), v.by, number(v.PathValue("id")), notice)
		return answer{Notice: v.t("The notice is on its way.")}, err
	})
}

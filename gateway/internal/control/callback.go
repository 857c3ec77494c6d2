package control

import (
	"cmp"
	"context"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/sdk"
)

// CallBack rings an operator's own phone, and then connects it to an incident's caller.
func (g *Gateway) CallBack(ctx context.Context, by access.Actor, id int64, phone string) error {
	i, err := g.Incident(ctx, by, id)
	if err != nil {
		return err
	}
	if i.Number() == "" {
		return refuse(Conflict, "the caller's number is not known")
	}
	if phone = strings.TrimSpace(phone); !strings.HasPrefix(strings.ToLower(phone), "sip") {
		if phone, err = g.config.Load().Region.Read(phone); err != nil {
			return refuse(Invalid, "phone: %w", err)
		}
	}
	channel, err := g.channelThatTakes(sdk.CommandConnect, "connect two phones")
	if err == nil {
		_, err = g.command(ctx, channel, sdk.CommandConnect, map[string]string{"first": phone, "second": i.Number()})
	}
	if err != nil {
		return err
	}
	return g.noteInIncident(ctx, by, id, "calling back", "from "+phone)
}

// Notify sends an incident's caller a notice. Of the request it takes the id, text, code and policy.
func (g *Gateway) Notify(ctx context.Context, by access.Actor, id int64, given alert.Request) (Accepted, error) {
	i, err := g.Incident(ctx, by, id)
	if err != nil {
		return Accepted{}, err
	}
	target := "tel:" + i.Caller
	if i.Holder != nil {
		target = "id:" + i.Holder.ID
	} else if i.Caller == "" {
		return Accepted{}, refuse(Conflict, "the caller's number is not known")
	}
	accepted, err := g.Send(ctx, by, alert.Request{ID: given.ID, Template: alert.Template{
		Text: given.Text, Code: given.Code, Policy: given.Policy, To: []string{target}, Drill: i.Drill, Priority: cmp.Or(given.Priority, new(noticePriority)),
	}})
	if err != nil || accepted.Repeat {
		return accepted, err
	}
	return accepted, g.noteInIncident(ctx, by, id, "notice", alert.OneLine(given.Text)+" ("+accepted.ID+")")
}

// noticePriority goes ahead of routine traffic, and takes no line from a call.
const noticePriority = 7

func (g *Gateway) noteInIncident(ctx context.Context, by access.Actor, id int64, event, detail string) error {
	return g.changeIncident(ctx, by, id, "", "", func(t *dispatch.Turn, i *incident.Incident) error {
		i.Add(t.Now, "", event, "by "+by.Name+": "+detail)
		t.SaveIncident(i)
		return nil
	})
}

package control

import (
	"context"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Attend acts on copies that have waited long enough, and escalates incidents
// that nobody has taken, until ctx ends.
func (g *Gateway) Attend(ctx context.Context) {
	const retry, longestSleep = time.Second, 10 * time.Second // The wall clock may be stepped.
	for ctx.Err() == nil {
		due := make(chan time.Time, 1)
		sleep := retry
		if g.Engine.Do(ctx, func(t *dispatch.Turn) error {
			due <- g.centre.Load().Attend(t)
			return nil
		}) == nil {
			sleep = longestSleep
			if next := <-due; !next.IsZero() {
				sleep = min(time.Until(next), sleep)
			}
		}
		select {
		case <-ctx.Done():
		case <-g.incidentChanged:
		case <-time.After(sleep):
		}
	}
}

func (g *Gateway) noteIncidentChange() {
	select {
	case g.incidentChanged <- struct{}{}:
	default:
	}
}

// An incident holds the holder's record, so it takes what the directory does.
func mayHandleIncidents(by access.Actor) error {
	return require(by, access.Dispatcher, "handle incidents")
}

// Incidents lists incidents from the newest.
func (g *Gateway) Incidents(ctx context.Context, by access.Actor, withClosed bool, after int64, limit int) (page Page[incident.Incident], err error) {
	if err := mayHandleIncidents(by); err != nil {
		return page, err
	}
	err = g.store.Read(ctx, func(v *store.View) error {
		page = pageOf(v.Incidents(withClosed, after, limit+1), limit, func(i incident.Incident) (incident.Incident, any) { return i, i.ID })
		return nil
	})
	return page, err
}

func noSuchIncident(id int64) error { return refuse(NotFound, "no incident has the number %d", id) }

// Incident returns one incident.
func (g *Gateway) Incident(ctx context.Context, by access.Actor, id int64) (found *incident.Incident, err error) {
	if err := mayHandleIncidents(by); err != nil {
		return nil, err
	}
	err = g.store.Read(ctx, func(v *store.View) error {
		if found = v.Incident(id); found == nil {
			return noSuchIncident(id)
		}
		return nil
	})
	return found, err
}

// TakeIncident makes an incident the actor's. Of two who try, one is refused.
func (g *Gateway) TakeIncident(ctx context.Context, by access.Actor, id int64) error {
	return g.changeIncident(ctx, by, id, "take incident", "", func(t *dispatch.Turn, i *incident.Incident) error {
		if err := g.centre.Load().Take(t, i, by.Name); err != nil {
			return Refusal{Conflict, err}
		}
		return nil
	})
}

// CloseIncident ends an incident and its alerts.
func (g *Gateway) CloseIncident(ctx context.Context, by access.Actor, id int64, note string) error {
	note = alert.OneLine(note)
	return g.changeIncident(ctx, by, id, "close incident", note, func(t *dispatch.Turn, i *incident.Incident) error {
		g.centre.Load().Close(t, i, by.Name, note)
		return nil
	})
}

func (g *Gateway) changeIncident(ctx context.Context, by access.Actor, id int64, action, detail string,
	change func(*dispatch.Turn, *incident.Incident) error,
) error {
	if err := mayHandleIncidents(by); err != nil {
		return err
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		i := t.Incident(id)
		if i == nil {
			return noSuchIncident(id)
		}
		before := i.State
		err := change(t, i)
		if i.State != before {
			audit(t, by, action, strconv.FormatInt(id, 10), detail)
		}
		return err
	})
}

// An Emergency is as much of an incident as every role may see.
type Emergency struct {
	ID      int64          `json:"id"`
	State   incident.State `json:"state" enum:"waiting,open,taken"`
	Opened  time.Time      `json:"opened"`
	Event   string         `json:"event"`
	Drill   bool           `json:"drill,omitempty"`
	Who     string         `json:"who"`
	TakenBy string         `json:"taken_by,omitempty"`
}

// emergencies lists the newest incidents that have not been closed.
func emergencies(v *store.View, limit int) []Emergency {
	all := []Emergency{}
	for _, i := range v.Incidents(false, 0, limit) {
		all = append(all, Emergency{i.ID, i.State, i.Opened, i.Event, i.Drill, i.Who(), i.TakenBy})
	}
	return all
}

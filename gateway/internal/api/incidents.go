package api

import (
	"context"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/incident"
)

type incidentsInput struct {
	All bool `query:"all" doc:"Lists closed ones too."`
	Paging
}

type numberAndBody struct {
	ID      int64 `path:"id"`
	RawBody []byte
}

type enrolInput struct {
	ID   string `path:"id"`
	Role string `query:"role" enum:"siren,station" doc:"Left out for an emergency terminal."`
}

// CloseRequest may be left out.
type CloseRequest struct {
	Note string `json:"note,omitempty"`
}

// CallBackRequest names the operator's own phone.
type CallBackRequest struct {
	Phone string `json:"phone" doc:"A number or a SIP address, which is rung first."`
}

func (a *api) addIncidents() {
	g := a.gateway
	handle(a, route{at: "GET /v1/incidents", id: "list-incidents", summary: "List emergency calls, from the newest"},
		func(ctx context.Context, by access.Actor, in *incidentsInput) (control.Page[incident.Incident], error) {
			return g.Incidents(ctx, by, in.All, in.After, in.Limit)
		})
	handle(a, route{at: "GET /v1/incidents/{id}", id: "get-incident", summary: "Show an emergency call"},
		func(ctx context.Context, by access.Actor, in *numberInput) (*incident.Incident, error) {
			return g.Incident(ctx, by, in.ID)
		})
	handle(a, route{at: "POST /v1/incidents/{id}/take", id: "take-incident", summary: "Take it, which ends its escalation"},
		func(ctx context.Context, by access.Actor, in *numberInput) (*incident.Incident, error) {
			if err := g.TakeIncident(ctx, by, in.ID); err != nil {
				return nil, err
			}
			return g.Incident(ctx, by, in.ID)
		})
	handle(a, route{at: "POST /v1/incidents/{id}/close", id: "close-incident", summary: "Close it, which stops its alerts", takes: CloseRequest{}},
		func(ctx context.Context, by access.Actor, in *numberAndBody) (*incident.Incident, error) {
			var request CloseRequest
			if err := readJSON(in.RawBody, &request); err != nil {
				return nil, err
			}
			if err := g.CloseIncident(ctx, by, in.ID, request.Note); err != nil {
				return nil, err
			}
			return g.Incident(ctx, by, in.ID)
		})
	register(a, route{at: "POST /v1/incidents/{id}/call-back", id: "call-back", summary: "Ring a phone, and connect it to the caller", takes: CallBackRequest{}},
		func(ctx context.Context, by access.Actor, in *numberAndBody) (*struct{}, error) {
			var request CallBackRequest
			if err := readJSON(in.RawBody, &request); err != nil {
				return nil, err
			}
			return nil, g.CallBack(ctx, by, in.ID, request.Phone)
		})

	handle(a, route{at: "GET /v1/devices", id: "list-devices", summary: "List enrolled devices by number"},
		func(_ context.Context, _ access.Actor, in *Paging) (control.Page[incident.Enrolment], error) {
			return g.Devices(in.After, in.Limit), nil
		})
	handle(a, route{at: "POST /v1/recipients/{id}/device", id: "enrol", summary: "Enrol a device for a recipient, and show its key this once"},
		func(ctx context.Context, by access.Actor, in *enrolInput) (control.Enrolled, error) {
			return g.Enrol(ctx, by, in.ID, incident.Role(in.Role))
		})
	handle(a, route{at: "POST /v1/recipients/{id}/device/key", id: "rekey", summary: "Give a recipient's device a new key, and show it this once"},
		func(ctx context.Context, by access.Actor, in *idInput) (control.Rekeyed, error) {
			return g.Rekey(ctx, by, in.ID)
		})
	register(a, route{at: "DELETE /v1/recipients/{id}/device", id: "revoke", summary: "Revoke a recipient's device"},
		func(ctx context.Context, by access.Actor, in *idInput) (*struct{}, error) {
			return nil, g.Revoke(ctx, by, in.ID)
		})
}

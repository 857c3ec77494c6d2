package api

import (
	"context"
	"net/http"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

// ArmRequest names what will sound.
type ArmRequest struct {
	Signal string `json:"signal"`
	control.Selection
}

func (a *api) addSirens() {
	g := a.gateway
	handle(a, route{at: "GET /v1/sirens", id: "list-sirens", summary: "Show how each siren stands"},
		func(_ context.Context, _ access.Actor, in *Paging) (control.Page[control.Siren], error) {
			return g.Sirens(in.After, in.Limit), nil
		})

	handle(a, route{at: "POST /v1/arm", id: "arm", summary: "Arm a signal for some sirens, for a minute", takes: ArmRequest{}},
		func(ctx context.Context, by access.Actor, in *bodyInput) (control.Arming, error) {
			var request ArmRequest
			if err := readJSON(in.RawBody, &request); err != nil {
				return control.Arming{}, err
			}
			return g.Arm(ctx, by, request.Signal, request.Selection)
		})
	handle(a, route{at: "GET /v1/arm", id: "armed", summary: "Show what this token has armed"},
		func(ctx context.Context, by access.Actor, _ *struct{}) (control.Arming, error) {
			return g.Armed(ctx, by)
		})
	register(a, route{at: "DELETE /v1/arm", id: "disarm", summary: "Clear what this token has armed"},
		func(ctx context.Context, by access.Actor, _ *struct{}) (*struct{}, error) {
			return nil, g.Disarm(ctx, by)
		})

	addOrder(a, "start", "Sound what is armed", g.Start)
	addOrder(a, "stop", "End every command issued so far", g.StopSirens)
	addOrder(a, "poll", "Ask for a status report", g.PollSirens)
	addOrder(a, "wake", "Poll by SMS, which has units dial in and fetch their mail", g.WakeSirens)
	addOrder(a, "heater", "Override the thermostat", g.HeatSirens)
	register(a, route{at: "POST /v1/sirens/reset", id: "reset-sirens", summary: "Clear the faults that have passed", takes: control.Selection{}},
		func(ctx context.Context, by access.Actor, in *bodyInput) (*struct{}, error) {
			var chosen control.Selection
			if err := readJSON(in.RawBody, &chosen); err != nil {
				return nil, err
			}
			return nil, g.ResetSirens(ctx, by, chosen)
		})
}

// addOrder registers an operation that goes to sirens as an alert of its own.
func addOrder[Request any](a *api, name, summary string, send func(context.Context, access.Actor, Request) (control.Accepted, error)) {
	r := route{at: "POST /v1/sirens/" + name, id: "sirens-" + name, summary: summary, takes: *new(Request), status: http.StatusAccepted}
	register(a, r, func(ctx context.Context, by access.Actor, in *bodyInput) (*sentOutput, error) {
		var request Request
		if err := readJSON(in.RawBody, &request); err != nil {
			return nil, err
		}
		accepted, err := send(ctx, by, request)
		return answerSent(accepted), err
	})
}

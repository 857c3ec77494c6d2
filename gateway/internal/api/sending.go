package api

import (
	"context"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/routing"
)

const maxAlertBody = 32 << 20

// alertInput is an alert in JSON, or CAP with the sender's choices beside it.
type alertInput struct {
	To       []string `query:"to,explode" doc:"For CAP: targets, in place of the routes."`
	Policy   string   `query:"policy" doc:"For CAP."`
	Priority int      `query:"priority" minimum:"-1" maximum:"9" default:"-1" doc:"For CAP; -1 leaves it to the route."`
	Drill    bool     `query:"drill" doc:"For CAP: send it as a drill."`
	Replay   bool     `query:"replay" doc:"For CAP: re-date it, and send it as a drill."`
	RawBody  []byte
}

func (in *alertInput) capOptions() control.CAPOptions {
	options := control.CAPOptions{Order: routing.Order{To: in.To, Policy: in.Policy}, Drill: in.Drill, Replay: in.Replay}
	if in.Priority >= 0 {
		options.Priority = &in.Priority
	}
	return options
}

func (in *alertInput) request() (request alert.Request, err error) {
	if len(in.To) > 0 || in.Policy != "" || in.Priority >= 0 || in.Drill || in.Replay {
		return request, huma.Error422UnprocessableEntity("query parameters go with CAP; put them in the JSON body")
	}
	if request, err = readRequest(in.RawBody); err != nil {
		return request, err
	}
	// A script whose list came out empty did not mean a route's whole town.
	if request.To != nil && len(request.To) == 0 {
		return request, huma.Error422UnprocessableEntity("to: is empty; name targets, or leave the key out to let the routes decide")
	}
	return request, nil
}

// Sent answers a POST of alerts. Its own fields are those of the first.
type Sent struct {
	control.Accepted
	Alerts []control.Accepted `json:"alerts,omitempty" doc:"Each alert of a document that held several."`
}

// Explained answers a POST to explain. Its own fields are those of the first alert.
type Explained struct {
	control.Explanation
	Alerts []control.Explanation `json:"alerts,omitempty" doc:"Each alert of a document that held several."`
}

type sentOutput struct {
	Status   int
	Location string `header:"Location"`
	Body     Sent
}

func answerSent(all ...control.Accepted) *sentOutput {
	out := &sentOutput{Status: http.StatusOK, Location: "/v1/alerts/" + all[0].ID, Body: Sent{Accepted: all[0]}}
	if slices.ContainsFunc(all, func(a control.Accepted) bool { return !a.Repeat }) {
		out.Status = http.StatusAccepted
	}
	if len(all) > 1 {
		out.Body.Alerts = all
	}
	return out
}

type bodyInput struct{ RawBody []byte }

func (a *api) addSending() {
	asCAP := []string{"application/cap+xml"}
	register(a, route{
		at: "POST /v1/alerts", id: "send", summary: "Send an alert; 200 if it had been accepted before",
		takes: alert.Request{}, takesFile: asCAP, maxBody: maxAlertBody, status: http.StatusAccepted,
	}, a.send)
	handle(a, route{
		at: "POST /v1/explain", id: "explain", summary: "Say what sending an alert would do",
		takes: alert.Request{}, takesFile: asCAP, maxBody: maxAlertBody,
	}, a.explain)

	handle(a, route{
		at: "POST /v1/audio", id: "upload-audio", summary: "Store a recording for alerts to refer to",
		takesFile: []string{"audio/wav", "audio/mpeg"}, maxBody: control.MaxMedia,
	}, uploadTo(a.gateway.AddAudio))
	handle(a, route{
		at: "POST /v1/images", id: "upload-image", summary: "Store an image for alerts to refer to",
		takesFile: []string{"image/png", "image/jpeg"}, maxBody: control.MaxMedia,
	}, uploadTo(a.gateway.AddImage))
}

func (a *api) send(ctx context.Context, by access.Actor, in *alertInput) (*sentOutput, error) {
	if !isXML(in.RawBody) {
		request, err := in.request()
		if err != nil {
			return nil, err
		}
		accepted, err := a.gateway.Send(ctx, by, request)
		return answerSent(accepted), err
	}
	messages, err := control.ReadCAP(in.RawBody)
	if err != nil {
		return nil, err
	}
	all, err := a.gateway.SendCAP(ctx, by, messages, in.capOptions())
	if err != nil {
		return nil, err
	}
	return answerSent(all...), nil
}

func (a *api) explain(ctx context.Context, by access.Actor, in *alertInput) (out Explained, err error) {
	if !isXML(in.RawBody) {
		request, err := in.request()
		if err == nil {
			out.Explanation, err = a.gateway.Explain(ctx, by, request)
		}
		return out, err
	}
	messages, err := control.ReadCAP(in.RawBody)
	if err != nil {
		return out, err
	}
	for _, message := range messages {
		explanation, err := a.gateway.ExplainCAP(ctx, by, message, in.capOptions())
		if err != nil {
			return out, err
		}
		out.Alerts = append(out.Alerts, explanation)
	}
	if out.Explanation = out.Alerts[0]; len(out.Alerts) == 1 {
		out.Alerts = nil
	}
	return out, nil
}

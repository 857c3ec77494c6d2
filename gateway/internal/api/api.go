// Package api is the gateway's HTTP face. It translates, and decides nothing:
// roles and rules belong to package control.
//
// Only the two probes answer without a token, and the token is checked before a
// body is read. Every error is an RFC 9457 problem. Start at [New].
package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

type api struct {
	gateway *control.Gateway
	keyring *access.Keyring
	huma    huma.API
	mux     *http.ServeMux
	// turns holds a chan struct{} for each token that has sent a large body.
	turns sync.Map
	// stopping ends the event streams, which would otherwise hold up a shutdown.
	stopping <-chan struct{}
}

// New returns the handler of every route. Event streams end when ctx does.
func New(ctx context.Context, gateway *control.Gateway, keyring *access.Keyring) http.Handler {
	a := &api{gateway: gateway, keyring: keyring, mux: http.NewServeMux(), stopping: ctx.Done()}
	settings := huma.DefaultConfig("Hayagane", "1")
	// The docs page would load scripts from the internet.
	settings.DocsPath, settings.SchemasPath, settings.CreateHooks = "", "", nil
	// A misspelt ?drill=true must not send a live alert.
	settings.RejectUnknownQueryParameters = true
	settings.Components.Schemas = huma.NewMapRegistry("#/components/schemas/", schemaName)
	settings.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	settings.Security = []map[string][]string{{"token": {}}}
	a.huma = humago.New(a.mux, settings)

	a.addSending()
	a.addAlerts()
	a.addIncidents()
	a.addSirens()
	a.addEvents()
	a.addDirectory()
	a.addOperating()
	a.mux.Handle("GET /metrics", promhttp.HandlerFor(gateway.Metrics(), promhttp.HandlerOpts{}))
	return a
}

// schemaName tells apart the types that share a name.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name := huma.DefaultSchemaNamer(t, hint)
	if path.Base(t.PkgPath()) == "delivery" && name == "Entry" {
		return "TimelineEntry"
	}
	return name
}

type actorKey struct{}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if r.URL.Path != "/healthz" && r.URL.Path != "/readyz" {
		actor, err := a.identify(r)
		if errors.Is(err, access.ErrUnknownToken) {
			w.Header().Set("WWW-Authenticate", "Bearer")
		}
		if err != nil {
			writeProblem(w, problemFor(err))
			return
		}
		r = r.WithContext(context.WithValue(r.Context(), actorKey{}, actor))
		if r.ContentLength < 0 || r.ContentLength > smallBody {
			body := a.inTurn(r, actor)
			defer body.release()
			r.Body = body
		}
	}
	if _, pattern := a.mux.Handler(r); pattern == "" {
		a.refuseRoute(w, r)
		return
	}
	if err := checkQuery(r); err != nil {
		writeProblem(w, err)
		return
	}
	a.mux.ServeHTTP(w, r)
}

// checkQuery refuses what would otherwise be taken for absent: a bare ?drill must
// not send a live alert, nor a bare ?dry_run change the directory.
func checkQuery(r *http.Request) huma.StatusError {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return huma.Error400BadRequest("the query cannot be read; percent-encode its values: " + err.Error())
	}
	for name, values := range query {
		if r.Method != http.MethodGet && slices.Contains(values, "") {
			return huma.Error422UnprocessableEntity(fmt.Sprintf("the parameter %.40q has no value; give it one, as in drill=true", name))
		}
		if len(values) > 1 && name != "to" { // Huma would take the first.
			return huma.Error422UnprocessableEntity(fmt.Sprintf("the parameter %.40q is given twice; keep one of the two", name))
		}
	}
	return nil
}

func (a *api) identify(r *http.Request) (access.Actor, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return access.Actor{}, access.ErrUnknownToken
	}
	return a.keyring.Identify(r.Context(), strings.TrimSpace(token))
}

func (a *api) refuseRoute(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if _, pattern := a.mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		writeProblem(w, huma.Error404NotFound("there is no such route; /openapi.json lists them"))
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	writeProblem(w, huma.Error405MethodNotAllowed("this route takes "+strings.Join(allowed, " or ")))
}

// A route describes one operation.
type route struct {
	// at is a method and a path, such as "GET /v1/status".
	at, id, summary string
	// takes documents a JSON body, which its handler reads with readJSON.
	takes any
	// takesFile lists the content types of a body that is a file.
	takesFile []string
	maxBody   int64
	status    int
	open      bool
}

// handle registers an operation whose answer is just a JSON body.
func handle[In, Out any](a *api, r route, do func(context.Context, access.Actor, *In) (Out, error)) {
	register(a, r, func(ctx context.Context, by access.Actor, in *In) (*struct{ Body Out }, error) {
		out, err := do(ctx, by, in)
		return &struct{ Body Out }{out}, err
	})
}

// register is for an operation that also sets its status or headers.
func register[In, Out any](a *api, r route, do func(context.Context, access.Actor, *In) (*Out, error)) {
	op := huma.Operation{
		OperationID: r.id, Summary: r.summary, DefaultStatus: r.status,
		MaxBodyBytes: max(r.maxBody, smallBody), BodyReadTimeout: bodyTimeout, SkipValidateBody: true,
	}
	op.Middlewares = huma.Middlewares{refuseOver(op.MaxBodyBytes), refuseBroken}
	op.Method, op.Path, _ = strings.Cut(r.at, " ")
	if r.open {
		op.Security = []map[string][]string{{}}
	}
	content := map[string]*huma.MediaType{}
	if r.takes != nil {
		content["application/json"] = &huma.MediaType{Schema: a.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeOf(r.takes), true, r.id)}
	}
	for _, contentType := range r.takesFile {
		content[contentType] = &huma.MediaType{Schema: &huma.Schema{Type: "string", Format: "binary"}}
	}
	body := &huma.RequestBody{}
	if len(content) > 0 {
		op.RequestBody = body
	}
	huma.Register(a.huma, op, func(ctx context.Context, in *In) (*Out, error) {
		by, _ := ctx.Value(actorKey{}).(access.Actor)
		out, err := do(ctx, by, in)
		if err != nil {
			return nil, problemFor(err)
		}
		return out, nil
	})
	// Huma takes a raw body for required bytes; say what it really is.
	body.Content, body.Required = content, false
}

// document is an answer that is not JSON.
type document struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

// Paging is embedded in the input of every list.
type Paging struct {
	After int64 `query:"after" minimum:"0" doc:"The next of the page before."`
	Limit int   `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

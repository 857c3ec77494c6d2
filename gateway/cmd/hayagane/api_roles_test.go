package main

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/access"
)

// apiRoutes has the least role for each route, and a request that it would be allowed, though
// many are then refused for naming nothing. A body follows the path.
var apiRoutes = map[string][]string{
	"": {"GET /healthz", "GET /readyz"},
	"viewer": {
		"GET /openapi.json", "GET /metrics", "GET /v1/status", "GET /v1/events", "GET /v1/messages", "GET /v1/audit", "GET /v1/devices", "GET /v1/sirens", "GET /v1/arm",
		"GET /v1/alerts", "GET /v1/alerts/live", "GET /v1/alerts/live/deliveries", "GET /v1/alerts/live/report", "GET /v1/cap.atom", "GET /v1/cap/live",
	},
	"drill": {
		`POST /v1/alerts {"text": "Drill", "to": ["hook:a"], "drill": true}`, `POST /v1/explain {"text": "a"}`, "POST /v1/explain " + liveCAP,
		"POST /v1/alerts?drill=true&to=hook:a " + liveCAP, "POST /v1/audio noise", "POST /v1/images noise",
		"POST /v1/alerts/drill/retry", "POST /v1/alerts/drill/correct", "POST /v1/alerts/drill/cancel",
	},
	"dispatcher": {
		`POST /v1/alerts {"text": "Live", "to": ["hook:a"]}`, "POST /v1/alerts?to=hook:a " + liveCAP,
		"POST /v1/alerts/live/retry", "POST /v1/alerts/live/correct", "POST /v1/alerts/live/cancel", "POST /v1/alerts/live/approve",
		"GET /v1/recipients", "GET /v1/recipients/none", "GET /v1/export",
		"GET /v1/incidents", "GET /v1/incidents/99", "POST /v1/incidents/99/take", "POST /v1/incidents/99/close", "POST /v1/incidents/99/call-back",
		"POST /v1/arm", "DELETE /v1/arm", "POST /v1/sirens/start", "POST /v1/sirens/stop", "POST /v1/sirens/poll", "POST /v1/sirens/wake",
		`POST /v1/sirens/heater {"heater": "on"}`, "POST /v1/sirens/reset",
		`POST /v1/channels/hook/pin {"quality": "auto"}`, "POST /v1/channels/hook/commands/none", "POST /v1/messages/99/read",
	},
	"admin": {
		"PUT /v1/recipients/aiko", "DELETE /v1/recipients/none", "POST /v1/import noise", "POST /v1/recipients/none/device", "DELETE /v1/recipients/none/device",
		"POST /v1/recipients/none/device/key", "POST /v1/erase",
	},
}

const liveCAP = `<alert><identifier>a</identifier><status>Actual</status><msgType>Alert</msgType><info><event>Flood</event></info></alert>`

// ask makes one of apiRoutes' requests, with a whole Authorization header.
func (d desk) ask(authorization, route string) (status int, problem string) {
	d.t.Helper()
	parts := append(strings.SplitN(route, " ", 3), "")
	request, err := http.NewRequestWithContext(d.t.Context(), parts[0], d.URL()+parts[1], strings.NewReader(parts[2]))
	d.ok(err)
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	response, err := http.DefaultClient.Do(request)
	d.ok(err)
	defer response.Body.Close()
	if response.StatusCode < http.StatusBadRequest { // It may be a stream.
		return response.StatusCode, ""
	}
	answer, err := io.ReadAll(response.Body)
	d.ok(err)
	return response.StatusCode, string(answer)
}

func TestEveryRouteOfTheAPITakesItsRole(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	d := serve(t, channel)
	d.everyRouteIsInTheTable()
	d.api("POST", "/v1/alerts", `{"id": "drill", "text": "Practice", "to": ["hook:a"], "drill": true}`)
	d.api("POST", "/v1/alerts", `{"id": "live", "text": "Notice", "to": ["hook:a"]}`)
	tokens := map[string]string{}
	for _, role := range access.Roles {
		tokens[role] = d.tokenFor(role)
	}
	admin, revoked := tokens["admin"], d.expect(0, "", "token", "create", "former", "--role", "admin")
	d.expectHTTP(revoked, "GET /v1/status", "", http.StatusOK, "")
	d.expect(0, "", "token", "revoke", "former")
	d.await("the token to be refused", func() bool {
		status, _ := d.ask("Bearer "+revoked, "GET /v1/status")
		return status == http.StatusUnauthorized
	})
	strangers := []string{
		"", "Bearer", "Bearer " + revoked, admin, "Basic " + admin, "Bearer " + admin[:len(admin)-1], "Bearer " + strings.ToUpper(admin),
		"Bearer " + admin + " " + admin, "Bearer \xff' OR ''='",
	}

	for least, routes := range apiRoutes {
		for _, route := range routes {
			for i, authorization := range strangers {
				if status, problem := d.ask(authorization, route); (status == http.StatusUnauthorized) != (least != "") {
					t.Errorf("%q gave stranger %d the status %d: %s", route, i, status, problem)
				}
			}
			for rank, role := range access.Roles {
				status, problem := d.ask("Bearer "+tokens[role], route)
				refused := status == http.StatusForbidden && strings.Contains(problem, "has the role "+role)
				if refused != (rank < slices.Index(access.Roles, least)) || status == http.StatusUnauthorized || status >= http.StatusInternalServerError {
					t.Errorf("%q gave a %s %d: %s", route, role, status, problem)
				}
			}
		}
	}
}

// everyRouteIsInTheTable goes by the gateway's own description, and by the source for what is served beside that.
func (d desk) everyRouteIsInTheTable() {
	var described struct{ Paths map[string]map[string]any }
	d.ok(json.Unmarshal([]byte(d.api("GET", "/openapi.json", "")), &described))
	var served []string
	for path, methods := range described.Paths {
		for method := range methods {
			served = append(served, strings.ToUpper(method)+" "+path)
		}
	}
	sources, err := filepath.Glob("../../internal/api/*.go")
	d.ok(err)
	for _, name := range sources {
		source, err := os.ReadFile(name)
		d.ok(err)
		for _, match := range regexp.MustCompile(`mux\.Handle(?:Func)?\(([^,]*),`).FindAllSubmatch(source, -1) {
			served = append(served, strings.Trim(string(match[1]), `"`))
		}
	}
	if !slices.Contains(served, "GET /metrics") || !slices.Contains(served, "POST /v1/alerts") {
		d.t.Fatalf("only %q were found", served)
	}

	var tried []string
	for _, routes := range apiRoutes {
		tried = append(tried, routes...)
	}
	for _, route := range served {
		pattern := regexp.MustCompile("^" + regexp.MustCompile(`\\\{\w+\\\}`).ReplaceAllString(regexp.QuoteMeta(route), `[^/ ?]+`) + `($|[ ?])`)
		if !slices.ContainsFunc(tried, pattern.MatchString) {
			d.t.Errorf("no role is tried at %s; add it to apiRoutes", route)
		}
	}
}

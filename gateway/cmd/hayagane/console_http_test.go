package main

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// consoleRoutes has the least role for each route, and a request that it would be allowed, though
// most are then refused for naming nothing. A form follows a space.
var consoleRoutes = map[string][]string{
	"": {"sign-in", "welcome", "static/any/main.js", "sign-in name=", "welcome code=", "preferences theme="},
	"viewer": {
		"", "frame", "events", "nowhere", "account", "alerts", "alerts/drill", "alerts/drill/report", "alerts/drill/csv", "media/none", "map", "sirens",
		"broadcasts", "broadcasts/radio/99", "system", "system/terminals", "system/audit", "directory/import", "directory/entry",
		"account/password password=a&again=b", "send/count text=a", "map/outlines a=", "map/position at=1,2", "map/cover lat=1&lon=2",
	},
	"drill": {
		"send", "send/search search=a", "send/speak text=a", "send/audio FILE", "send/review text=a&to=hook:a", `send request={"id":"y","text":"Drill","to":["hook:a"],"drill":true}`,
		"alerts/drill/retry a=", "alerts/drill/correct text=", "alerts/drill/cancel a=", "system/channels/none/test address=a",
	},
	"dispatcher": {
		"calls", "calls/99", "directory", "directory/csv", "directory/entry?id=aiko", `send deliberate=on&request={"id":"x","text":"Live","to":["hook:a"]}`,
		"alerts/live/retry a=", "alerts/live/correct text=", "alerts/live/cancel a=", "alerts/live/approve a=", "messages/99/read a=",
		"calls/99/take a=", "calls/99/close a=", "calls/99/back phone=1", "calls/99/notice text=a",
		"sirens/arm unit=none&pattern=a", "sirens/clear a=", "sirens/start arming=ARMING", "sirens/stop-all a=", "sirens/stop unit=none", "sirens/poll unit=none",
		"sirens/wake unit=none", "sirens/heater unit=none&heater=on", "sirens/reset unit=none",
		"broadcasts/radio/99/resend a=", "system/channels/hook/pin quality=auto", "system/terminals/crew/interval seconds=x",
	},
	"admin": {
		"system/access", "system/users/invite name=", "system/users/remove name=none", "system/tokens/create name=", "system/tokens/revoke name=none",
		"directory/save id=", "directory/remove id=none", "directory/import FILE", "directory/enrol id=none", "directory/revoke id=none",
	},
}

func (v visitor) try(t *testing.T, route string, headers ...string) consoleAnswer {
	t.Helper()
	page, form, posts := strings.Cut(route, " ")
	values, _ := url.ParseQuery(form)
	switch {
	case form == "FILE":
		return v.upload(t, page, headers...)
	case !posts:
		values = nil
	}
	return v.request(t, page, values, headers...)
}

func (v visitor) upload(t *testing.T, page string, headers ...string) consoleAnswer {
	t.Helper()
	const body = "--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a\"\r\n\r\nnothing\r\n--b--\r\n"
	return v.send(t, http.MethodPost, page, body, append(headers, "Content-Type", "multipart/form-data; boundary=b")...)
}

func (o office) everyRouteTakesItsRole(t *testing.T) {
	o.api("POST", "/v1/alerts", `{"id": "drill", "text": "Practice", "to": ["hook:a"], "drill": true}`)
	o.api("POST", "/v1/alerts", `{"id": "live", "text": "Notice", "to": ["hook:a"]}`)
	roles, stranger := []string{"", "viewer", "drill", "dispatcher", "admin"}, visitor{site: o.URL(), session: "GUESSED"}
	for least, routes := range consoleRoutes {
		for _, route := range routes {
			want := map[bool]int{true: http.StatusForbidden, false: http.StatusSeeOther}[strings.Contains(route, " ")]
			if a := stranger.try(t, route); (a.status == want) != (least != "") {
				t.Errorf("%q gave a stranger %d: %.200s", route, a.status, a.body)
			}
			for _, role := range roles[1:] {
				a := o.users[role].try(t, route)
				refused := a.status == http.StatusForbidden && strings.Contains(a.body, "has the role "+role)
				if refused != (slices.Index(roles, role) < slices.Index(roles, least)) || a.status >= http.StatusInternalServerError {
					t.Errorf("%q gave a %s %d: %.200s", route, role, a.status, a.body)
				}
				if policy := a.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'; script-src 'self'; style-src 'self';") ||
					!strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") || a.header.Get("X-Content-Type-Options") != "nosniff" {
					t.Errorf("%q has the headers %v", route, a.header)
				}
			}
		}
	}
}

func TestConsolesTableOfRoutesIsWhole(t *testing.T) {
	tried := "\nsign-out \n" // It has a test of its own.
	for _, routes := range consoleRoutes {
		for _, route := range routes {
			tried += regexp.MustCompile(`\?.*| .*`).ReplaceAllStringFunc(route, func(rest string) string { return strings.Trim(rest[:1], "?") }) + "\n"
		}
	}
	sources, _ := filepath.Glob("../../internal/console/*.go")
	found := 0
	for _, name := range sources {
		source, _ := os.ReadFile(name)
		// Routes that are added to the mux by hand read like the others.
		text := regexp.MustCompile(`c\.mux\.Handle\w*\("(GET|POST) "\+root\+`).ReplaceAllString(string(source), "c.$1(")
		for _, call := range regexp.MustCompile(`(?i)\bc\.(get|page|post|answer|mux\.Handle)\w*\(.*`).FindAllStringSubmatch(text, -1) {
			if filepath.Base(name) == "visit.go" && strings.Contains(call[0], "pattern") || strings.Contains(call[0], "RedirectHandler(root") {
				continue // The helpers themselves, and the way in from /.
			}
			found++
			literal := regexp.MustCompile(`^[\w.]+\((?:[\w.]+, )?"([^"]*)",`).FindStringSubmatch(call[0])
			if literal == nil {
				t.Errorf("the route of %s cannot be told; give it as a literal", call[0])
				continue
			}
			pattern := regexp.MustCompile(`\{[\w.]+\}`).ReplaceAllString(strings.Replace(literal[1], "{$}", "", 1), `[^/\s]+`)
			if strings.EqualFold(call[1], "post") || call[1] == "answer" {
				pattern += " "
			}
			if !regexp.MustCompile("\n" + pattern + "\n").MatchString(tried) {
				t.Errorf("no role is tried at %s %q", call[1], literal[1])
			}
		}
	}
	if found < 60 {
		t.Errorf("only %d routes were found", found)
	}
}

func (o office) formsNeedTheirTokenAndOurOrigin(t *testing.T) {
	admin := o.users["admin"]
	for least, routes := range consoleRoutes {
		for _, route := range slices.Concat(routes, []string{"sign-out a="}) {
			forgeries := [][]string{{"Origin", "http://127.0.0.1:1"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}}
			if least != "" {
				forgeries = append(forgeries, []string{"X-CSRF-Token", ""}, []string{"X-CSRF-Token", o.users["viewer"].token})
			}
			for _, forgery := range forgeries {
				if strings.Contains(route, " ") && admin.try(t, route, forgery...).status != http.StatusForbidden {
					t.Errorf("%q was not refused with %q", route, forgery)
				}
			}
		}
	}
	admin.site += "/v1/status#" // What is added to it is not sent.
	if a := admin.request(t, "", nil); a.status != http.StatusUnauthorized {
		t.Errorf("the API gave a cookie %d", a.status)
	}
}

func (o office) sessionsAreGuarded(t *testing.T) {
	stranger := visitor{site: o.URL()}
	signIn := url.Values{"name": {"SATO"}, "password": {consolePassword}, "next": {"//example.invalid/console/"}}
	a := stranger.request(t, "sign-in", signIn)
	cookie, err := http.ParseSetCookie(a.header.Get("Set-Cookie"))
	if err != nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Path != "/console/" || a.Go != "/console/" {
		t.Errorf("signing in gave %v, %v and %s", cookie, err, a.body)
	}
	second := stranger.admitted(t, a)
	second.post(t, "sign-out", "a=")
	if got := [2]int{second.request(t, "", nil).status, o.users["dispatcher"].request(t, "", nil).status}; got != [2]int{303, 200} {
		t.Errorf("after one session ended, it and another got %v", got)
	}
	if strings.Contains(o.Log(), consolePassword) || strings.Contains(o.Log(), second.session) {
		t.Error("a secret is in the log")
	}
}

func (o office) repeatedRequestSendsOnceAndLiveNeedsItsBox(t *testing.T) {
	sato := o.users["dispatcher"]
	review := sato.post(t, "send/review", "mode=live&text=Sent+twice&to=id:r1").HTML
	form := url.Values{"request": {captured(t, `name="request" value="([^"]+)"`, review)}}
	if a := sato.request(t, "send", form); !strings.Contains(a.Error, "Tick the box") {
		t.Errorf("with no tick: %s", a.body)
	}
	form.Set("deliberate", "on")
	first, second := sato.post(t, "send", form.Encode()), sato.post(t, "send", form.Encode())
	_, err := o.AwaitEnd(t.Context(), filepath.Base(second.Go))
	if err != nil || first.Go != second.Go || o.posted("Sent twice") != 1 {
		t.Errorf("%s and %s made %d posts: %v", first.Go, second.Go, o.posted("Sent twice"), err)
	}
}

func (o office) markupStaysText(t *testing.T) {
	admin, quoted := o.users["admin"], url.QueryEscape(markup)
	o.modem.Receive("+819055550177", markup)
	o.api("PUT", "/v1/recipients/r5", fmt.Sprintf(`{"name": %[1]q, "notes": %[1]q, "street": %[1]q, "contacts": %[1]q, "phones": ["+819055550105"]}`, markup))
	call := o.emergency("+819055550105")
	o.api("POST", "/v1/alerts", fmt.Sprintf(`{"id": "marked", "text": %q, "to": ["id:r2"]}`, markup))
	o.await("the feed, the alert and the message", func() bool {
		return o.posted("Storm") > 0 && strings.Contains(o.api("GET", "/v1/alerts/marked", ""), "finished") && strings.Contains(o.api("GET", "/v1/messages", ""), "planted")
	})
	admin.post(t, "alerts/marked/cancel", "reason="+quoted)
	storm := captured(t, `href="/console/(alerts/[^"]+)"><span[^>]*>Storm`, admin.request(t, "alerts", nil).body)
	for _, route := range []string{
		"", "calls", call, "map", "alerts", storm, storm + "/report", "alerts/marked", "alerts/marked/report", "system/audit",
		"directory", "directory?search=" + quoted, "directory/entry?id=r5", "directory/entry?id=" + quoted, "send?text=" + quoted + "&to=" + quoted,
		"send/search search=planted", "send/review to=id:r2&text=" + quoted,
	} {
		a := admin.try(t, route)
		if shown := a.HTML + map[bool]string{true: a.body}[a.HTML == ""]; strings.Contains(shown, "<img src=x") || !strings.Contains(html.UnescapeString(shown), "<img src=x") {
			t.Errorf("%q has the markup bare, or not at all:\n%s", route, shown)
		}
	}
	if a := (visitor{site: o.URL()}).try(t, "sign-in?next="+quoted, "Cookie", "hayagane_theme=><img"); strings.Contains(a.body, "<img src=x") || strings.Contains(a.body, `"><img"`) {
		t.Errorf("the door has the markup bare:\n%s", a.body)
	}
}

func TestConsoleBehindAProxyHasSecureCookiesAndTakesItsWordForTheAddress(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	d := serve(t, "plain_http: true\n"+channel)
	a := visitor{site: d.URL()}.request(t, "welcome", acceptance(t, d.expect(0, "", "user", "invite", "chief", "--role", "admin")),
		"X-Forwarded-For", "198.51.100.9, 192.0.2.1")
	if cookie, audit := a.header.Get("Set-Cookie"), d.api("GET", "/v1/audit", ""); !strings.Contains(cookie, "; Secure") || !strings.Contains(audit, "from 192.0.2.1") {
		t.Errorf("the cookie is %q, and the audit trail %s", cookie, audit)
	}
}

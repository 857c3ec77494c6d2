package main

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/client"
)

func (d desk) open(token, route, body string) *http.Response {
	d.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.URL()+path, strings.NewReader(body))
	d.ok(err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	d.ok(err)
	return response
}

func (d desk) expectHTTP(token, route, body string, status int, words string) {
	d.t.Helper()
	response := d.open(token, route, body)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	d.ok(err)
	isProblem := response.Header.Get("Content-Type") == "application/problem+json"
	if response.StatusCode != status || !strings.Contains(string(answer), words) || isProblem != (status >= 400) {
		d.t.Errorf("%s %.80s gave %s, want %d and %q: %.500s", route, body, response.Status, status, words, answer)
	}
}

// expectBrokenBody sends what no client would, from the last header on.
func (d desk) expectBrokenBody(token, rest string) {
	d.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(d.URL(), "http://"))
	d.ok(err)
	defer conn.Close()
	_, err = io.WriteString(conn, "POST /v1/alerts HTTP/1.1\r\nHost: gateway\r\nAuthorization: Bearer "+token+"\r\n"+rest)
	d.ok(errors.Join(err, conn.(*net.TCPConn).CloseWrite()))
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	d.ok(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusBadRequest || !json.Valid(answer) || !strings.Contains(string(answer), "send it again") {
		d.t.Errorf("%q gave %s, %v: %s", rest, response.Status, err, answer)
	}
}

func (d desk) tokenFor(role string) string {
	d.t.Helper()
	return d.expect(0, "", "token", "create", role, "--role", role)
}

func TestEveryRouteAnswersAsDocumented(t *testing.T) {
	t.Parallel()
	far, channel := hook(t)
	d := serve(t, channel)
	viewer, drill, dispatcher, admin := d.tokenFor("viewer"), d.tokenFor("drill"), d.tokenFor("dispatcher"), d.tokenFor("admin")
	const flood = `{"id": "flood", "text": "Flood", "to": ["hook:desk"], "priority": 7}`
	const later = `{"id": "later", "text": "Later", "to": ["hook:desk"], "start": "2000-01-01T00:00:00Z"}`
	for _, c := range []struct {
		token, route, body string
		status             int
		words              string
	}{
		{"", "GET /healthz", "", 200, "ok"},
		{"", "GET /readyz", "", 200, "ok"},
		{"", "GET /metrics", "", 401, "Bearer"},
		{"", "POST /v1/alerts", flood, 401, "Bearer"},
		{admin + "x", "GET /v1/status", "", 401, "wrong"},
		{viewer, "POST /v1/alerts", flood, 403, "viewer"},
		{drill, "POST /v1/alerts", flood, 403, "live alert"},
		{dispatcher, "POST /v1/alerts", flood, 202, `"id":"flood"`},
		{dispatcher, "POST /v1/alerts", flood, 200, `"repeat":true`},
		{dispatcher, "POST /v1/alerts", strings.Replace(flood, "7", "8", 1), 409, "other content"},
		{dispatcher, "POST /v1/alerts", later, 202, `"state":"expired"`},
		{dispatcher, "POST /v1/alerts", `{"text": "a", "priorty": 9}`, 422, "priority"},
		{dispatcher, "POST /v1/alerts", `{"text": "a", "to": "hook:desk"}`, 422, "needs a list"},
		{dispatcher, "POST /v1/alerts", `{"text": "a", "to": []}`, 422, "is empty"},
		{dispatcher, "POST /v1/alerts", "{\n\"text\": a}", 400, "line 2"},
		{dispatcher, "POST /v1/alerts", "", 422, "text"},
		{dispatcher, "POST /v1/alerts", "<html/>", 422, "CAP"},
		{dispatcher, "POST /v1/alerts?dril=true", "<alert/>", 422, "dril"},
		{dispatcher, "POST /v1/alerts?drill", "<alert/>", 422, "no value"},
		{dispatcher, "POST /v1/alerts?drill=true", flood, 422, "JSON body"},
		{dispatcher, "POST /v1/alerts/flood/cancel", strings.Repeat(" ", 2<<20), 413, ""},
		{drill, "POST /v1/explain", `{"text": "a", "to": ["hook:desk"]}`, 200, `"recipients":1`},
		{drill, "POST /v1/audio", "noise", 422, "cannot be played"},
		{drill, "POST /v1/images", strings.Repeat(" ", 32<<20+1), 413, "32 MiB"},
		{viewer, "GET /v1/alerts/flood", "", 200, `"counts":{`},
		{viewer, "GET /v1/alerts/flood/deliveries", "", 200, `"timeline":[{`},
		{viewer, "GET /v1/alerts?limit=1", "", 200, `"next":"`},
		{viewer, "GET /v1/alerts/absent", "", 404, "absent"},
		{viewer, "DELETE /v1/alerts/flood", "", 405, "GET"},
		{viewer, "GET /v2", "", 404, "openapi.json"},
		{viewer, "POST /v1/alerts/later/cancel", "", 403, "dispatcher"},
		{dispatcher, "POST /v1/alerts/later/cancel", "", 200, `"id":"later"`},
		{dispatcher, "POST /v1/alerts/flood/approve", "", 409, "needed none"},
		{viewer, "GET /v1/cap.atom", "", 200, "<identifier>flood<"},
		{viewer, "GET /v1/cap/flood", "", 200, "emergency:cap:1.2"},
		{dispatcher, "PUT /v1/recipients/aiko", `{"name": "Aiko"}`, 403, "admin"},
		{admin, "PUT /v1/recipients/aiko", `{"phones": ["090-5555-0101"]}`, 200, "+819055550101"},
		{admin, "POST /v1/import?replace=true&dry_run", "id,name\nben,Ben", 422, "no value"},
		{viewer, "GET /v1/recipients/aiko", "", 403, "dispatcher"},
		{dispatcher, "GET /v1/recipients?search=aik", "", 200, `"id":"aiko"`},
		{admin, "DELETE /v1/recipients/aiko", "", 204, ""},
		{dispatcher, "POST /v1/channels/hook/pin", `{"quality": "bad"}`, 204, ""},
		{viewer, "GET /v1/status", "", 200, `"pinned":true`},
		{viewer, "GET /v1/messages?unread=true", "", 200, `"items":[]`},
		{viewer, "GET /v1/audit", "", 200, `"by":"admin","action":"remove recipient"`},
		{viewer, "GET /metrics", "", 200, `hayagane_channel_up{channel="hook"} 1`},
		{viewer, "GET /openapi.json", "", 200, `"/v1/alerts/{id}/cancel"`},
	} {
		d.expectHTTP(c.token, c.route, c.body, c.status, c.words)
	}
	d.expectBrokenBody(drill, "Transfer-Encoding: chunked\r\n\r\n2\r\n{}\r\nzz\r\n")
	d.expectBrokenBody(drill, "Content-Length: 100\r\n\r\n{}")

	d.expect(0, "1 sent", "status", "flood", "--follow")
	if posts := far.Posts(); len(posts) != 1 || posts[0].DeliveryID != "flood.1" || posts[0].Priority != 7 || posts[0].Address != "desk" {
		t.Errorf("the far end got %+v", posts)
	}
	d.expect(0, "", "token", "revoke", "viewer")
	d.await("the token to be refused", func() bool {
		response := d.open(viewer, "GET /v1/status", "")
		defer response.Body.Close()
		return response.StatusCode == http.StatusUnauthorized
	})
}

func TestEventStreamFollowsADeliveryToItsEnd(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	d := serve(t, channel)
	stream := d.open(d.tokenFor("viewer"), "GET /v1/events?alert=flood", "")
	defer stream.Body.Close()
	d.sendAndGo("--id", "other", "--to", "hook:desk", "Fire")
	d.sendAndGo("--id", "flood", "--to", "hook:desk", "Flood")
	for events := bufio.NewScanner(stream.Body); !strings.Contains(events.Text(), `"state":"sent"`); {
		if !events.Scan() || strings.Contains(events.Text(), "other") {
			t.Fatalf("the stream gave %q, %v", events.Text(), events.Err())
		}
	}
}

func TestAPIOverTLSIsTrustedOnlyByItsOwnCertificate(t *testing.T) {
	t.Parallel()
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	d := newDesk(t)
	d.ok(err)
	d.save("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	d.save("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw})))
	_, channel := hook(t)
	const settings = "\ntls: {cert: cert.pem, key: key.pem}\n"
	d.configure(settings + channel)
	d.ok(d.Start(t.Context()))

	d.expect(exitFailed, "certificate", "status")
	d.save("client.yaml", "listen: "+strings.TrimPrefix(d.URL(), "https://")+settings)
	d.expect(0, "1 sent", "send", "--url=", "--config", "client.yaml", "--to", "hook:desk", "Flood")
	impostor, err := client.New(d.URL(), "", &x509.Certificate{})
	d.ok(err)
	if err := impostor.Get(t.Context(), "/healthz", nil); err == nil || !strings.Contains(err.Error(), "not the one in the config") {
		t.Errorf("another certificate gave %v", err)
	}
}

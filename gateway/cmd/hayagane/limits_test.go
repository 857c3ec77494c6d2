package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

// These go just past the limits in docs/limits.md, through the whole program. The
// limits that take long to reach are tested beside their readers.

func TestFilePastALimitIsRefusedByName(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	const channel = "channels: {hook: {plugin: webhook, config: {url: 'http://127.0.0.1:9/'}}}\n"
	for _, c := range []struct{ command, content, words string }{
		{"check --config /dev/zero", "", "limit of 1 MiB"},
		{"check --config FILE", "a: " + strings.Repeat("[", 33), "more than 32 deep"},
		{"check --config FILE", "name: ${file:/dev/zero}", "limit of 1 MiB"},
		{"check --config FILE", channel + "tls: {cert: /dev/zero, key: /dev/zero}", "limit of 4 MiB"},
		{"check --config FILE", channel + "areas: [{file: /dev/zero}]", "at most 128 MiB"},
		{"status --url http://127.0.0.1:9 --token-file /dev/zero", "", "limit of 64 MiB"},
		{"inspect audio /dev/zero", "", "limit of 64 MiB"},
		{"inspect audio FILE", strings.Repeat("\xff\xf3\x18\xc0"+strings.Repeat("\x00", 32), 100_001), "shorten it to 1h"},
		{"inspect cap FILE", strings.Repeat("<a>", 65), "64 levels"},
		{"inspect cap FILE", `<!DOCTYPE a [<!ENTITY b "c">]><alert><identifier>&b;</identifier></alert>`, "entity &b;"},
		{"inspect directory FILE", "id,name\n" + strings.Repeat("a,", 257), "256 columns"},
		{"inspect directory FILE", "id,name\na," + strings.Repeat("b", 201), "200 characters"},
		{"inspect pdu FILE", strings.Repeat("x\n", 1000), "gave up after 100 bad lines"},
	} {
		d.save("FILE", c.content)
		d.expect(exitFailed, c.words, strings.Fields(c.command)...)
	}
}

func TestRequestPastALimitIsRefusedAndTheGatewayGoesOn(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	d := serve(t, channel)
	admin := d.tokenFor("admin")
	// The header of a PNG of 7,072 by 7,072 pixels.
	const poster = "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x1b\xa0\x00\x00\x1b\xa0\x08\x02\x00\x00\x00\xec\xa3\x7b\xc1"
	for _, c := range []struct {
		route, body string
		status      int
		words       string
	}{
		{"POST /v1/alerts", `{"text": "` + strings.Repeat("a", 8001) + `"}`, 422, "8000 characters"},
		{"POST /v1/alerts", `{"text": "a", "id": "` + strings.Repeat("a", 129) + `"}`, 422, "at most 128"},
		{"POST /v1/alerts", `{"text": "a", "expires_in": "721h"}`, 422, "30 days"},
		{"POST /v1/alerts", `{"text": "a", "area": [` + strings.Repeat(`"mesh:5339",`, 1000) + `"mesh:5339"]}`, 422, "1000 places"},
		{"POST /v1/alerts", `{"to": [` + strings.Repeat(",", 2_500_001), 422, "2500000 values"},
		{"POST /v1/alerts", `{"texts": [` + strings.Repeat(`{"a": 1},`, 10_000), 422, "10000 keys"},
		{"POST /v1/alerts", `{"to": ` + strings.Repeat("[", 10_000), 400, "depth"},
		{"POST /v1/alerts", strings.Repeat("<alert><identifier>a</identifier></alert>", 2001), 422, "limit is 2000"},
		{"POST /v1/alerts?drill=false&drill=true", "<alert/>", 422, "given twice"},
		{"POST /v1/images", poster, 422, "50 megapixels"},
		{"GET /v1/alerts?limit=1001", "", 422, "1000"},
	} {
		d.expectHTTP(admin, c.route, c.body, c.status, c.words)
	}

	// None of these bodies is ever sent.
	for route, limit := range map[string]int{"/v1/alerts": 32, "/v1/audio": 32, "/v1/import": 64, "/v1/arm": 1} {
		head := fmt.Sprintf("POST %s HTTP/1.1\r\nAuthorization: Bearer %s\r\nContent-Length: %d", route, admin, limit<<20+1)
		d.expectAnswer(head, http.StatusRequestEntityTooLarge, fmt.Sprintf("limit of %d MiB", limit))
	}
	d.expectAnswer("GET /healthz HTTP/1.1\r\nCookie: "+strings.Repeat("a", 72<<10), http.StatusRequestHeaderFieldsTooLarge, "")

	for range 256 {
		follower := d.open(admin, "GET /v1/events", "")
		defer follower.Body.Close()
	}
	d.expectHTTP(admin, "GET /v1/events", "", http.StatusServiceUnavailable, "256 are following")
	d.expect(0, "1 sent", "send", "--to", "hook:desk", "Flood")
}

func TestStrangerWhoNeverSendsTheBodyIsLetGo(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	serve(t, channel).expectAnswer("POST /v1/alerts HTTP/1.1\r\nContent-Length: 1", http.StatusUnauthorized, "token")
}

// expectAnswer sends just the head of a request.
func (d desk) expectAnswer(head string, status int, words string) {
	d.t.Helper()
	connection, err := net.Dial("tcp", strings.TrimPrefix(d.URL(), "http://"))
	d.ok(err)
	defer connection.Close()
	_, err = io.WriteString(connection, head+"\r\nHost: gateway\r\n\r\n")
	d.ok(err)
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	d.ok(err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.Contains(string(answer), words) {
		d.t.Errorf("%.30s gave %s, want %d and %q: %s", head, response.Status, status, words, answer)
	}
}

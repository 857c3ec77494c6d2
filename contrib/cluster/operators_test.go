//go:build linux

package cluster

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/internal/testport"
	equipment "github.com/hayagane/hayagane/plugins/siren/sim"
)

const operatorsConfig = `channels:
  link: {plugin: siren, nodes: [c], config: {listen: %q}}
policies: {sirens: {paths: [link], until: confirmed, wait: 10m}}
sirens: {policy: sirens, centre: {link: %[1]q}}
`

func TestOperatorMayGoFromNodeToNode(t *testing.T) {
	t.Parallel()
	c := startCluster(t, fmt.Sprintf(operatorsConfig, loopback(testport.Take(t))))
	t.Run("with a console session", c.sessionTravels)
	t.Run("with an arming", c.armingTravels)
}

// A browser offers its cookies to every port of a host, as it would to one name for all nodes.
type browser struct {
	*http.Client
	t           *testing.T
	token, page string
}

var formToken = regexp.MustCompile(`<meta name="token" content="(\w+)">`)

// visit posts if there is a form, and returns the path at which it ends up.
func (b *browser) visit(n *node, page string, form url.Values) string {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(b.t.Context(), method, n.URL()+"/console/"+page, strings.NewReader(form.Encode()))
	ok(b.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("X-CSRF-Token", b.token)
	response, err := b.Do(request)
	ok(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		b.t.Fatalf("%s answered %s with %s, %v: %.300s", n.name, page, response.Status, err, body)
	}
	b.page = string(body)
	if found := formToken.FindSubmatch(body); found != nil {
		b.token = string(found[1])
	}
	return strings.TrimPrefix(response.Request.URL.Path, "/console/")
}

func (c *cluster) sessionTravels(t *testing.T) {
	printed, err := c.a.Output(t.Context(), "user", "invite", "sato", "--role", "dispatcher")
	ok(t, err)
	invitation, err := url.Parse(printed)
	ok(t, err)
	jar, err := cookiejar.New(nil)
	ok(t, err)
	sato := &browser{Client: &http.Client{Jar: jar}, t: t}

	const password = "bell in the tower"
	sato.visit(c.a, "welcome", url.Values{"code": {invitation.Query().Get("code")}, "password": {password}, "again": {password}})
	for _, n := range []*node{c.c, c.b} {
		if at := sato.visit(n, "account", nil); at != "account" {
			t.Fatalf("signed in at a, sato was sent by %s to %s", n.name, at)
		}
	}

	if sato.visit(c.b, "system", nil); strings.Count(sato.page, "Serves this page") != 1 || !strings.Contains(sato.page, "<h3>c <small>") {
		t.Errorf("the nodes are not listed: %.3000s", sato.page)
	}

	// The form's token is from b. A thief would have kept the cookie that signing out deletes.
	kept := jar.Cookies(invitation)
	sato.visit(c.c, "sign-out", url.Values{})
	jar.SetCookies(invitation, kept)
	for _, n := range c.nodes {
		await(t, n.name+" to end the session", func() bool { return sato.visit(n, "account", nil) == "sign-in" })
	}
}

// The siren is enrolled at a, linked to c, armed at a, started at b and stopped at a.
func (c *cluster) armingTravels(t *testing.T) {
	board := c.a.raiseSiren(t)
	for _, n := range c.nodes {
		await(t, n.name+" to show the siren", func() bool {
			all, err := n.Sirens(t.Context())
			return err == nil && all["harbour"].Linked && len(all["harbour"].Patterns) > 0
		})
	}

	var armed struct{ Arming string }
	c.a.post(t, "/v1/arm", `{"signal": "jp-tsunami", "to": ["id:harbour"]}`, &armed)
	var started struct{ ID string }
	c.b.post(t, "/v1/sirens/start", fmt.Sprintf(`{"arming": %q}`, armed.Arming), &started)
	await(t, "the motor to run", func() bool { return board.Coil(motor) })
	c.a.awaitEnd(t, started.ID, map[string]int{"confirmed": 1})

	for _, n := range c.nodes {
		again := fmt.Sprintf(`{"text": "Again", "to": ["id:harbour"], "signal": "jp-tsunami", "arming": %q}`, armed.Arming)
		if status, err := n.Call(t.Context(), http.MethodPost, "/v1/alerts", again, nil); status != http.StatusForbidden {
			t.Errorf("%s answered a used arming with %d, %v", n.name, status, err)
		}
	}

	c.a.post(t, "/v1/sirens/stop", `{"all": true}`, nil)
	for _, n := range c.nodes {
		await(t, n.name+" to show the siren idle", func() bool {
			all, err := n.Sirens(t.Context())
			return err == nil && all["harbour"].State == "idle" && !board.Coil(motor)
		})
	}
}

const motor = 0

// raiseSiren enrols the siren "harbour" and runs its unit on a simulated relay board.
func (n *node) raiseSiren(t *testing.T) *equipment.Board {
	t.Helper()
	board, err := equipment.Start(equipment.Options{Pulse: true})
	ok(t, err)
	t.Cleanup(func() { _ = board.Close() })
	n.post(t, "/v1/import", "id,phone\nharbour,+819055550301\n", nil)
	_, err = n.Output(t.Context(), "siren", "enrol", "harbour")
	ok(t, err)
	file := filepath.Join(n.Dir, "siren.yaml")
	enrolled, err := os.ReadFile(file)
	ok(t, err)
	ok(t, os.WriteFile(file, fmt.Appendf(enrolled, `boards: {io: {modbus_tcp: %q, pulse: 20s}}
outputs: {motor: {line: %d, active: high}, shutter: {line: 1, active: high}}
`, board.Address(), motor), 0o600))
	unit, err := n.StartField(t.Context(), "siren", "siren.yaml")
	ok(t, err)
	t.Cleanup(func() {
		if unit.Stop(); t.Failed() {
			t.Logf("the siren logged:\n%s", tail(unit.Log()))
		}
	})
	return board
}

package sdktest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

func TestMain(m *testing.M) {
	if flaw, ok := os.LookupEnv(roughEnv); ok {
		serveRough(flaw)
	}
	Main(m, pagerPlugin, laxPlugin, doorbellPlugin)
}

var (
	pagerPlugin = sdk.Define("pager", openPager)
	// laxPlugin picks the keys that it knows out of its config, and ignores the rest.
	laxPlugin = sdk.Define("lax", func(ctx context.Context, host *sdk.Host, keys map[string]string) (sdk.Channel, error) {
		return openPager(ctx, host, pagerSettings{URL: keys["url"]})
	})
)

type pagerSettings struct {
	URL      string `config:"url,required"`
	Password string `config:"password"`
	Flaw     string `config:"flaw"`
}

func (pagerSettings) Capabilities() sdk.Capabilities { return sdk.Capabilities{Concurrency: 2} }

func (s pagerSettings) Validate() error {
	if s.Flaw == "claims the far end to check its config" && s.post(context.Background(), "/probe", "") != nil {
		return config.Invalid("url", "is in use")
	}
	return nil
}

func (s pagerSettings) post(ctx context.Context, path, text string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL+path, strings.NewReader(text))
	if err != nil {
		return err
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return sdk.Permanent("the far end said %s", response.Status)
	}
	return nil
}

// A pager posts texts to a far end. It is sound but for the flaw in its config.
type pager struct {
	pagerSettings
	bothBegun sync.WaitGroup
	mu        sync.Mutex
	buffer    string
}

func openPager(ctx context.Context, host *sdk.Host, s pagerSettings) (sdk.Channel, error) {
	p := &pager{pagerSettings: s}
	switch s.Flaw {
	case "claims the far end to check its config":
		return p, s.post(ctx, "/claim", "")
	case "shares a buffer between attempts":
		p.bothBegun.Add(2)
	case "logs its password":
		host.Log().Debug("logging in", "password", s.Password)
	case "puts its password in its health":
		host.SetHealth(sdk.Health{Status: sdk.Degraded, Detail: s.Password + " expires soon"})
	case "leaks a goroutine":
		go time.Sleep(2 * patience)
	case "trips over its own state":
		if state, _ := host.Load(ctx, ""); len(state) > 0 {
			return nil, errors.New("the state is unreadable")
		}
		return p, host.Save(ctx, "opened", []byte("once"))
	}
	return p, nil
}

func (p *pager) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	path := "/to/" + url.PathEscape(a.Address)
	switch p.Flaw {
	case "sends nothing":
		return sdk.Result{}, nil
	case "sends twice":
		_ = p.post(ctx, path, a.Text)
	case "cuts a text at a line end":
		a.Text, _, _ = strings.Cut(a.Text, "\r")
	case "shares a buffer between attempts":
		p.mu.Lock()
		p.buffer = a.Text
		p.mu.Unlock()
		p.bothBegun.Done()
		p.bothBegun.Wait()
		a.Text = p.buffer
	case "pastes the address in unchecked":
		path = "/to/" + a.Address
	case "ignores its context":
		ctx = context.WithoutCancel(ctx)
	}
	err := p.post(ctx, path, a.Text)
	switch {
	case p.Flaw == "gives errors no class" && err != nil:
		err = errors.New(err.Error())
	case p.Flaw == "puts its password in an error" && err != nil:
		err = sdk.Permanent("as %s: %w", p.Password, err)
	case p.Flaw == "calls an aborted attempt sent" && ctx.Err() != nil:
		err = nil
	}
	return sdk.Result{}, err
}

func (p *pager) Close() error {
	if p.Flaw == "fails to close" {
		return errors.New("the relay is stuck")
	}
	return nil
}

// pagerFarEnd knows the address "ops", and hangs on "slow".
func pagerFarEnd(t *testing.T, flaw string) FarEnd {
	var (
		mu      sync.Mutex
		texts   []string
		claimed bool
	)
	stalled := make(chan struct{})
	stall := sync.OnceFunc(func() { close(stalled) })
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/to/slow" {
			stall()
			<-r.Context().Done()
			return
		}
		mu.Lock()
		defer mu.Unlock()
		switch {
		case r.URL.Path == "/to/ops":
			texts = append(texts, string(text))
		case r.URL.Path == "/claim":
			claimed = true
		case r.URL.Path != "/probe" || claimed:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return FarEnd{
		Config:     fmt.Sprintf("{url: %q, password: hunter2, flaw: %q}", server.URL, flaw),
		Secret:     "hunter2",
		Address:    "ops",
		BadAddress: "nobody",
		Received: func() []string {
			mu.Lock()
			defer mu.Unlock()
			return slices.Clone(texts)
		},
		Stall: func() (string, <-chan struct{}) { return "slow", stalled },
	}
}

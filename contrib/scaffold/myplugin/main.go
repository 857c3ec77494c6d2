// Command myplugin is a Hayagane channel that posts each alert to a paging server.
// Change settings and Send to suit your own equipment, and sim to match.
package main

import (
	"context"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

func main() { sdk.Serve(plugin) }

var plugin = sdk.Define("myplugin", open)

// settings are the channel's config block.
type settings struct {
	URL     string        `config:"url,required" help:"Where the server takes pages."`
	Token   config.Secret `config:"token,required" help:"The server's password."`
	Timeout time.Duration `config:"timeout" min:"1s" help:"How long one page may take."`
}

func (s *settings) SetDefaults() { s.Timeout = 10 * time.Second }

func (s *settings) Validate() error {
	if u, err := url.Parse(s.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return config.Invalid("url", "is not a web address; write it like https://example.org/page")
	}
	return nil
}

func (s *settings) Capabilities() sdk.Capabilities {
	return sdk.Capabilities{Highest: sdk.Delivered, Concurrency: 4}
}

type channel struct {
	settings
	transport *http.Transport
}

func open(_ context.Context, _ *sdk.Host, s settings) (sdk.Channel, error) {
	return channel{s, &http.Transport{DisableKeepAlives: true}}, nil
}

// Send makes one try, and says what happened. The gateway does the retrying.
func (c channel) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	status, left, err := c.post(ctx, url.Values{"id": {a.DeliveryID}, "to": {a.Address}, "text": {a.Text}})
	switch {
	case err != nil && left:
		return sdk.Result{}, sdk.Uncertain("the server did not answer, but may have the page: %w", err)
	case err != nil:
		return sdk.Result{}, sdk.Retryable("cannot reach the server; check url: %w", err)
	case status == http.StatusNotFound:
		return sdk.Result{}, sdk.Permanent("the server knows no %q; correct the address", a.Address)
	case status != http.StatusOK:
		return sdk.Result{}, sdk.Retryable("the server answered HTTP %d; check token", status)
	}
	return sdk.Result{Receipt: sdk.Delivered}, nil
}

// post also reports whether any of the request has left.
func (c channel) post(ctx context.Context, form url.Values) (status int, left bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	var wrote atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteHeaders: func() { wrote.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL, strings.NewReader(form.Encode()))
	if err != nil {
		return 0, false, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Authorization", "Bearer "+string(c.Token))
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return 0, wrote.Load(), err
	}
	defer response.Body.Close()
	return response.StatusCode, true, nil
}

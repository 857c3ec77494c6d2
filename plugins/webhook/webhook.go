// Package webhook posts each attempt, as signed JSON, to one URL.
//
// It is the model of a small plugin: a config, a Send method, and errors that
// say whether to try again.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

// Plugin returns the webhook plugin.
func Plugin() sdk.Plugin { return sdk.Define("webhook", open) }

// settings are described in sample.yaml.
type settings struct {
	URL         config.Secret `config:"url,required"` // Many services put a token in it.
	Secret      config.Secret `config:"secret"`
	Timeout     time.Duration `config:"timeout" min:"100ms" max:"5m"`
	Concurrency int           `config:"concurrency" min:"1" max:"1000"`
}

func (s *settings) SetDefaults() { s.Timeout, s.Concurrency = 10*time.Second, 32 }

func (s *settings) Validate() error {
	if u, err := url.Parse(string(s.URL)); err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return config.Invalid("url", "is not a web address; write it like https://example.org/alerts")
	}
	return nil
}

func (s *settings) Capabilities() sdk.Capabilities {
	return sdk.Capabilities{Highest: sdk.Delivered, Concurrency: s.Concurrency, Shared: true}
}

// mostRead bounds the header of an answer, and its body.
const mostRead = 64 << 10

type channel struct {
	settings
	// transport follows no redirect, which would turn the POST into a GET, or hand the alert to a stranger.
	transport *http.Transport
}

func open(_ context.Context, _ *sdk.Host, s settings) (sdk.Channel, error) {
	transport := &http.Transport{
		MaxIdleConnsPerHost: s.Concurrency, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: mostRead,
		// A dial outlives the request that began it, so it needs deadlines of its own.
		DialContext: (&net.Dialer{Timeout: s.Timeout}).DialContext, TLSHandshakeTimeout: s.Timeout,
		Protocols: new(http.Protocols),
	}
	transport.Protocols.SetHTTP1(true) // HTTP/2 would put every later alert on a connection that has died in silence.
	return channel{s, transport}, nil
}

func (c channel) Close() error {
	c.transport.CloseIdleConnections()
	return nil
}

type payload struct {
	DeliveryID string    `json:"delivery_id"`
	AlertID    string    `json:"alert_id"`
	Address    string    `json:"address"`
	Text       string    `json:"text"`
	Priority   int       `json:"priority"`
	Language   string    `json:"language,omitempty"`
	Drill      bool      `json:"drill"`
	Expires    time.Time `json:"expires"`
}

func (c channel) Send(ctx context.Context, a sdk.Attempt) (sdk.Result, error) {
	body, err := json.Marshal(payload{a.DeliveryID, a.AlertID, a.Address, a.Text, a.Priority, a.Language, a.Drill, a.Expires})
	if err != nil {
		return sdk.Result{}, sdk.Permanent("cannot write the alert as JSON: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	var left atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteHeaders: func() { left.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, string(c.URL), bytes.NewReader(body))
	if err != nil {
		return sdk.Result{}, sdk.Permanent("cannot make a request; check url")
	}
	request.Header.Set("Content-Type", "application/json")
	if user := request.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	if c.Secret != "" {
		request.Header.Set("Hayagane-Signature", sign(c.Secret, time.Now(), body))
	}

	response, err := c.transport.RoundTrip(request)
	if err != nil && left.Load() {
		return sdk.Result{}, sdk.Uncertain("%s did not answer, but may have the alert: %w", request.Host, err)
	} else if err != nil {
		return sdk.Result{}, sdk.Retryable("cannot reach %s; check url and the network: %w", request.Host, err)
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, mostRead) // Only so that the connection can be used again.
	return judge(response, time.Now())
}

// sign covers the time too, so that a receiver can refuse a replayed request.
func sign(secret config.Secret, now time.Time, body []byte) string {
	mac := hmac.New(sha256.New, []byte(secret))
	fmt.Fprintf(mac, "%d.%s", now.Unix(), body)
	return fmt.Sprintf("t=%d,v1=%x", now.Unix(), mac.Sum(nil))
}

func judge(response *http.Response, now time.Time) (sdk.Result, error) {
	host, code := response.Request.Host, response.StatusCode
	switch {
	case code/100 == 2:
		return sdk.Result{Receipt: sdk.Delivered, Detail: "HTTP " + strconv.Itoa(code)}, nil
	case code/100 == 5, code == http.StatusRequestTimeout, code == http.StatusTooEarly, code == http.StatusTooManyRequests:
		rest := retryAfter(response.Header.Get("Retry-After"), now)
		return sdk.Result{}, sdk.RetryAfter(rest, sdk.Retryable("%s answered HTTP %d", host, code))
	default:
		return sdk.Result{}, sdk.Permanent("%s refused it with HTTP %d; check url and secret", host, code)
	}
}

// retryAfter reads both forms in RFC 9110, section 10.2.3.
func retryAfter(value string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return max(date.Sub(now), 0)
	}
	return 0
}

package rig

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
)

var client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}}

// HangUp closes the connections that earlier calls have left open.
func HangUp() { client.CloseIdleConnections() }

// Call makes one request as the admin, and decodes the answer into a value
// unless that is nil. A status from 300 up is an error.
func (g *Gateway) Call(ctx context.Context, method, path, body string, answer any) (status int, err error) {
	request, err := http.NewRequestWithContext(ctx, method, g.URL()+path, strings.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Authorization", "Bearer "+g.token)
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
	case response.StatusCode >= http.StatusMultipleChoices:
		err = fmt.Errorf("%s %s: %s: %s", method, path, response.Status, content)
	case answer != nil:
		err = json.Unmarshal(content, answer)
	}
	return response.StatusCode, err
}

// An Alert is how one stands.
type Alert struct {
	ID, State, Reason string
	Counts            map[string]int
}

// Alert reads one alert.
func (g *Gateway) Alert(ctx context.Context, id string) (a Alert, err error) {
	_, err = g.Call(ctx, http.MethodGet, "/v1/alerts/"+id, "", &a)
	return a, err
}

// A Delivery is how one recipient stands.
type Delivery struct{ Target, State, Reason string }

// Deliveries reads an alert's first thousand deliveries, by target.
func (g *Gateway) Deliveries(ctx context.Context, id string) (map[string]Delivery, error) {
	var page struct{ Items []Delivery }
	_, err := g.Call(ctx, http.MethodGet, "/v1/alerts/"+id+"/deliveries?limit=1000", "", &page)
	byTarget := map[string]Delivery{}
	for _, d := range page.Items {
		byTarget[d.Target] = d
	}
	return byTarget, err
}

// AwaitEnd waits until none of an alert's deliveries is pending.
func (g *Gateway) AwaitEnd(ctx context.Context, id string) (a Alert, err error) {
	gaveUp := Await(ctx, id+" to end", func() bool {
		a, err = g.Alert(ctx, id)
		return err != nil || a.Counts["pending"] == 0
	})
	if gaveUp != nil {
		return a, gaveUp
	}
	return a, err
}

// AwaitChannels waits until every channel is up.
func (g *Gateway) AwaitChannels(ctx context.Context) error {
	type channel struct{ Status string }
	return Await(ctx, "the channels to be up", func() bool {
		var status struct{ Channels []channel }
		_, err := g.Call(ctx, http.MethodGet, "/v1/status", "", &status)
		return err == nil && !slices.ContainsFunc(status.Channels, func(c channel) bool { return c.Status != "up" })
	})
}

// A Siren is how the centre shows a unit.
type Siren struct {
	ID, State, Last, Via string
	Linked               bool
	Patterns             []string
	Faults               []struct{ Name, Detail string }
}

// Sirens reads the first thousand units, by id.
func (g *Gateway) Sirens(ctx context.Context) (map[string]Siren, error) {
	var page struct{ Items []Siren }
	_, err := g.Call(ctx, http.MethodGet, "/v1/sirens?limit=1000", "", &page)
	byID := map[string]Siren{}
	for _, s := range page.Items {
		byID[s.ID] = s
	}
	return byID, err
}

// Listening returns the address of a channel that was told to take any free port.
func (g *Gateway) Listening(ctx context.Context, channel string) (address string, err error) {
	var status struct {
		Channels []struct{ Name, Detail string }
	}
	err = Await(ctx, channel+" to listen", func() (found bool) {
		_, _ = g.Call(ctx, http.MethodGet, "/v1/status", "", &status) // It is asked again.
		for _, c := range status.Channels {
			if c.Name == channel {
				address, found = strings.CutPrefix(c.Detail, "listening on ")
			}
		}
		return found
	})
	return address, err
}

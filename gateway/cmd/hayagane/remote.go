package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/client"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/sheet"
	"github.com/hayagane/hayagane/internal/pemfile"
	"github.com/hayagane/hayagane/internal/textfile"
)

// remote is embedded in every command that is a client of the API.
type remote struct {
	configFlag
	URL       string `env:"HAYAGANE_URL" help:"The gateway; by default, where the config listens."`
	TokenFile string `placeholder:"FILE" help:"Holds the token; by default $HAYAGANE_TOKEN, or hayagane.token beside the config."`
	jsonFlag

	api *client.Client
}

func (r *remote) connect() (err error) {
	var certificate *x509.Certificate
	if r.URL == "" {
		if r.URL, certificate, err = r.endpoint(); err != nil {
			return err
		}
	}
	token, err := r.token()
	if err == nil {
		r.api, err = client.New(r.URL, token, certificate)
	}
	return err
}

func (r *remote) endpoint() (string, *x509.Certificate, error) {
	loaded, err := config.LoadOnly(r.Config, "listen", "tls")
	if errors.Is(err, os.ErrNotExist) {
		return "", nil, fmt.Errorf("%s does not exist, so the gateway cannot be found; give --url or --config", r.Config)
	} else if err != nil {
		return "", nil, fmt.Errorf("%w\nTo reach a running gateway meanwhile, add --url, such as --url http://127.0.0.1:8470", err)
	}
	if loaded.TLS == nil {
		return loaded.URL(), nil, nil
	}
	content, err := pemfile.Read(loaded.TLS.Cert)
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			certificate, err := x509.ParseCertificate(block.Bytes)
			return loaded.URL(), certificate, err
		}
	}
	return "", nil, cmp.Or(err, fmt.Errorf("%s holds no certificate in PEM", loaded.TLS.Cert))
}

// token has no flag of its own, which other users could read in the list of processes.
func (r *remote) token() (string, error) {
	if token := os.Getenv("HAYAGANE_TOKEN"); token != "" && r.TokenFile == "" {
		return strings.TrimSpace(token), nil
	}
	content, err := readFile(cmp.Or(r.TokenFile, r.tokenFile()))
	if err == nil {
		content, _, err = textfile.Unicode(content)
	}
	if err != nil {
		return "", fmt.Errorf("no token: set HAYAGANE_TOKEN to one from `hayagane token create`: %w", err)
	}
	return strings.TrimSpace(string(content)), nil
}

// listAll connects, and reads every page of a list.
func listAll[T any](ctx context.Context, r *remote, path string) ([]T, error) {
	all, err := []T{}, r.connect()
	for after := "0"; after != "" && err == nil; {
		var page control.Page[T]
		err = r.api.Get(ctx, path+"?limit=1000&after="+after, &page)
		all, after = append(all, page.Items...), page.Next
	}
	return all, err
}

func alertPath(id string) string { return "/v1/alerts/" + url.PathEscape(id) }

// eachDelivery visits an alert's deliveries, in one state unless that is empty,
// until visit returns false.
func (r *remote) eachDelivery(ctx context.Context, id, state string, visit func(control.Delivery) bool) error {
	query := url.Values{"limit": {"1000"}}
	if state != "" {
		query.Set("state", state)
	}
	for {
		var page control.Page[control.Delivery]
		if err := r.api.Get(ctx, alertPath(id)+"/deliveries?"+query.Encode(), &page); err != nil {
			return err
		}
		for _, d := range page.Items {
			if !visit(d) {
				return nil
			}
		}
		if page.Next == "" {
			return nil
		}
		query.Set("after", page.Next)
	}
}

// readFile reads a file, or standard input for "-", up to the largest size that
// any kind of file may have.
func readFile(path string) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	var buffer bytes.Buffer
	if info, err := file.Stat(); err == nil {
		buffer.Grow(int(min(max(info.Size(), 0), sheet.MaxSize)) + bytes.MinRead)
	}
	_, err := buffer.ReadFrom(io.LimitReader(file, sheet.MaxSize+1))
	content := buffer.Bytes()
	switch {
	case len(content) > sheet.MaxSize:
		return nil, fmt.Errorf("%s is larger than the limit of 64 MiB", path)
	case len(content) == 0 && err == nil:
		return nil, fmt.Errorf("%s is empty", path)
	}
	return content, err
}

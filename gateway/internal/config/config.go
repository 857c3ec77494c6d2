// Package config reads the gateway's YAML file and checks all of it, plugins'
// settings included, without opening a port or a device.
//
// A [Config] that loads is safe to swap in. Start at [Load].
package config

import (
	"net"
	"net/netip"
	"path/filepath"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/calendar"
	"github.com/hayagane/hayagane/gateway/internal/centre"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/feed"
	"github.com/hayagane/hayagane/gateway/internal/phone"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/siren"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/host"
)

// Config is the whole file; docs/configuration.md describes each key.
type Config struct {
	Endpoint
	Store      string        `config:"store"`
	Name       string        `config:"name"`
	Node       string        `config:"node"`
	Region     phone.Region  `config:"region"`
	Language   string        `config:"language"`
	Zone       calendar.Zone `config:"time_zone"`
	LogLevel   string        `config:"log_level" oneof:"debug info warn error"`
	FaultAfter time.Duration `config:"fault_after" min:"1s" max:"24h"`
	TalkLimit  time.Duration `config:"talk_limit" min:"5s" max:"10m"`

	Channels  map[string]Channel        `config:"channels"`
	Policies  map[string]routing.Policy `config:"policies"`
	Routes    []routing.Route           `config:"routes"`
	Templates map[string]alert.Template `config:"templates"`
	Schedules map[string]Schedule       `config:"schedules"`
	Feeds     map[string]feed.Settings  `config:"feeds"`
	Areas     []AreaFile                `config:"areas"`
	Alarms    centre.Settings           `config:"alarms"`
	Sirens    siren.Settings            `config:"sirens"`
	Live      map[string]Live           `config:"live"`
	Approval  Approval                  `config:"approval"`
	Retention Retention                 `config:"retention"`
	Console   Console                   `config:"console"`
	Phrases   alert.Phrasebooks         `config:"phrases"`

	// The rest is worked out by Load.
	Router *routing.Router
	Specs  map[string]host.Spec
	// Unstartable names the channels whose plugins could not even be asked.
	Unstartable error
}

// SetDefaults is called by the decoder.
func (c *Config) SetDefaults() {
	c.Listen, c.Store, c.Name, c.LogLevel, c.FaultAfter = "127.0.0.1:8470", "data", "hayagane", "info", 30*time.Second
	c.Alarms.SetDefaults()
	c.Sirens.SetDefaults()
}

// Defaults returns what requests fall back on.
func (c *Config) Defaults() alert.Defaults { return alert.Defaults{Language: c.Language, Zone: c.Zone} }

// Endpoint is where the API is.
type Endpoint struct {
	Listen string `config:"listen"`
	TLS    *TLS   `config:"tls"`
	// PlainHTTP allows an address other than loopback without TLS.
	PlainHTTP bool `config:"plain_http"`
}

// TLS names PEM files.
type TLS struct {
	Cert string `config:"cert,required"`
	Key  string `config:"key,required"`
}

// URL returns where a client on this machine finds the API.
func (e Endpoint) URL() string {
	host, port, _ := net.SplitHostPort(e.Listen) // Checked on loading.
	if address, err := netip.ParseAddr(host); host == "" || err == nil && address.IsUnspecified() {
		host = "127.0.0.1"
	}
	if e.TLS != nil {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

// A Channel is one configured plugin.
type Channel struct {
	host.Program
	dispatch.Limits
	// Nodes, unless it is empty, names the only nodes that may run it.
	Nodes []string `config:"nodes"`
}

// SetDefaults is called by the decoder.
func (c *Channel) SetDefaults() { c.PreemptFrom = 8 }

// Retention says how long what is over is kept; 0 for ever. The least outlasts late receipts.
type Retention struct {
	HistoryDays int `config:"history_days" min:"8" max:"36500"`
	MediaDays   int `config:"media_days" min:"8" max:"36500"`
}

// A Schedule sends an alert again and again.
type Schedule struct {
	calendar.Recurrence
	Alert alert.Request `config:"alert,required"`
}

// An AreaFile is GeoJSON whose features become named areas.
type AreaFile struct {
	File string `config:"file,required"`
	// Name is the property that names a feature.
	Name string `config:"name"`
	// Geocodes maps a CAP geocode scheme to the property that holds its codes.
	Geocodes map[string]string `config:"geocodes"`
}

// SetDefaults is called by the decoder.
func (a *AreaFile) SetDefaults() { a.Name = "name" }

// Approval says which alerts wait for a second person.
type Approval struct {
	AboveRecipients *int `config:"above_recipients" min:"0"`
	FromPriority    *int `config:"from_priority" min:"0" max:"9"`
	// Except names tokens that belong to machines, which cannot wait.
	Except []string `config:"except"`
}

// relativeTo resolves the paths in the file.
func (c *Config) relativeTo(dir string) {
	resolve := func(path *string) {
		if !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
	if !store.IsURL(c.Store) {
		resolve(&c.Store)
	}
	if c.TLS != nil {
		resolve(&c.TLS.Cert)
		resolve(&c.TLS.Key)
	}
	for i := range c.Areas {
		resolve(&c.Areas[i].File)
	}
}

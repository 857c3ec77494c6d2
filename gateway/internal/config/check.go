package config

import (
	"cmp"
	"errors"
	"iter"
	"maps"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/centre"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/pemfile"
	strict "github.com/hayagane/hayagane/sdk/config"
)

const maxChannels = 64

var (
	validName   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)
	validSender = regexp.MustCompile(`^[A-Za-z0-9._@-]{1,100}$`)
)

func (c *Config) checkListen() error {
	_, port, err := net.SplitHostPort(c.Listen)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return strict.Invalid("listen", "%q is not an address; write it like 127.0.0.1:8470", c.Listen)
	}
	return nil
}

func (c *Config) checkStore() error {
	if c.Store == "" || strings.Contains(c.Store, "://") && !store.IsURL(c.Store) {
		return strict.Invalid("store", "must be a folder, or a URL that starts with postgres://")
	}
	return nil
}

func (c *Config) checkTop() error {
	faults := []error{
		cmp.Or(c.checkListen(), c.checkTransport()), c.checkPhrases(), c.checkNodes(),
		checkNames("channels", maps.Keys(c.Channels)), checkNames("schedules", maps.Keys(c.Schedules)), checkNames("feeds", maps.Keys(c.Feeds)),
	}
	if len(c.Channels) == 0 || len(c.Channels) > maxChannels {
		faults = append(faults, strict.Invalid("channels", "needs from 1 to %d channels; `hayagane init` writes an example", maxChannels))
	}
	for name := range c.Channels {
		if slices.Contains(routing.Reserved, strings.ToLower(name)) {
			faults = append(faults, strict.Invalid("channels."+name, "is a word that starts a target; choose another name"))
		}
	}
	if !validSender.MatchString(c.Name) {
		faults = append(faults, strict.Invalid("name", "is our CAP sender, and may have only letters, digits and . _ @ -"))
	}
	if c.Language != "" {
		var err error
		c.Language, err = alert.ReadLanguage(c.Language)
		faults = append(faults, strict.Below(err, "language"))
	}
	return errors.Join(faults...)
}

func checkNames(section string, names iter.Seq[string]) error {
	var faults []error
	for name := range names {
		if !validName.MatchString(name) {
			faults = append(faults, strict.Below(errors.New("is not a usable name; use up to 64 letters, digits, - and _"), section, name))
		}
	}
	return errors.Join(faults...)
}

func (c *Config) checkTransport() error {
	if c.TLS != nil {
		if _, err := pemfile.KeyPair(c.TLS.Cert, c.TLS.Key); err != nil {
			return strict.Invalid("tls", "needs a certificate and its key, in PEM: %v", err)
		}
		return nil
	}
	host, _, _ := net.SplitHostPort(c.Listen) // Checked already.
	if address, _ := netip.ParseAddr(host); !address.IsLoopback() && host != "localhost" && !c.PlainHTTP {
		return strict.Invalid("listen", "would send tokens over the network in clear; add tls, or set plain_http: true behind a proxy that has it")
	}
	return nil
}

func (c *Config) checkPhrases() error {
	var faults []error
	books := alert.Phrasebooks{}
	for key, book := range c.Phrases {
		language, err := alert.ReadLanguage(key)
		if err == nil && book.Reply != "" && !strings.Contains(book.Reply, "{code}") {
			err = strict.Invalid("reply", "must hold {code}, which is what the person sends back")
		}
		if err == nil && book.Drill != "" && strings.TrimSpace(book.Drill) == "" {
			err = strict.Invalid("drill", "is blank, and a drill must be marked")
		}
		faults = append(faults, strict.Below(err, "phrases", key))
		books[strings.ToLower(language)] = book
	}
	c.Phrases = books
	return errors.Join(faults...)
}

// checkRequest tries out what will be asked for later, when nobody is watching.
func (c *Config) checkRequest(request alert.Request) error {
	request, err := request.Resolve(c.Templates)
	if err != nil {
		return err
	}
	_, err = request.Alert(time.Now(), c.Defaults())
	_, areaErr := c.Router.ReadArea(request.Area)
	return errors.Join(err, strict.Below(areaErr, "area"), c.Router.CheckOrder(routing.Order{To: request.To, Policy: request.Policy}))
}

func (c *Config) checkTemplates() error {
	var faults []error
	for name, template := range c.Templates {
		request := alert.Request{TemplateName: name, Variables: map[string]string{}}
		for _, variable := range template.VariableNames() {
			request.Variables[variable] = variable
		}
		faults = append(faults, strict.Below(c.checkRequest(request), "templates", name))
	}
	return errors.Join(faults...)
}

func (c *Config) checkAlarms() error {
	name := c.Alarms.Template
	template, found := c.Templates[name]
	if name != "" && !found {
		return strict.Invalid("alarms.template", "no template is named %q; %s", name, strict.Suggest(name, slices.Collect(maps.Keys(c.Templates))))
	}
	for _, variable := range template.VariableNames() {
		if !slices.Contains(centre.Variables, variable) {
			return strict.Invalid("alarms.template", "an alarm has no {%s}; %s", variable, strict.Suggest(variable, centre.Variables))
		}
	}
	return nil
}

func (c *Config) checkSirens() error {
	if link := c.Sirens.Centre.Link; link != "" {
		if host, port, _ := net.SplitHostPort(link); host == "" || port == "" {
			return strict.Invalid("sirens.centre.link", "is not where units can dial; write it like sirens.example.org:8473")
		}
	}
	return strict.Below(c.Router.CheckOrder(routing.Order{Policy: c.Sirens.Policy}), "sirens")
}

func (c *Config) checkSchedules() error {
	var faults []error
	for name, schedule := range c.Schedules {
		schedule.Zone = cmp.Or(schedule.Zone, c.Zone)
		c.Schedules[name] = schedule
		var err error
		switch {
		case schedule.Zone.IsZero():
			err = errors.New("needs a time_zone, here or at the top of the config")
		case len(schedule.Weeks) > 0 && len(schedule.Days) == 0:
			err = strict.Invalid("weeks", "needs days too, as in the first Monday")
		case schedule.Next(time.Now()).IsZero():
			err = errors.New("never comes round; check its days, dates and months")
		default:
			err = strict.Below(c.checkRequest(schedule.Alert), "alert")
		}
		faults = append(faults, strict.Below(err, "schedules", name))
	}
	return errors.Join(faults...)
}

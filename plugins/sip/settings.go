package sip

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/sip/internal/media"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

const (
	maxTrunks = 16
	// maxText is about six minutes of English.
	maxText = 5000
)

// settings are described in sample.yaml.
type settings struct {
	Listen        listenAddress `config:"listen"`
	PublicAddress netip.Addr    `config:"public_address"`
	RTPPorts      media.Ports   `config:"rtp_ports"`
	CAFile        string        `config:"ca_file"`

	Trunk ua.URI `config:"trunk"`
	account
	Trunks []trunkSettings `config:"trunks"`
	Direct bool            `config:"direct"`

	Lines           int           `config:"lines" min:"1" max:"2000"`
	Prefixes        []string      `config:"prefixes"`
	ResponseTimeout time.Duration `config:"response_timeout" min:"200ms" max:"32s"`
	RingTimeout     time.Duration `config:"ring_timeout" min:"100ms" max:"3m"`
	Repeat          int           `config:"repeat" min:"1" max:"10"`
	KeyWait         time.Duration `config:"key_wait" min:"100ms" max:"1m"`
	Probe           time.Duration `config:"probe" min:"100ms" max:"1h"`

	DTMF      string            `config:"dtmf" oneof:"auto tones events"`
	DigitTime time.Duration     `config:"digit_time" min:"50ms" max:"250ms"`
	Incoming  *incomingSettings `config:"incoming"`

	Language speech.Language      `config:"language"`
	Speech   speech.Settings      `config:"speech"`
	Prompts  map[string]promptSet `config:"prompts"`
}

// An account is how we use one trunk.
type account struct {
	From           string            `config:"from"`
	Username       string            `config:"username"`
	AuthUsername   string            `config:"auth_username"`
	Password       config.Secret     `config:"password"`
	Realm          string            `config:"realm"`
	Register       bool              `config:"register"`
	RegisterExpiry time.Duration     `config:"register_expiry" min:"1s" max:"24h"`
	Proxy          ua.URI            `config:"proxy"`
	SRTP           string            `config:"srtp" oneof:"auto always never"`
	Rewrite        map[string]string `config:"rewrite"`
}

type trunkSettings struct {
	Trunk ua.URI `config:"trunk,required"`
	account
}

type listenAddress struct{ netip.AddrPort }

func (l *listenAddress) UnmarshalText(text []byte) (err error) {
	if l.AddrPort, err = netip.ParseAddrPort(string(text)); err != nil {
		return fmt.Errorf("%q is not an IP address and a port; write it like 0.0.0.0:5070", text)
	}
	return nil
}

func (s *settings) SetDefaults() {
	s.Listen.AddrPort, s.RTPPorts, s.Direct = netip.MustParseAddrPort("127.0.0.1:5070"), media.DefaultPorts, true
	s.DTMF, s.DigitTime = "auto", 70*time.Millisecond
	s.Lines, s.Repeat, s.Language = 8, 3, speech.English
	s.ResponseTimeout, s.RingTimeout, s.KeyWait, s.Probe = 8*time.Second, 45*time.Second, 5*time.Second, 25*time.Second
}

func (s *settings) Capabilities() sdk.Capabilities {
	return sdk.Capabilities{
		Audio: true, Digits: true, Live: true, AddressKinds: []string{sdk.Phone, sdk.SIP}, Highest: sdk.Confirmed,
		Concurrency: s.Lines - s.Incoming.reserved(), MaxText: maxText, Commands: commandHelp, Shared: true,
	}
}

// trunks lists the trunks in the order they are tried, however they were given.
func (s *settings) trunks() []trunkSettings {
	if s.Trunk.Host != "" {
		return []trunkSettings{{s.Trunk, s.account}}
	}
	return s.Trunks
}

// faults collects problems, so that all are reported together.
type faults []error

func (f *faults) add(found bool, key, format string, args ...any) {
	if found {
		*f = append(*f, config.Invalid(key, format, args...))
	}
}

var prefixSyntax = regexp.MustCompile(`^(\+\d*|[\d*]+)$`)

func (s *settings) Validate() error {
	var f faults
	f.add(s.Trunk.Host != "" && len(s.Trunks) > 0, "trunks", "cannot be used with trunk; move that one into the list")
	f.add(len(s.Trunks) > maxTrunks, "trunks", "has %d entries; the limit is %d", len(s.Trunks), maxTrunks)
	f.add(!s.Direct && len(s.trunks()) == 0, "direct", "is off and there is no trunk, so nobody can be called; add a trunk")
	f.add(s.RTPPorts.Calls() < s.Lines, "rtp_ports", "has room for %d calls, but lines is %d; allow two ports a line", s.RTPPorts.Calls(), s.Lines)
	f.add(s.PublicAddress.IsValid() && (s.PublicAddress.Is4() != s.Listen.Addr().Is4() || s.PublicAddress.IsUnspecified()),
		"public_address", "must be the address that peers see, of the same IP version as listen")
	f.add(s.Prefixes != nil && len(s.Prefixes) == 0, "prefixes", "is empty; list what may be dialled, or remove it to allow everything")
	for i, prefix := range s.Prefixes {
		f.add(!prefixSyntax.MatchString(prefix), fmt.Sprint("prefixes.", i), `%q is not the start of a number; write it like "+81" or "2"`, prefix)
	}
	for tag := range s.Prompts {
		f.add(speech.ParseLanguage(tag, "") == "", "prompts."+tag, "is not a language tag; write it like en or pt-BR")
	}
	if s.Trunk.Host != "" {
		s.checkTrunk(&f, "", s.trunks()[0])
	} else {
		s.checkFrom(&f, "", s.From)
		for key, given := range map[string]bool{
			"username": s.Username != "", "auth_username": s.AuthUsername != "", "password": s.Password != "", "realm": s.Realm != "",
			"register": s.Register, "register_expiry": s.RegisterExpiry != 0, "proxy": s.Proxy.Host != "", "rewrite": s.Rewrite != nil,
		} {
			f.add(given, key, "belongs to one trunk; put it beside that trunk's `trunk` key")
		}
	}
	for i, trunk := range s.Trunks {
		s.checkTrunk(&f, fmt.Sprintf("trunks.%d.", i), trunk)
	}
	if s.Incoming != nil {
		s.checkIncoming(&f)
	}
	return errors.Join(f...)
}

func (*settings) checkFrom(f *faults, at, from string) {
	f.add(from != "" && !ua.ValidUser(from), at+"from", `%q cannot be a caller id; write it like "+81355550100", with no spaces`, from)
}

var (
	loginSyntax       = regexp.MustCompile(`^[[:print:]]*$`)
	replacementSyntax = regexp.MustCompile(`^\+?[\d*]{0,16}$`)
)

func (s *settings) checkTrunk(f *faults, at string, t trunkSettings) {
	s.checkFrom(f, at, t.From)
	server := t.Trunk
	if t.Proxy.Host != "" {
		server = t.Proxy
	}
	listen := s.Listen.Addr()
	f.add(listen.IsLoopback() && !server.IsLoopback(), at+"trunk",
		`%s cannot be reached from the loopback address %s; set listen to "0.0.0.0:5070" or to an address of this machine`, server.Host, listen)
	ip, err := netip.ParseAddr(server.Host)
	f.add(err == nil && ip.Is4() != listen.Is4(), at+"trunk", "is not of the same IP version as listen (%s); change one of them", listen)
	f.add(t.Trunk.User != "", at+"trunk", "names a user; leave that out, and set username")
	f.add(t.Trunk.Transport == ua.TLS && server.Transport != ua.TLS, at+"proxy", "must use TLS, as its trunk does; write it like sips:host")
	f.add(t.Username != "" && !ua.ValidUser(t.Username), at+"username", "cannot be part of a SIP address; give such a login as auth_username")
	f.add(len(t.AuthUsername) > 256 || !loginSyntax.MatchString(t.AuthUsername), at+"auth_username", "must be up to 256 printable ASCII characters")
	f.add(t.Username == "" && (t.Register || t.Password != "" && t.AuthUsername == ""), at+"username", "is needed for password and register; give it a value")
	for prefix, replacement := range t.Rewrite {
		f.add(!prefixSyntax.MatchString(prefix) || !replacementSyntax.MatchString(replacement), at+"rewrite."+prefix,
			`must replace the start of a number with digits, like "+81": "0"`)
	}
}

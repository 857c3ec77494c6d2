package alarm

import (
	"errors"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

var (
	accountForm = regexp.MustCompile(`^[[:xdigit:]]{3,16}$`)
	siaCodeForm = regexp.MustCompile(`^[A-Z]{2}$`)
	meaningForm = regexp.MustCompile(`^[136]\d{3}$`)
)

// settings are described in sample.yaml.
type settings struct {
	Listen         string                     `config:"listen"`
	Accounts       map[string]accountSettings `config:"accounts"`
	Codes          map[string]string          `config:"codes"`
	MaxConnections int                        `config:"max_connections" min:"1" max:"50000"`
}

type accountSettings struct {
	Key         config.Secret `config:"key"`
	PreviousKey config.Secret `config:"previous_key"`
	Heartbeat   time.Duration `config:"heartbeat" min:"1s" max:"1080h"`
}

func (s *settings) SetDefaults() { s.Listen, s.MaxConnections = "127.0.0.1:8409", 1000 }

func (s *settings) Validate() error {
	var faults []error
	if _, err := netip.ParseAddrPort(s.Listen); err != nil {
		faults = append(faults, config.Invalid("listen", "%q is not an IP address and a port; write it like 0.0.0.0:8409", s.Listen))
	}
	names := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(s.Accounts)) {
		if !accountForm.MatchString(name) {
			faults = append(faults, config.Invalid("accounts."+name, "is not an account number; give 3 to 16 hex digits"))
		} else if other, taken := names[accountID(name)]; taken {
			faults = append(faults, config.Invalid("accounts."+name, "is the same account as %s; remove one", other))
		}
		names[accountID(name)] = name
	}
	for _, code := range slices.Sorted(maps.Keys(s.Codes)) {
		if !siaCodeForm.MatchString(code) || !meaningForm.MatchString(s.Codes[code]) {
			faults = append(faults, config.Invalid("codes."+code, "needs two capitals, then a Contact ID qualifier and event; write it like BA: 1130"))
		}
	}
	return errors.Join(faults...)
}

func (s *settings) Capabilities() sdk.Capabilities {
	return sdk.Capabilities{AddressKinds: []string{addressKind}, Shared: true}
}

// noKey is the previous key of a panel that is yet to be set to encrypt.
const noKey = "none"

func (a *accountSettings) Validate() error {
	if _, err := dc09.Keys(string(a.Key)); err != nil && a.Key != "" {
		return config.Invalid("key", "%v", err)
	}
	switch _, err := dc09.Keys(string(a.PreviousKey)); {
	case a.PreviousKey == "":
	case a.Key == "":
		return config.Invalid("previous_key", "needs the new key beside it; set key")
	case err != nil && a.PreviousKey != noKey:
		return config.Invalid("previous_key", "%v", err)
	}
	return nil
}

package smpp

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

// settings are described in sample.yaml.
type settings struct {
	Addresses    []string      `config:"address,required"`
	SystemID     string        `config:"system_id,required"`
	Password     config.Secret `config:"password"`
	SystemType   string        `config:"system_type"`
	ServiceType  string        `config:"service_type"`
	From         sender        `config:"from,required"`
	FromTON      *int          `config:"from_ton" min:"0" max:"6"`
	FromNPI      *int          `config:"from_npi" min:"0" max:"18"`
	Bind         string        `config:"bind" oneof:"transceiver paired transmitter"`
	Connections  int           `config:"connections" min:"1" max:"16"`
	Window       int           `config:"window" min:"1" max:"500"`
	TLS          bool          `config:"tls"`
	CAFile       string        `config:"ca_file"`
	CertFile     string        `config:"cert_file"`
	KeyFile      string        `config:"key_file"`
	LongMessages string        `config:"long_messages" oneof:"udh payload"`
	MaxLength    int           `config:"max_length" min:"70" max:"8000"`
	Validity     string        `config:"validity" oneof:"absolute relative none"`
	Receipts     bool          `config:"receipts"`
	ReceiptIDs   conversion    `config:"receipt_ids" oneof:"auto same hex-to-decimal decimal-to-hex"`
	EnquireLink  time.Duration `config:"enquire_link" min:"1s" max:"10m"`
	Timeout      time.Duration `config:"timeout" min:"1s" max:"5m"`
	PartsTimeout time.Duration `config:"parts_timeout" min:"1s" max:"24h"`
}

func (s *settings) SetDefaults() {
	*s = settings{
		Bind:         "transceiver",
		Connections:  1,
		Window:       10,
		LongMessages: "udh",
		MaxLength:    1000,
		Validity:     "absolute",
		Receipts:     true,
		ReceiptIDs:   unknown,
		EnquireLink:  20 * time.Second,
		Timeout:      30 * time.Second,
		PartsTimeout: 3 * time.Minute,
	}
}

const maxAddresses = 16

// Carriers issue longer logins than the standard allows, so those are taken.
var isField = regexp.MustCompile(`^[ -~]{0,64}$`).MatchString

func (s *settings) Validate() error {
	var problems []error
	if len(s.Addresses) == 0 || len(s.Addresses) > maxAddresses {
		problems = append(problems, config.Invalid("address", "must be one HOST:PORT, or a list of up to %d", maxAddresses))
	}
	for _, address := range s.Addresses {
		host, port, _ := net.SplitHostPort(address)
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" || strings.ContainsAny(host, "/@ ") {
			problems = append(problems, config.Invalid("address", "is not HOST:PORT; write it like \"smpp.example.net:2775\""))
		}
	}
	for _, field := range [][2]string{{"system_id", s.SystemID}, {"password", string(s.Password)}, {"system_type", s.SystemType}, {"service_type", s.ServiceType}} {
		if !isField(field[1]) {
			problems = append(problems, config.Invalid(field[0], "must be at most 64 printable ASCII characters"))
		}
	}
	if !s.TLS && s.CAFile+s.CertFile+s.KeyFile != "" {
		problems = append(problems, config.Invalid("tls", "must be true for ca_file, cert_file or key_file to be used"))
	}
	if (s.CertFile == "") != (s.KeyFile == "") {
		problems = append(problems, config.Invalid("cert_file", "and key_file go together; give both or neither"))
	}
	return errors.Join(problems...)
}

func (s *settings) Capabilities() sdk.Capabilities {
	highest := sdk.Sent
	if s.wantsReceipts() {
		highest = sdk.Delivered
	}
	return sdk.Capabilities{
		AddressKinds: []string{sdk.Phone},
		Highest:      highest,
		Shared:       true,
		Concurrency:  s.Connections * s.Window,
		LateReceipts: s.wantsReceipts(),
		Replies:      s.receives() && s.source().TON != pdu.Alphanumeric, // Nobody can answer a name.
		MaxText:      s.MaxLength,
		SMS:          true,
	}
}

func (s *settings) receives() bool { return s.Bind != "transmitter" }

func (s *settings) wantsReceipts() bool { return s.Receipts && s.receives() }

// binds are what each of the connections consists of.
func (s *settings) binds() []pdu.Command {
	switch s.Bind {
	case "paired":
		return []pdu.Command{pdu.BindTransmitter, pdu.BindReceiver}
	case "transmitter":
		return []pdu.Command{pdu.BindTransmitter}
	default:
		return []pdu.Command{pdu.BindTransceiver}
	}
}

func (s *settings) source() pdu.Address {
	source := pdu.Address(s.From)
	if s.FromTON != nil {
		source.TON = byte(*s.FromTON)
	}
	if s.FromNPI != nil {
		source.NPI = byte(*s.FromNPI)
	}
	return source
}

// A sender is what recipients see a message as coming from.
type sender pdu.Address

var (
	isName   = regexp.MustCompile(`^[0-9A-Za-z .&-]{1,11}$`).MatchString
	isLetter = regexp.MustCompile(`[A-Za-z]`).MatchString
	// dress is what people write between the digits of a number.
	dress = strings.NewReplacer(" ", "", "-", "", "(", "", ")", "", ".", "")
)

func (s *sender) UnmarshalText(text []byte) error {
	if number, ok := readNumber(dress.Replace(string(text))); ok {
		*s = sender(number)
	} else if name := string(text); isName(name) && isLetter(name) {
		*s = sender{TON: pdu.Alphanumeric, Value: name}
	} else {
		return fmt.Errorf("%.40q cannot be a sender; give a number, or a name of up to 11 ASCII letters and digits", text)
	}
	return nil
}

// readNumber leaves it to the SMSC to say what a number without a + means.
func readNumber(written string) (pdu.Address, bool) {
	const maxDigits = 20
	digits, international := strings.CutPrefix(written, "+")
	number := pdu.Address{NPI: pdu.ISDN, Value: digits}
	if international {
		number.TON = pdu.International
	}
	return number, digits != "" && len(digits) <= maxDigits && strings.Trim(digits, "0123456789") == ""
}

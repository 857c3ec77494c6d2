package district

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/district/internal/bearer"
	"github.com/hayagane/hayagane/plugins/district/internal/protocol"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	leadTime = 31 * 24 * time.Hour
	maxText  = 5000

	ipRate = 1_000_000
	// serialPartSize keeps a frame short enough to have a fair chance on a radio.
	serialPartSize = 224
)

// settings are described in sample.yaml.
type settings struct {
	Downlink *bearer.Downlink `config:"downlink"`
	Radio    *air.Settings    `config:"radio"`
	Speech   speech.Settings  `config:"speech"`

	BitsPerSecond int    `config:"bits_per_second" min:"100" max:"1000000000"`
	PartSize      int    `config:"part_size" min:"64" max:"1408"`
	Spare         int    `config:"spare" min:"0" max:"100"`
	DirectSpare   int    `config:"direct_spare" min:"0" max:"100"`
	Coding        string `config:"coding" oneof:"mulaw pcm"`
	SpeakAt       string `config:"speak_at" oneof:"centre stations"`
	Spool         string `config:"spool"`

	Listen  netip.AddrPort `config:"listen"`
	Address netip.AddrPort `config:"address"`

	Turns    string        `config:"turns" oneof:"in-order by-slot"`
	Slot     time.Duration `config:"slot" min:"100ms" max:"1h"`
	Patience time.Duration `config:"patience" min:"50ms" max:"1m"`
	Sweep    time.Duration `config:"sweep" min:"1s" max:"24h"`
	VerifyBy time.Duration `config:"verify_by" min:"0s" max:"744h"`
	Grace    time.Duration `config:"grace" min:"1s" max:"24h"`
}

func (s *settings) SetDefaults() {
	s.Speech.SetDefaults()
	s.Spare, s.DirectSpare, s.Coding, s.SpeakAt, s.Spool = 3, 25, "mulaw", "centre", "district-spool"
	s.Listen = netip.MustParseAddrPort("127.0.0.1:8474")
	s.Turns, s.Slot, s.Patience, s.Sweep = "in-order", 10*time.Second, time.Second, time.Minute
	s.VerifyBy, s.Grace = time.Hour, 5*time.Minute
}

func (s *settings) Validate() error {
	switch address := s.address(); {
	case (s.Downlink == nil) == (s.Radio == nil):
		return errors.New("needs either downlink, to send to stations, or radio, to air on a transmitter here")
	case s.PartSize%len(wire.Hash{}) != 0:
		return config.Invalid("part_size", "must be a multiple of %d, such as %d", len(wire.Hash{}), serialPartSize)
	case s.Spool == "":
		return config.Invalid("spool", "is empty; name a folder")
	case !s.Listen.IsValid():
		return config.Invalid("listen", "is not an address and a port; write it like 10.0.0.1:8474")
	case address.Addr().IsUnspecified() || address.Addr().IsMulticast() || address.Port() == 0:
		return config.Invalid("address", "must say where stations can call the gateway, since %s does not; write it like 10.0.0.1:8474", address)
	}
	return nil
}

func (s *settings) address() netip.AddrPort { return cmp.Or(s.Address, s.Listen) }

func (s *settings) Capabilities() sdk.Capabilities {
	if s.Radio != nil {
		return air.Capabilities()
	}
	// The kind of address keeps the gateway from trying a station's phone number here.
	return sdk.Capabilities{
		Audio: true, AddressKinds: []string{"station"}, Highest: sdk.Confirmed, Concurrency: 10 * wire.MaxStations, MaxText: maxText,
		LateReceipts: true, Withdraws: true, LeadTime: leadTime, Commands: commandHelp,
	}
}

func (s *settings) centreConfig() protocol.CentreConfig {
	rate, partSize := ipRate, wire.MaxPartSize
	if s.Downlink.IsSerial() {
		rate, partSize = s.Downlink.Baud*8/10, serialPartSize // Each byte has a start bit and a stop bit.
	}
	return protocol.CentreConfig{
		FirstSecret: envelope.NewKey().Reveal(), Address: s.address(), BySlot: s.Turns == "by-slot",
		Slot: s.Slot.Truncate(time.Millisecond), Patience: s.Patience.Truncate(time.Millisecond), Sweep: s.Sweep.Truncate(time.Millisecond),
		BitsPerSecond: cmp.Or(s.BitsPerSecond, rate), PartSize: cmp.Or(s.PartSize, partSize),
		Spare: s.Spare, DirectSpare: s.DirectSpare, Grace: s.Grace, VerifyBy: s.VerifyBy,
	}
}

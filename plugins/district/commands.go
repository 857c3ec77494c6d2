package district

import (
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/protocol"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// What the commands answer with, in JSON.
type (
	// Listing is one broadcast.
	Listing = protocol.Listing
	// Row is one station's part in it.
	Row = protocol.Row
	// Table is the stations in order of priority.
	Table = protocol.TableView
	// Station is a row of it.
	Station = protocol.StationView
)

// An Enrolment is what a station's config needs from the centre. None of it is secret.
type Enrolment struct {
	CentreKey string `json:"centre_key"`
	Table     string `json:"table"`
	// Group is set for IP multicast, and Baud for a serial data radio.
	Group netip.AddrPort `json:"group,omitzero"`
	Baud  int            `json:"baud,omitempty"`
}

// PublicKey is what the command enrol takes for a station with this secret.
func PublicKey(secret string) (string, error) {
	identity, err := wire.ReadIdentity(secret)
	if err != nil {
		return "", err
	}
	return hex.EncodeToString(identity.Public[:]), nil
}

var commandHelp = map[string]string{
	"broadcasts":    "List the broadcasts, or with number=N show one with its stations.",
	"resend":        "Send the whole of broadcast number=N again.",
	"table":         "Show the stations. order=A,B puts some first; send=true announces the table now.",
	"export":        "Give the centre's key and the signed table, to preload.",
	"enrol":         "Add station name=N with key=K, address=IP:PORT and groups=A,B. Without a key, only check.",
	"remove":        "Take station name=N out of the table.",
	"rekey":         "Change the centre's key. Stations follow by themselves.",
	sdk.CommandHear: "Takes stations' reports from the gateway.",
}

func (c *channel) Command(ctx context.Context, name string, arguments map[string]string) (string, error) {
	if name == sdk.CommandHear {
		return "", c.hear(ctx, arguments["address"], arguments["envelope"])
	}
	member, err := memberOf(arguments)
	if err != nil {
		return "", err
	}
	var answer any
	if err := c.do(func(now time.Time) (err error) {
		answer, err = c.obey(now, name, arguments, member)
		return err
	}); err != nil {
		return "", classify(err)
	}
	encoded, err := json.Marshal(answer)
	return string(encoded), err
}

func (c *channel) obey(now time.Time, name string, arguments map[string]string, member wire.Member) (answer any, err error) {
	switch number := arguments["number"]; {
	case name == "broadcasts" && number == "":
		return c.centre.List(now), nil
	case name == "broadcasts":
		return c.centre.Show(now, number)
	case name == "resend":
		parsed, _ := strconv.Atoi(number) // Zero is no broadcast's.
		if err := c.centre.Resend(now, parsed); err != nil {
			return nil, err
		}
		return c.centre.Show(now, strconv.Itoa(parsed))
	case name == "enrol" && arguments["key"] == "":
		return struct{}{}, c.centre.CheckStation(member)
	case name == "enrol":
		err = c.centre.Enrol(now, member)
		return c.enrolment(), err
	case name == "export":
		return c.enrolment(), nil
	case name == "rekey":
		err = c.centre.Rekey(now, envelope.NewKey().Reveal())
	case name == "remove":
		err = c.centre.Remove(now, member.Name)
	case arguments["order"] != "":
		err = c.centre.Reorder(now, commaList(arguments["order"]))
	case arguments["send"] == "true":
		c.centre.SendTable()
	}
	return c.centre.ViewTable(now), err
}

func commaList(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

func memberOf(arguments map[string]string) (wire.Member, error) {
	m := wire.Member{Name: arguments["name"], Groups: commaList(arguments["groups"])}
	if address := arguments["address"]; m.Address.UnmarshalText([]byte(address)) != nil || len(m.Address.Addr().Zone()) > 16 {
		return m, sdk.Permanent("%.70q is not an IP address and a port; write it like 10.0.0.11:8476", address)
	}
	if key := arguments["key"]; key != "" {
		if err := m.Key.UnmarshalText([]byte(key)); err != nil {
			return m, sdk.Permanent("the key %w", err)
		}
	}
	return m, nil
}

func (c *channel) enrolment() Enrolment {
	key := c.centre.Key()
	e := Enrolment{CentreKey: hex.EncodeToString(key[:]), Table: base64.StdEncoding.EncodeToString(c.centre.SignedTable())}
	if c.Downlink.IsSerial() {
		e.Baud = c.Downlink.Baud
	} else {
		e.Group = c.Downlink.Group
	}
	return e
}

func (c *channel) hear(ctx context.Context, station, encoded string) error {
	var e envelope.Envelope
	if err := json.Unmarshal([]byte(encoded), &e); err != nil {
		return sdk.Permanent("the envelope cannot be read: %w", err)
	}
	report, err := wire.ReportIn(e)
	if err != nil {
		return sdk.Permanent("%w", err)
	}
	var use *protocol.LocalUse
	err = c.do(func(now time.Time) (err error) {
		use, err = c.centre.Hear(now, station, report)
		return err
	})
	if use != nil {
		err = c.logUse(ctx, use)
	}
	return classify(err)
}

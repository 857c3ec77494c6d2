package protocol

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

// An Office is all that the centre works with. No method may call the centre back,
// and those that save return once it is on disk.
type Office interface {
	// Send is on the second network.
	Send(to netip.AddrPort, packet []byte)
	SaveBook(book []byte) error
	SaveRecord(number int, record []byte) error
	// File reads a broadcast's parts. RemoveFile deletes them, and RemoveRecord the rest.
	File(number int) io.ReaderAt
	RemoveFile(number int)
	RemoveRecord(number int)
	Log(event string, pairs ...any)
}

// CentreConfig is the operator's choices.
type CentreConfig struct {
	// FirstSecret is taken up by a centre that has saved nothing yet.
	FirstSecret string
	// Address is where stations report on the second network, if anywhere.
	Address               netip.AddrPort
	BySlot                bool
	Slot, Patience, Sweep time.Duration

	BitsPerSecond, PartSize int
	// Spare and DirectSpare are percentages of parity.
	Spare, DirectSpare int
	// Grace is how late an airing may begin. VerifyBy is how long before the start all must be verified.
	Grace, VerifyBy time.Duration
}

// book is what the centre keeps beside its records.
type book struct {
	keyring
	Table      []byte `json:"table"`
	LastID     int    `json:"last_id"`
	LastNumber int    `json:"last_number"`
	// Former has the ids of removed stations, by their names in lower case.
	Former map[string]int `json:"former,omitempty"`
	// Troubles has each station's latest report of that kind.
	Troubles map[int]wire.Report `json:"troubles"`
}

// A Centre is the town office's end.
type Centre struct {
	book
	config   CentreConfig
	office   Office
	table    *wire.Table
	records  map[int]*record
	contacts map[int]contact
	downlink
}

// A contact is what a station's latest packet said of it.
type contact struct {
	heard, clock time.Time
	skew         time.Duration
	table        wire.Revision
}

// sweeps is true of a station that has used the second network, where it then speaks in every sweep.
func (c contact) sweeps() bool { return !c.clock.IsZero() }

func (c *Centre) hasFallenSilent(now time.Time, last contact) bool {
	const lostSweeps = 5
	return last.sweeps() && now.Sub(last.heard) > max(lostSweeps*c.config.Sweep, longestQuiet)
}

// NewCentre takes up what was saved, which is nothing at first.
func NewCentre(now time.Time, config CentreConfig, office Office, savedBook []byte, savedRecords [][]byte) (*Centre, error) {
	c := &Centre{config: config, office: office, table: &wire.Table{}, records: map[int]*record{}, contacts: map[int]contact{}}
	c.Former, c.Troubles = map[string]int{}, map[int]wire.Report{}
	if savedBook == nil {
		c.Secret = config.FirstSecret
		if err := c.open(); err != nil {
			return nil, err
		}
	} else if !c.recallBook(savedBook) {
		return nil, errors.New("the centre's key or table in the gateway's store is damaged; restore the store from a backup")
	}
	for _, saved := range savedRecords {
		c.recall(now, saved)
	}
	t := c.table
	if t.BySlot == config.BySlot && t.Slot == config.Slot && t.Patience == config.Patience && t.Sweep == config.Sweep && t.Centre.Address == config.Address {
		return c, nil
	}
	return c, c.setStations(now, t.Stations)
}

func (c *Centre) recallBook(saved []byte) bool {
	if json.Unmarshal(saved, &c.book) != nil || c.open() != nil {
		return false
	}
	c.table, _ = c.Key().Verify(c.Table).(*wire.Table)
	return c.table != nil
}

func (c *Centre) recall(now time.Time, saved []byte) {
	r, isOutdated := &record{}, false
	if json.Unmarshal(saved, r) == nil {
		if r.Manifest, _ = c.Key().Verify(r.Signed).(*wire.Manifest); r.Manifest == nil {
			r.Manifest, isOutdated = manifestUnder(c.earlierKeys(), r.Signed), true
		}
	}
	if r.Manifest == nil || r.Targets == nil || r.Stations == nil {
		c.office.Log("ignoring a record in the spool that is damaged, or is another centre's")
		return
	}
	c.records[r.Number], c.LastNumber = r, max(c.LastNumber, r.Number)
	r.isSettled, r.isOverdue, r.isAnnounced = !r.isCurrent(now), now.After(r.Latest), r.IsSent
	if isOutdated {
		c.signAgain(now, r)
	}
}

func (c *Centre) inOrder() (all []*record) {
	for _, number := range slices.Sorted(maps.Keys(c.records)) {
		all = append(all, c.records[number])
	}
	return all
}

func (c *Centre) saveBook() error {
	saved, _ := json.Marshal(c.book) // Nothing in it can fail.
	return c.office.SaveBook(saved)
}

func (c *Centre) save(r *record) error {
	saved, _ := json.Marshal(r) // Nothing in it can fail.
	return c.office.SaveRecord(r.Number, saved)
}

// LocalUse is a line for the gateway's log. Once that has it, send Ack to the report's source.
type LocalUse struct {
	Station, ID, Words string
	At                 time.Time
	Ack                []byte
}

// Receive takes a packet from the second network. It answers to the source, since a
// station may be behind a router that hides its address.
func (c *Centre) Receive(now time.Time, packet []byte, source netip.AddrPort) *LocalUse {
	message, from := c.identity.Open(packet, c.table)
	var answer []wire.Message
	switch m := message.(type) {
	case nil:
		c.answerStraggler(packet, source)
	case *wire.Report:
		use, err := c.takeReport(now, from, m)
		if ack := (&wire.Ack{Of: uint64(m.Stamp)}); use != nil {
			use.Ack = c.identity.Seal(ack, wire.CentreID, from)
			return use
		} else if err == nil {
			answer = append(answer, ack)
		}
	case *wire.Catalogue:
		// One that is older than the last is a replay, unless that was from a clock gone wrong.
		if last := c.contacts[from.ID].clock; m.Clock.Before(last) && !last.After(now) {
			return nil
		}
		c.contacts[from.ID] = contact{heard: now, clock: m.Clock, skew: m.Clock.Sub(now), table: m.Table}
		answer = shelve(now, c.table, c.Table, c.records).newerThan(m)
	case *wire.Compare:
		if r := c.records[m.Number]; r != nil {
			answer, source = r.holding(m, r.isLive(now), false), from.Address
		}
	case *wire.Want:
		if r := c.records[m.Number]; r != nil && r.isLive(now) && r.IsFor(from.ID) {
			var lacking []int
			answer, lacking = serve(m, func(part int) []byte { return c.read(r, part) })
			// So much is sent only to the address in the table.
			answer, source = append(answer, &wire.Served{Number: m.Number, Nonce: m.Nonce, Parts: wire.SetOf(lacking...)}), from.Address
		}
	}
	for _, m := range answer {
		if source.IsValid() {
			c.office.Send(source, c.identity.Seal(m, wire.CentreID, from))
		}
	}
	return nil
}

func (c *Centre) checker(r *record) *parts.Checker {
	if r.checker == nil {
		r.checker = parts.NewChecker(parts.TreeOf(r.Manifest), c.office.File(r.Number))
	}
	return r.checker
}

// read returns nil for a part that the spool no longer has right.
func (c *Centre) read(r *record, part int) []byte {
	data := make([]byte, r.PartSize)
	if part >= c.checker(r).Count() {
		return nil
	}
	if err := c.checker(r).Read(part, data); err != nil {
		c.office.Log("the spool cannot give a part; replace the broadcast", "number", r.Number, "cause", err)
		return nil
	}
	return data
}

// Hear takes a report that came by another channel, and that the gateway has found authentic.
func (c *Centre) Hear(now time.Time, station string, report *wire.Report) (*LocalUse, error) {
	from := c.station(station)
	if from == nil {
		return nil, noSuchStation(station)
	}
	return c.takeReport(now, from, report)
}

func (c *Centre) takeReport(now time.Time, from *wire.Member, m *wire.Report) (*LocalUse, error) {
	last := c.contacts[from.ID]
	last.heard = now
	c.contacts[from.ID] = last
	switch r := c.records[m.Number]; {
	case m.News == wire.Local:
		return &LocalUse{Station: from.Name, ID: fmt.Sprint(from.ID, "-", uint64(m.Stamp)), Words: m.Detail, At: m.Stamp.Time()}, nil
	case m.News == wire.Trouble:
		if m.Stamp < c.Troubles[from.ID].Stamp {
			return nil, nil
		}
		c.Troubles[from.ID] = *m
		return nil, c.saveBook()
	case r == nil || !r.To.Has(from.ID):
		return nil, nil
	case m.News == wire.Plea:
		c.takePlea(now, r, from.ID, m)
		return nil, nil
	default:
		r.note(from.ID, m)
		return nil, c.save(r)
	}
}

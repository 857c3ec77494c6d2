package protocol

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// mostStrays is how many shards are kept for a manifest that has yet to be heard.
const mostStrays = 512

// A Site is all that a station works with. No method may call the station back.
type Site interface {
	// Send is on the second network.
	Send(to netip.AddrPort, packet []byte)
	// Text sends a report by any other channel, and says whether one could take it.
	Text(report wire.Report) bool
	// Save returns once the station's memory is on disk.
	Save(memory []byte) error
	// File opens a broadcast's parts, and Remove deletes them.
	File(m *wire.Manifest) parts.File
	Remove(number int)
	// Air queues a broadcast for its start; the end is told to [Station.Played],
	// [Station.Missed] or [Station.Unreadable].
	Air(m *wire.Manifest, file parts.File)
	Unair(number int)
	Log(event string, pairs ...any)
}

// StationConfig is what a station is told at enrolment.
type StationConfig struct {
	Identity *wire.Identity
	// Centre is its key then, and yields to those that it hands over to.
	Centre wire.SigningKey
	// Table is signed, and yields to any later one.
	Table []byte
	// TextAfter is how long a report waits for the second network before it also goes as a text.
	TextAfter time.Duration
}

// memory is what a station keeps across a restart.
type memory struct {
	// Keys are those that the centre has had. Only the last is obeyed.
	Keys       []wire.SigningKey  `json:"keys"`
	Table      []byte             `json:"table"`
	Broadcasts map[int]*broadcast `json:"broadcasts"`
	Outbox     []*outgoing        `json:"outbox"`
	Stamp      envelope.Stamp     `json:"stamp"`
	// Trouble is what the centre was last told.
	Trouble string `json:"trouble"`
}

// A Station is one district's.
type Station struct {
	memory
	config StationConfig
	site   Site
	table  *wire.Table
	// id is -1 once the station has been taken out of the table, and enrolledAs what it was at first.
	id, enrolledAs int
	now            time.Time
	nonce          uint64

	// Each link has its own, so that noise on the downlink cannot spoil a neighbour's word.
	fromAbove, fromBeside wire.Assembler
	strays                []*wire.Shard
	// heardData is when the downlink last carried content, of any broadcast.
	heardData time.Time
	sweep     sweep
	// silent has the neighbours that were skipped, and have not been heard since.
	silent map[int]bool

	isDirty   bool
	saveFault error
	saveAgain time.Time
	// equipment is what the site says is wrong.
	equipment string
}

// ReadTable checks a station's preloaded table, and returns its entry there.
func (c StationConfig) ReadTable() (*wire.Table, *wire.Member, error) {
	table, _ := c.Centre.Follow(c.Table)
	if table == nil {
		return nil, nil, errors.New("is not a table that centre_key signed; `hayagane district table --export` at the centre prints one")
	}
	self := table.Find(func(m wire.Member) bool { return m.Key == c.Identity.Public })
	if self == nil {
		return nil, nil, errors.New("has no station with this key; enrol the station again")
	}
	return table, self, nil
}

// NewStation takes up the first of some saved memories that is sound, and queues what is to be aired.
func NewStation(now time.Time, config StationConfig, site Site, saved ...[]byte) (*Station, error) {
	_, self, err := config.ReadTable()
	if err != nil {
		return nil, err
	}
	s := &Station{config: config, site: site, table: &wire.Table{}, enrolledAs: self.ID, now: now, nonce: uint64(now.UnixNano()), heardData: now, silent: map[int]bool{}}
	if !slices.ContainsFunc(saved, s.recall) {
		s.memory = memory{Keys: []wire.SigningKey{config.Centre}, Broadcasts: map[int]*broadcast{}}
		if len(saved) > 0 {
			site.Log("the saved state is damaged or another centre's; learning the broadcasts anew")
		}
	}
	s.takeTable(s.Table)
	s.takeTable(config.Table)
	for _, b := range s.inOrder() {
		s.review(b)
	}
	s.finish()
	return s, nil
}

func (s *Station) recall(saved []byte) bool {
	s.memory = memory{}
	if json.Unmarshal(saved, &s.memory) != nil || s.Broadcasts == nil || slices.Contains(s.Outbox, nil) {
		return false
	}
	if !slices.Contains(s.Keys, s.config.Centre) || s.centreKey().Verify(s.Table) == nil {
		return false
	}
	for number, b := range s.Broadcasts {
		if b == nil {
			return false
		}
		if b.Manifest = manifestUnder(s.Keys, b.Signed); b.Manifest == nil || b.Number != number {
			return false
		}
	}
	return true
}

func (s *Station) centreKey() wire.SigningKey { return s.Keys[len(s.Keys)-1] }

func (s *Station) inOrder() (all []*broadcast) {
	for _, number := range slices.Sorted(maps.Keys(s.Broadcasts)) {
		all = append(all, s.Broadcasts[number])
	}
	return all
}

// Hear takes a packet from the downlink.
func (s *Station) Hear(now time.Time, packet []byte) {
	s.now = now
	defer s.finish()
	switch m := wire.Decode(packet).(type) {
	case *wire.Fragment:
		s.learn(s.fromAbove.Put(m))
	case *wire.Shard:
		s.heardData = now
		s.takeShard(m)
	case *wire.Part:
		if b := s.Broadcasts[m.Number]; b != nil && b.isMending() {
			s.stored(b, b.copy.Put(m.Index, m.Data))
		}
	}
}

func (s *Station) takeShard(m *wire.Shard) {
	switch b := s.Broadcasts[m.Number]; {
	case b == nil:
		m.Packet = bytes.Clone(m.Packet)
		s.strays = append(s.strays[max(len(s.strays)+1-mostStrays, 0):], m)
	case b.isMending():
		s.stored(b, b.copy.PutShard(m.Stripe, m.Packet))
	}
}

// Receive takes a packet from the second network.
func (s *Station) Receive(now time.Time, packet []byte) {
	s.now = now
	defer s.finish()
	message, from := s.config.Identity.Open(packet, s.table)
	if from != nil {
		delete(s.silent, from.ID)
	}
	switch m := message.(type) {
	case *wire.Fragment:
		s.learn(s.fromBeside.Put(m))
	case *wire.Catalogue:
		s.takeCatalogue(from.ID, m)
	case *wire.Compare:
		s.answerCompare(from.ID, m)
	case *wire.Holding:
		s.takeHolding(from.ID, m)
	case *wire.Want:
		s.answerWant(from.ID, m)
	case *wire.Part:
		s.takePart(from.ID, m)
	case *wire.Served:
		s.takeServed(from.ID, m)
	case *wire.Confirmed:
		s.takeConfirmed(from.ID, m)
	case *wire.Ack:
		if from.ID == wire.CentreID {
			s.Acknowledged(now, envelope.Stamp(m.Of))
		} else {
			s.takeAck(from.ID, m)
		}
	}
}

// Tick does what has fallen due. Call it several times in each patience.
func (s *Station) Tick(now time.Time) {
	s.now = now
	for _, b := range s.inOrder() {
		s.tend(b)
	}
	s.tendSweep()
	s.tendTrouble()
	s.finish()
	s.tendOutbox()
}

// finish ends every call from outside. A disk that fails stops nothing else.
func (s *Station) finish() {
	if !s.isDirty || s.saveFault != nil && s.now.Before(s.saveAgain) {
		return
	}
	saved, _ := json.Marshal(s.memory) // Nothing in it can fail.
	s.saveFault, s.saveAgain = s.site.Save(saved), s.now.Add(diskRetry)
	s.isDirty = s.saveFault != nil
}

// send answers only to the address in the table, so a replayed packet cannot aim it elsewhere.
func (s *Station) send(id int, messages ...wire.Message) {
	if to := s.table.Member(id); to != nil && to.Address.IsValid() && s.id > 0 {
		for _, m := range messages {
			s.site.Send(to.Address, s.config.Identity.Seal(m, s.id, to))
		}
	}
}

// learn takes a document from anyone, or nil.
func (s *Station) learn(signed []byte) {
	// Most are repeats, which are not worth a check of their signature.
	if signed == nil || bytes.Equal(signed, s.Table) {
		return
	}
	for _, b := range s.Broadcasts {
		if bytes.Equal(signed, b.Signed) {
			return
		}
	}
	if s.takeTable(signed) {
		s.site.Log("a new table is in force", "stations", len(s.table.Stations), "listed", s.id > 0)
		for _, b := range s.inOrder() {
			s.review(b)
		}
	} else if m, isManifest := s.centreKey().Verify(signed).(*wire.Manifest); isManifest {
		s.takeManifest(notice{m, signed})
	}
}

// takeTable reports whether a document is a table that is later, or under a later key.
func (s *Station) takeTable(signed []byte) bool {
	table, key := s.centreKey().Follow(signed)
	switch {
	case table == nil:
		return false
	case key != s.centreKey():
		s.Keys = append(s.Keys, key)
		s.site.Log("the centre has changed its key")
	case table.Revision <= s.table.Revision:
		return false
	}
	s.table, s.Table, s.id, s.isDirty, s.sweep = table, signed, -1, true, sweep{}
	// One whose own key has been changed goes on airing, which needs no secret.
	own := table.Find(func(m wire.Member) bool { return m.Key == s.config.Identity.Public })
	if self := cmp.Or(own, table.Member(s.enrolledAs)); self != nil {
		s.id = self.ID
	}
	return true
}

func (s *Station) takeManifest(n notice) {
	b := s.Broadcasts[n.Number]
	if b != nil && n.Revision <= b.Revision || !n.isCurrent(s.now) {
		return
	}
	if b != nil && (b.Root != n.Root || !b.Start.Equal(n.Start)) { // A centre that lost its records has used the number again.
		s.release(b)
		b = nil
	}
	if b == nil {
		b = &broadcast{}
		s.Broadcasts[n.Number] = b
	}
	b.notice, s.isDirty = n, true
	s.review(b)
	s.strays = slices.DeleteFunc(s.strays, func(m *wire.Shard) bool {
		if m.Number == n.Number {
			s.takeShard(m)
		}
		return m.Number == n.Number
	})
}

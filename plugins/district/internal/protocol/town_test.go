package protocol

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	step = 20 * time.Millisecond
	day  = 24 * time.Hour
)

// A town is a centre and its stations, on links that lose what the test says and a seeded share of the rest.
type town struct {
	*testing.T
	random *rand.Rand
	now    time.Time
	config CentreConfig
	centre *Centre
	sites  []*site

	book    []byte
	records map[int][]byte
	spool   map[int][]byte
	uses    []string
	// priority is that of what is issued next, if set.
	priority int

	isSpoolFull, isStoreAway, isDownlinkDown bool
	downlinkLoss, networkLoss                float64
	isLost                                   func(s *site, m wire.Message) bool
	inFlight                                 []flight
	credit                                   int
	// downlink and network have all that was sent.
	downlink      []wire.Message
	downlinkBytes int
	network       []flight
}

type flight struct {
	at       time.Time
	from, to netip.AddrPort
	packet   []byte
	wire.Message
}

func addressOf(id int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(1000+id))
}

func idOf(address netip.AddrPort) int { return int(address.Port()) - 1000 }

func secret(id int) string { return fmt.Sprintf("%064x", id+1) }

func identity(id int) *wire.Identity {
	made, _ := wire.ReadIdentity(secret(id))
	return made
}

// newTown has stations s1, s2 and so on, in that order of priority.
func newTown(t *testing.T, seed uint64, stations int, changes ...func(*CentreConfig)) *town {
	w := &town{
		T: t, random: rand.New(rand.NewPCG(seed, 7)), now: time.Date(2026, 12, 18, 9, 0, 0, 0, time.UTC),
		records: map[int][]byte{}, spool: map[int][]byte{}, isLost: func(*site, wire.Message) bool { return false },
		config: CentreConfig{
			FirstSecret: secret(0), Address: addressOf(0), Slot: 10 * time.Second, Patience: time.Second, Sweep: time.Minute,
			BitsPerSecond: 1_000_000, PartSize: 256, Grace: 5 * time.Minute, VerifyBy: time.Hour,
		},
	}
	for _, change := range changes {
		change(&w.config)
	}
	w.startCentre()
	for id := 1; id <= stations; id++ {
		s := &site{town: w, id: id, name: fmt.Sprint("s", id), files: map[int]*memoryFile{}}
		w.ok(w.centre.Enrol(w.now, wire.Member{Name: s.name, Key: identity(id).Public, Address: addressOf(id)}))
		w.sites = append(w.sites, s)
	}
	for _, s := range w.sites {
		s.table = w.centre.SignedTable()
		s.start()
	}
	w.run(2 * time.Second)
	w.network, w.downlink, w.downlinkBytes = nil, nil, 0
	return w
}

func bySlot(c *CentreConfig) { c.BySlot = true }

func (w *town) ok(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *town) equal(what string, got, want any) {
	w.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		w.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func (w *town) s(id int) *site { return w.sites[id-1] }

func (w *town) startCentre() {
	var err error
	w.centre, err = NewCentre(w.now, w.config, office{w}, w.book, slices.Collect(maps.Values(w.records)))
	w.ok(err)
}

// issue sends random content to all, or to some addresses. It is direct if in is zero.
func (w *town) issue(size int, in time.Duration, to ...string) (number int, content []byte) {
	content = make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(w.random.Uint32()), byte(len(w.records))}).Read(content)
	number, err := w.centre.NextNumber()
	w.ok(err)
	if to == nil {
		to = []string{Everyone}
	}
	o := Order{Number: number, Alert: fmt.Sprint("alert-", number), Key: fmt.Sprint(number), Addresses: to, Priority: cmp.Or(w.priority, 5), Start: w.now.Add(in)}
	o.Tree, w.spool[number] = parts.Build(content, w.config.PartSize)
	w.ok(w.centre.Issue(w.now, o))
	return number, content
}

func (w *town) cancel(number int) { w.ok(w.centre.Withdraw(w.now, fmt.Sprint("alert-", number), "")) }

func (w *town) run(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.advance(step)
	}
}

// coast passes a long time in strides, which get short whenever anyone is waiting for an answer.
func (w *town) coast(until time.Time) {
	for w.now.Before(until) {
		stride := min(max((until.Sub(w.now)-2*time.Second)/20, step), 20*time.Minute)
		if len(w.inFlight) > 0 {
			stride = step
		}
		w.advance(stride)
	}
}

func (w *town) advance(d time.Duration) {
	w.now = w.now.Add(d)
	w.transmit()
	arriving := w.inFlight
	w.inFlight = nil
	for _, f := range arriving {
		if id := idOf(f.to); id == wire.CentreID && w.centre != nil {
			if use := w.centre.Receive(w.now, f.packet, f.from); use != nil {
				w.uses = append(w.uses, use.Station+": "+use.Words)
				w.send(f.to, f.from, use.Ack)
			}
		} else if id > 0 && w.s(id).Station != nil {
			w.s(id).Receive(w.now, f.packet)
		}
	}
	for _, s := range w.sites {
		s.tick()
	}
}

func (w *town) transmit() {
	const ipOverhead = 42
	if w.centre != nil {
		w.centre.Bypass(w.now, w.isDownlinkDown)
	}
	if w.isDownlinkDown {
		return
	}
	for w.credit = min(w.credit, 0) + w.config.BitsPerSecond/8/int(time.Second/step); w.credit > 0 && w.centre != nil; {
		packet := w.centre.Next(w.now)
		if packet == nil {
			return
		}
		m := wire.Decode(packet)
		w.downlink, w.downlinkBytes, w.credit = append(w.downlink, m), w.downlinkBytes+len(packet)+ipOverhead, w.credit-len(packet)-ipOverhead
		for _, s := range w.sites {
			if s.Station != nil && !s.isDeaf && w.random.Float64() >= w.downlinkLoss && !w.isLost(s, m) {
				s.Hear(w.now, packet)
			}
		}
	}
}

func (w *town) send(from, to netip.AddrPort, packet []byte) {
	const seal = 18
	f := flight{w.now, from, to, packet, wire.Decode(packet[:len(packet)-seal])}
	if len(packet) > wire.MaxPacket || f.Message == nil {
		w.Fatalf("a packet of %d bytes cannot be read", len(packet))
	}
	isCut := func(address netip.AddrPort) bool { return idOf(address) > 0 && w.s(idOf(address)).isCutOff }
	if w.network = append(w.network, f); !isCut(from) && !isCut(to) && w.random.Float64() >= w.networkLoss {
		w.inFlight = append(w.inFlight, f)
	}
}

// trace lists the second network's packets of one type, such as "1>2".
func trace[M wire.Message](w *town) (hops []string) {
	for _, f := range w.network {
		if _, is := f.Message.(M); is {
			hops = append(hops, fmt.Sprint(idOf(f.from), ">", idOf(f.to)))
		}
	}
	return hops
}

func (w *town) pleas() (from []int) {
	for _, f := range w.network {
		if r, is := f.Message.(*wire.Report); is && r.News == wire.Plea {
			from = append(from, idOf(f.from))
		}
	}
	return from
}

func (w *town) resent() (resent []int) {
	for _, m := range w.downlink {
		if part, is := m.(*wire.Part); is {
			resent = append(resent, part.Index)
		}
	}
	return resent
}

// partOf is the part that a packet of the first sending carries, or -1.
func partOf(m wire.Message) int {
	if shard, is := m.(*wire.Shard); is {
		return shard.Stripe*parts.StripeParts + parts.ShardOf(shard.Packet)
	}
	return -1
}

func (w *town) listing(number int) Listing {
	l, err := w.centre.Show(w.now, fmt.Sprint(number))
	w.ok(err)
	return l
}

func (w *town) states(number int) string {
	var states []string
	for _, row := range w.listing(number).Stations {
		states = append(states, row.State)
	}
	return strings.Join(states, ", ")
}

func (w *town) faulty() (stations []string) {
	for name, fault := range w.centre.Faults(w.now) {
		if fault != "" {
			stations = append(stations, name)
		}
	}
	return slices.Sorted(slices.Values(stations))
}

// expectAired checks that these stations aired the content once, at its time, and that no other did.
func (w *town) expectAired(number int, content []byte, start time.Time, ids ...int) {
	w.Helper()
	for _, s := range w.sites {
		aired := slices.DeleteFunc(slices.Clone(s.aired), func(a airing) bool { return a.number != number })
		switch {
		case !slices.Contains(ids, s.id):
			w.equal(s.name+"'s airings", len(aired), 0)
		case len(aired) != 1 || !bytes.Equal(aired[0].content, content):
			w.Fatalf("%s aired it %d times, or wrongly; the centre has: %+v", s.name, len(aired), w.listing(number))
		case !start.IsZero() && (aired[0].at.Before(start) || aired[0].at.Sub(start) > step):
			w.Fatalf("%s aired it %v late", s.name, aired[0].at.Sub(start))
		}
	}
}

type office struct{ *town }

func (o office) Send(to netip.AddrPort, packet []byte) { o.send(addressOf(0), to, packet) }
func (o office) File(n int) io.ReaderAt                { return bytes.NewReader(o.spool[n]) }
func (o office) RemoveFile(n int)                      { delete(o.spool, n) }
func (o office) RemoveRecord(n int)                    { delete(o.records, n) }
func (o office) Log(string, ...any)                    {}

func (o office) SaveBook(book []byte) error {
	if o.isStoreAway {
		return syscall.EIO
	}
	o.book = book
	return nil
}

func (o office) SaveRecord(n int, record []byte) error {
	if o.isSpoolFull {
		return syscall.ENOSPC
	}
	o.records[n] = record
	return nil
}

// A site is a station's disk and transmitter. Its Station is nil while it is dead.
type site struct {
	*Station
	town  *town
	id    int
	name  string
	table []byte
	// key and centreKey number the identities in its config. A key of 0 is its id.
	key, centreKey int

	saved                    []byte
	files                    map[int]*memoryFile
	room                     atomic.Int64
	isDeaf, isCutOff, isFull bool
	hasModem                 bool
	texts                    []wire.News
	queue                    map[int]queued
	aired                    []airing
}

type queued struct {
	*wire.Manifest
	file parts.File
}

type airing struct {
	number  int
	at      time.Time
	content []byte
}

func (s *site) start() {
	var saved [][]byte
	if s.queue = map[int]queued{}; s.saved != nil {
		saved = append(saved, s.saved)
	}
	s.room.Store(100_000)
	config := StationConfig{Identity: identity(cmp.Or(s.key, s.id)), Centre: identity(s.centreKey).Signing, Table: s.table, TextAfter: time.Minute}
	var err error
	s.Station, err = NewStation(s.town.now, config, s, saved...)
	s.town.ok(err)
}

func (s *site) kill() { s.Station = nil }

func (s *site) tick() {
	if s.Station == nil {
		return
	}
	now := s.town.now
	for _, number := range slices.Sorted(maps.Keys(s.queue)) {
		if q := s.queue[number]; !now.Before(q.Start) {
			delete(s.queue, number)
			reader, err := parts.Open(parts.TreeOf(q.Manifest), q.file)
			if err != nil {
				s.Unreadable(now, number, err.Error())
				continue
			}
			content, err := io.ReadAll(reader)
			s.town.ok(err)
			s.aired = append(s.aired, airing{number, now, content})
			s.Played(now, number)
		}
	}
	s.Tick(now)
}

func (s *site) damage(number, part int) { s.files[number].bytes[part*s.town.config.PartSize+5] ^= 1 }

func (s *site) Send(to netip.AddrPort, packet []byte) { s.town.send(addressOf(s.id), to, packet) }
func (s *site) Air(m *wire.Manifest, file parts.File) { s.queue[m.Number] = queued{m, file} }
func (s *site) Unair(number int)                      { delete(s.queue, number) }
func (s *site) Remove(number int)                     { delete(s.files, number) }
func (s *site) Log(string, ...any)                    {}

// Text goes through a real envelope, and is acknowledged by the next step.
func (s *site) Text(report wire.Report) bool {
	if !s.hasModem {
		return false
	}
	text, err := report.Envelope(s.id).Seal(envelope.Text, envelope.NewKey())
	s.town.ok(err)
	sealed, _ := envelope.Read(text)
	heard, err := wire.ReportIn(sealed.Envelope)
	s.town.ok(err)
	_, err = s.town.centre.Hear(s.town.now, s.name, heard)
	s.town.ok(err)
	s.texts = append(s.texts, report.News)
	ack := identity(0).Seal(&wire.Ack{Of: uint64(sealed.Acknowledgement().Stamp())}, wire.CentreID, &wire.Member{Key: identity(s.id).Public})
	s.town.inFlight = append(s.town.inFlight, flight{to: addressOf(s.id), packet: ack})
	return true
}

func (s *site) Save(memory []byte) error {
	if s.isFull {
		return syscall.ENOSPC
	}
	s.saved = memory
	return nil
}

func (s *site) File(m *wire.Manifest) parts.File {
	if s.files[m.Number] == nil {
		s.files[m.Number] = &memoryFile{site: s, bytes: make([]byte, parts.TreeOf(m).Count()*m.PartSize)}
	}
	return parts.NewSpill(s.files[m.Number], m.PartSize, &s.room)
}

type memoryFile struct {
	site  *site
	bytes []byte
}

func (f *memoryFile) ReadAt(p []byte, at int64) (int, error) { return copy(p, f.bytes[at:]), nil }
func (f *memoryFile) Sync() error                            { return nil }

func (f *memoryFile) WriteAt(p []byte, at int64) (int, error) {
	if f.site.isFull {
		return 0, syscall.ENOSPC
	}
	return copy(f.bytes[at:], p), nil
}

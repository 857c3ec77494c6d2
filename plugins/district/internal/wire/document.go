package wire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"net/netip"
	"slices"
	"time"
)

// Limits of documents.
const (
	MaxStations = 200
	MaxID       = 9999
	MaxName     = 32
	MaxGroups   = 8
	MaxLabel    = 48
	MaxLanguage = 35
	MaxContent  = 32 << 20
	// A part holds a whole number of hashes.
	MinPartSize = 64
	MaxPartSize = 1408
	maxDocument = 128 << 10
)

// CentreID stands for the centre, among stations' ids.
const CentreID = 0

// A Hash is the first half of a SHA-256.
type Hash [16]byte

// Sum hashes some bytes.
func Sum(b []byte) Hash {
	sum := sha256.Sum256(b)
	return Hash(sum[:len(Hash{})])
}

// A Revision is when a document was signed, in Unix milliseconds. The highest is in force.
type Revision int64

// Next rises even if the clock has been set back.
func (r Revision) Next(now time.Time) Revision { return max(r+1, Revision(now.UnixMilli())) }

// Time is when it was made.
func (r Revision) Time() time.Time { return time.UnixMilli(int64(r)) }

// A Document is a [*Manifest] or a [*Table].
type Document interface {
	documentKind() byte
	code(*coder)
}

// A Format says what a broadcast's content is.
type Format uint8

// Sound is mono, at 8 kHz.
const (
	PCM Format = iota
	MuLaw
	Text
)

// A Manifest is the centre's word on one broadcast.
type Manifest struct {
	Entry
	// To is the destination group, and Off those of it for whom it is cancelled.
	To, Off Set
	Label   string
	// An airing begins at Start, or as soon after as it can, up to Latest.
	Start, Latest time.Time
	Priority      int
	Direct, Drill bool
	// IsSent says that the downlink has carried it all, which begins the checking.
	IsSent   bool
	Format   Format
	Language string
	// Size is the content's. Root is the hash of part 0, on which all others hang.
	Size, PartSize int
	Root           Hash
}

const kindManifest, kindTable = 'M', 'T'

func (*Manifest) documentKind() byte { return kindManifest }

func (m *Manifest) code(c *coder) {
	m.Entry.code(c)
	c.set(&m.To)
	c.set(&m.Off)
	c.text(&m.Label, MaxLabel)
	c.time(&m.Start)
	c.time(&m.Latest)
	number(c, &m.Priority, 9)
	c.flags(&m.Direct, &m.Drill, &m.IsSent)
	number(c, &m.Format, uint64(Text))
	c.text(&m.Language, MaxLanguage)
	number(c, &m.Size, MaxContent)
	number(c, &m.PartSize, MaxPartSize)
	c.fixed(m.Root[:])
	c.require(m.Size > 0 && m.PartSize >= MinPartSize && m.PartSize%len(m.Root) == 0)
}

// Terms is one hash of the group, the reservation, the size and the content.
func (m *Manifest) Terms() Hash {
	var c coder
	m.code(&c)
	return Sum(c.bytes)
}

// IsFor reports whether a station is to air it.
func (m *Manifest) IsFor(id int) bool { return m.To.Has(id) && !m.Off.Has(id) }

// A Table says who the stations are, and how they take turns.
type Table struct {
	Revision Revision
	// BySlot gives each station a time slot. Otherwise each passes the turn to the next.
	BySlot bool
	// Patience is how long an answer may take, and Sweep how often catalogues are compared.
	Slot, Patience, Sweep time.Duration
	Centre                Member
	// Stations are in order of priority.
	Stations []Member
	// Handovers lead to the key that signs it, oldest first.
	Handovers []Handover
}

// A Member is a station or the centre. Without an address it cannot be called on the second network.
type Member struct {
	ID      int
	Name    string
	Key     PublicKey
	Address netip.AddrPort
	Groups  []string
}

func (m *Member) code(c *coder) {
	number(c, &m.ID, MaxID)
	c.text(&m.Name, MaxName)
	c.fixed(m.Key[:])
	c.address(&m.Address)
	list(c, &m.Groups, MaxGroups, func(group *string) { c.text(group, MaxName) })
}

func (*Table) documentKind() byte { return kindTable }

func (t *Table) code(c *coder) {
	number(c, &t.Revision, maxMillis)
	isRekeyed := len(t.Handovers) > 0
	c.flags(&t.BySlot, &isRekeyed)
	c.period(&t.Slot)
	c.period(&t.Patience)
	c.period(&t.Sweep)
	t.Centre.code(c)
	list(c, &t.Stations, MaxStations, func(m *Member) { m.code(c) })
	if isRekeyed {
		list(c, &t.Handovers, MaxHandovers, func(h *Handover) { h.code(c) })
	}
}

// Find returns the first station that a test holds for, or nil.
func (t *Table) Find(is func(Member) bool) *Member {
	if i := slices.IndexFunc(t.Stations, is); i >= 0 {
		return &t.Stations[i]
	}
	return nil
}

// Member returns a station or the centre, or nil.
func (t *Table) Member(id int) *Member {
	if id == CentreID {
		return &t.Centre
	}
	return t.Find(func(m Member) bool { return m.ID == id })
}

const signedAs = "hayagane district document\x00"

// Sign writes a document and its signature.
func (i *Identity) Sign(d Document) []byte {
	c := coder{bytes: []byte{version, d.documentKind()}}
	d.code(&c)
	return append(c.bytes, ed25519.Sign(i.signing, append([]byte(signedAs), c.bytes...))...)
}

// Verify returns nil for anything but a document that the key's owner signed.
func (k SigningKey) Verify(signed []byte) Document {
	end := len(signed) - ed25519.SignatureSize
	if end < 0 || len(signed) > maxDocument || !ed25519.Verify(k[:], append([]byte(signedAs), signed[:end]...), signed[end:]) {
		return nil
	}
	return readDocument(signed[:end])
}

func readDocument(body []byte) (d Document) {
	switch {
	case len(body) < 2 || body[0] != version:
		return nil
	case body[1] == kindManifest:
		d = new(Manifest)
	case body[1] == kindTable:
		d = new(Table)
	default:
		return nil
	}
	c := coder{bytes: body[2:], isReading: true}
	if d.code(&c); !c.isDone() {
		return nil
	}
	return d
}

package concat

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sms"
)

const (
	// gap stands in the text for each run of missing parts.
	gap = "[…]"
	// maxSpread is how far apart the parts of one message may have been sent.
	// Senders reuse a set's name, and two messages must never be spliced.
	maxSpread = time.Hour
)

// A set is some parts of one long message. One that is stored is a single part, or a receipt.
type set struct {
	From    string        `json:"from"`
	To      string        `json:"to,omitempty"`
	Arrival string        `json:"arrival,omitempty"`
	Sent    time.Time     `json:"sent"`
	Total   int           `json:"total"`
	Pieces  map[int]piece `json:"pieces"`
	Touched time.Time     `json:"touched"`
	// HandedOver marks a set that is kept only to know its parts again.
	HandedOver bool `json:"handed_over,omitempty"`

	size int
}

type piece struct {
	ID     string     `json:"id"`
	Coding sms.Coding `json:"coding,omitempty"`
	Body   []byte     `json:"body,omitempty"`
}

// parseSet turns what it cannot read into an overdue set that holds it as data.
func parseSet(value []byte) set {
	var s set
	if err := json.Unmarshal(value, &s); err != nil || s.Total < 1 || s.Total > 255 || len(s.Pieces) == 0 {
		s = set{Total: 2, Pieces: map[int]piece{1: {ID: digest(value), Body: value[:min(len(value), 64<<10)]}}}
	}
	s.size = len(value)
	return s
}

func digest(values ...any) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%#v", values))
	return fmt.Sprintf("%x", sum[:12])
}

// id tells equal texts apart by the service centre's time stamp.
func (p Part) id() string {
	return digest(p.From, p.Sent.Unix(), p.Set, p.Number, p.Total, uint8(p.Coding), string(p.Body))
}

func setOf(part Part, now time.Time) set {
	return set{
		From: part.From, To: part.To, Arrival: part.Arrival, Sent: part.Sent, Total: max(part.Total, 1), Touched: now,
		Pieces: map[int]piece{max(part.Number, 1): {part.id(), part.Coding, part.Body}},
	}
}

// covers reports whether it has all the parts of another.
func (s set) covers(other set) bool {
	for number, p := range other.Pieces {
		if s.Pieces[number].ID != p.ID {
			return false
		}
	}
	return true
}

// accepts says whether parts that are new belong to the same message.
func (s set) accepts(other set) bool {
	for number := range other.Pieces {
		if _, taken := s.Pieces[number]; taken {
			return false
		}
	}
	undated := s.Sent.IsZero() || other.Sent.IsZero()
	return !s.HandedOver && !other.HandedOver && (undated || other.Sent.Sub(s.Sent).Abs() <= maxSpread)
}

func (s *set) absorb(other set) {
	maps.Copy(s.Pieces, other.Pieces)
	if _, first := other.Pieces[1]; first || s.Sent.IsZero() {
		s.Sent = other.Sent
	}
	if s.Arrival = min(s.Arrival, other.Arrival); other.Touched.After(s.Touched) {
		s.Touched = other.Touched
	}
}

func (s set) whole() bool { return len(s.Pieces) == s.Total }

// receipt is what is kept of a set that has been handed over.
func (s set) receipt() set {
	ids := map[int]piece{}
	for number, p := range s.Pieces {
		ids[number] = piece{ID: p.ID}
	}
	s.Pieces, s.HandedOver = ids, true
	return s
}

// compareWorth puts first what can best be spared.
func (s set) compareWorth(other set) int {
	switch {
	case s.HandedOver == other.HandedOver:
		return s.Touched.Compare(other.Touched)
	case s.HandedOver:
		return -1
	default:
		return 1
	}
}

// message decodes neighbouring parts together, which mends a character that its
// sender cut in two.
func (s set) message() sdk.Message {
	message := sdk.Message{From: s.From, To: s.To, Sent: s.Sent, Incomplete: !s.whole()}
	var ids []string
	for number := 1; number <= s.Total; {
		first, present := s.Pieces[number]
		var run []byte
		for ; number <= s.Total; number++ {
			p, ok := s.Pieces[number]
			if ok != present || p.Coding != first.Coding {
				break
			}
			run, ids = append(run, p.Body...), append(ids, p.ID)
		}
		switch {
		case !present:
			message.Text += gap
		case first.Coding == 0:
			message.Data = slices.Concat(message.Data, run)
		default:
			message.Text += first.Coding.Decode(run)
		}
	}
	message.ID = digest(ids) + s.Arrival
	return message
}

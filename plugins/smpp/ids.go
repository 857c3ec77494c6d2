package smpp

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// referenceOf makes a message_id the same whatever its case and leading zeros.
func referenceOf(id string) string {
	const longest = 128 // Twice the standard's, and within the gateway's limit in any base.
	id = strings.TrimSpace(id)
	if len(id) > longest || strings.ContainsFunc(id, func(r rune) bool { return r < ' ' || r > '~' }) {
		sum := sha256.Sum256([]byte(id))
		return "#" + hex.EncodeToString(sum[:16])
	}
	if id = strings.ToLower(id); len(id) > 2 {
		id = strings.TrimPrefix(id, "0x")
	}
	for len(id) > 1 && id[0] == '0' {
		id = id[1:]
	}
	return id
}

// A conversion is what an SMSC does to an id between its response and its receipt.
type conversion string

const (
	unknown      conversion = "auto"
	same         conversion = "same"
	hexToDecimal conversion = "hex-to-decimal"
	decimalToHex conversion = "decimal-to-hex"
)

// undo returns the reference that the response gave, or "" if there can be none.
func (c conversion) undo(id string) string {
	from, to := 10, 16
	switch c {
	case hexToDecimal:
	case decimalToHex:
		from, to = to, from
	default:
		return id
	}
	if n, ok := new(big.Int).SetString(id, from); ok && id[0] != '+' && id[0] != '-' {
		return n.Text(to)
	}
	return ""
}

// A subscriber is the last six digits of a number, which read the same in its national
// and international forms, plus one. It is 0 for what is not a number.
type subscriber uint32

func subscriberOf(number string) subscriber {
	n, err := strconv.ParseUint(number[max(len(number)-6, 0):], 10, 32)
	if err != nil {
		return 0
	}
	return subscriber(n + 1)
}

const (
	// remembered is the least number of recent messages whose recipient is known.
	remembered = 50_000
	// crowded is the most digits at which ids that count upwards can be each other's
	// spellings while both await a receipt: 16 is also 10 and 22.
	crowded = 7
)

// A ledger narrows down which message a receipt's id may mean, by who was sent what.
// What it cannot prove it leaves to the gateway, as aliases.
type ledger struct {
	host host
	// fixed is the operator's word, which makes the rest needless.
	fixed conversion
	key   string

	mu            sync.Mutex
	unanswered    map[subscriber]int
	recent, older map[string]holder

	learning sync.Mutex
	// learnt is indexed by where the receipt had its id. It is nil until it is loaded.
	learnt map[string]conversion
}

// A holder is whom the latest message with some reference went to.
type holder struct {
	to subscriber
	// reused is set if an earlier message, to someone else, had the same.
	reused bool
}

func newLedger(h host, s settings) *ledger {
	l := &ledger{
		host: h, fixed: s.ReceiptIDs, key: "ids/" + referenceOf(s.SystemID+"@"+s.Addresses[0]) + "/",
		unanswered: map[subscriber]int{}, recent: map[string]holder{},
	}
	if !s.wantsReceipts() {
		l.fixed = same
	}
	return l
}

// expect says that a message has left whose id is not known yet.
func (l *ledger) expect(to subscriber) {
	if l.fixed != unknown {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unanswered[to]++
}

// record follows each expect, with an empty reference if the message got none.
func (l *ledger) record(to subscriber, reference string) {
	if l.fixed != unknown {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.unanswered[to]--; l.unanswered[to] == 0 {
		delete(l.unanswered, to)
	}
	earlier, known := l.holderOf(reference)
	if len(l.recent) == remembered {
		l.older, l.recent = l.recent, map[string]holder{}
	}
	l.recent[reference] = holder{to, known && (earlier.reused || earlier.to != to)}
}

// holderOf is called with the mutex held.
func (l *ledger) holderOf(reference string) (h holder, known bool) {
	if h, known = l.recent[reference]; !known {
		h, known = l.older[reference]
	}
	return h, known
}

// isPlain spares the usual receipt, a long id as it was given, any arithmetic.
func (l *ledger) isPlain(id string, from subscriber) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	h, known := l.holderOf(id)
	return known && h.to == from && len(id) > crowded
}

// narrow returns what a receipt from a subscriber may be for. If that is known to be one
// message, proved is true, and by names the conversion unless several would do.
func (l *ledger) narrow(id string, from subscriber) (spellings []string, proved bool, by conversion) {
	conversions := map[string][]conversion{}
	for _, c := range []conversion{same, hexToDecimal, decimalToHex} {
		if spelling := c.undo(id); spelling != "" {
			if conversions[spelling] = append(conversions[spelling], c); len(conversions[spelling]) == 1 {
				spellings = append(spellings, spelling)
			}
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var theirs, notOthers []string
	reused := false
	for _, spelling := range spellings {
		h, known := l.holderOf(spelling)
		if known && h.to == from {
			theirs = append(theirs, spelling)
		}
		if !known || h.to == from {
			notOthers = append(notOthers, spelling)
		}
		reused = reused || h.reused
	}
	switch {
	case l.unanswered[from] > 0 && len(notOthers) > 0: // It may have overtaken its response.
		return notOthers, false, unknown
	case len(theirs) == 0 && (reused || l.unanswered[from] > 0): // The gateway would credit someone else.
		return []string{reusedID + id}, false, unknown
	case len(theirs) == 0: // It is from before a restart, or the SMSC does not say from whom.
		return spellings, false, unknown
	case len(theirs) > 1:
		return theirs, false, unknown
	case len(conversions[theirs[0]]) > 1:
		return theirs, true, unknown
	default:
		return theirs, true, conversions[theirs[0]][0]
	}
}

// spellings returns at least one reference for the id that a receipt had in a place.
func (l *ledger) spellings(ctx context.Context, id, place string, from subscriber) ([]string, error) {
	if l.fixed != unknown {
		if spelling := l.fixed.undo(id); spelling != "" {
			return []string{spelling}, nil
		}
		return []string{id}, nil
	}
	if l.isPlain(id, from) {
		return []string{id}, nil
	}
	spellings, proved, by := l.narrow(id, from)
	if len(id) > crowded {
		return spellings, nil
	}
	learnt, err := l.learn(ctx, l.key+place, by)
	if spelling := learnt.undo(id); !proved && learnt != unknown && slices.Contains(spellings, spelling) {
		spellings = []string{spelling}
	}
	return spellings, err
}

// learn keeps a conversion that has been proved, for receipts that come after a restart,
// and returns the one to go by. An SMSC that has been seen to use two has none.
func (l *ledger) learn(ctx context.Context, key string, proved conversion) (conversion, error) {
	l.learning.Lock()
	defer l.learning.Unlock()
	if l.learnt == nil {
		stored, err := l.host.Load(ctx, l.key)
		if err != nil {
			return unknown, err
		}
		l.learnt = map[string]conversion{}
		for key, value := range stored {
			l.learnt[key] = conversion(value)
		}
	}
	before, seen := l.learnt[key]
	switch {
	case proved == unknown && !seen:
		return unknown, nil
	case proved == unknown, proved == before, before == unknown:
		return before, nil
	case seen:
		proved = unknown
	}
	if err := l.host.Save(ctx, key, []byte(proved)); err != nil {
		return unknown, err
	}
	l.learnt[key] = proved
	return proved, nil
}

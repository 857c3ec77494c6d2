// Package concat joins the parts of long inbound messages.
//
// A part that [Assembler.Add] has accepted is on disk, and reaches the gateway
// whatever happens next: in its whole message, or in one marked incomplete when
// the rest is overdue. Adding a part again changes nothing. The package reads no
// clock and knows no wire format.
//
// The parts of one message may reach assemblers on different nodes, which share only
// their state. So each part has a key of its own, and each assembler looks again after it
// has stored one: whichever is last finds the message whole.
package concat

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sms"
)

// Past either limit the oldest message is handed over early, as incomplete.
// Together they stay well inside a channel's 2 MiB of state.
const (
	maxSets  = 256
	maxBytes = 512 << 10

	keyPrefix = "parts/"
)

// Host is what an [Assembler] needs of [sdk.Host].
type Host interface {
	Receive(ctx context.Context, message sdk.Message) error
	Load(ctx context.Context, prefix string) (map[string][]byte, error)
	Save(ctx context.Context, key string, value []byte) error
}

// A Part is one short message as it came off the wire.
type Part struct {
	From, To string
	Sent     time.Time
	// Arrival tells equal messages apart where the network does not date them. A
	// long message keeps the least of its parts'.
	Arrival string
	// Set is the sender's name for the whole. Number runs from 1 to Total; both
	// are 0 for a message that stands alone.
	Set           uint16
	Number, Total int
	// Coding is 0 for a Body that is not text.
	Coding sms.Coding
	Body   []byte
}

// An Assembler is for use by one goroutine, but any may add a part that stands alone.
type Assembler struct {
	host    Host
	timeout time.Duration
	// parsed saves reading the same values again and again.
	parsed map[string]set
}

// New returns an assembler that waits for timeout after a message's latest part.
func New(host Host, timeout time.Duration) *Assembler {
	return &Assembler{host: host, timeout: timeout}
}

// Add stores a part, and hands over its message if that is now whole. Acknowledge
// or delete the original only after a nil error.
func (a *Assembler) Add(ctx context.Context, now time.Time, part Part) error {
	single := setOf(part, now)
	if part.Total <= 1 {
		return a.host.Receive(ctx, single.message())
	}
	piles, err := a.load(ctx)
	if err != nil {
		return err
	}
	name := keyPrefix + digest(part.From, part.Set, part.Total) + "/"
	if !slices.ContainsFunc(piles, func(p *pile) bool { return p.name == name && p.covers(single) }) {
		if err := a.makeRoom(ctx, piles, name, single); err != nil {
			return err
		}
		if err := a.save(ctx, name+part.id(), single); err != nil {
			return err
		}
		if piles, err = a.load(ctx); err != nil {
			return err
		}
	}
	for _, p := range piles {
		if p.name == name && p.whole() {
			err = errors.Join(err, a.handOver(ctx, p))
		}
	}
	return err
}

// Expire hands over every message whose missing parts are overdue.
func (a *Assembler) Expire(ctx context.Context, now time.Time) error {
	piles, err := a.load(ctx)
	for _, p := range piles {
		// A clock that was set back must not hold a message for as long.
		if err == nil && now.Sub(p.Touched).Abs() >= a.timeout {
			err = a.retire(ctx, p)
		}
	}
	return err
}

// makeRoom retires what had a new part's name before, and then the oldest while there are too many.
func (a *Assembler) makeRoom(ctx context.Context, piles []*pile, name string, single set) error {
	var others []*pile
	size := 0
	for _, p := range piles {
		if p.name != name {
			others, size = append(others, p), size+p.size
		} else if p.accepts(single) {
			size += p.size
		} else if err := a.retire(ctx, p); err != nil {
			return err
		}
	}
	slices.SortStableFunc(others, func(p, q *pile) int { return p.compareWorth(q.set) })
	for ; len(others) > 0 && (len(others) >= maxSets || size >= maxBytes); others = others[1:] {
		if err := a.retire(ctx, others[0]); err != nil {
			return err
		}
		size -= others[0].size
	}
	return nil
}

// handOver gives a message to the gateway, and keeps only a receipt for its parts.
func (a *Assembler) handOver(ctx context.Context, p *pile) error {
	if !p.HandedOver {
		message := p.message()
		key := p.name + receiptMark + digest(message.ID)
		if err := a.host.Receive(ctx, message); err != nil {
			return err
		}
		if err := a.save(ctx, key, p.receipt()); err != nil {
			return err
		}
		p.keys = slices.Insert(p.keys, 0, key)
	}
	for _, key := range p.keys[1:] {
		if err := a.host.Save(ctx, key, nil); err != nil {
			return err
		}
	}
	return nil
}

func (a *Assembler) retire(ctx context.Context, p *pile) error {
	if err := a.handOver(ctx, p); err != nil {
		return err
	}
	return a.host.Save(ctx, p.keys[0], nil)
}

func (a *Assembler) save(ctx context.Context, key string, s set) error {
	value, err := json.Marshal(s)
	if err == nil {
		err = a.host.Save(ctx, key, value)
	}
	if err != nil {
		return fmt.Errorf("keeping part of a long message: %w", err)
	}
	return nil
}

func (a *Assembler) load(ctx context.Context) ([]*pile, error) {
	values, err := a.host.Load(ctx, keyPrefix)
	if err != nil {
		return nil, fmt.Errorf("loading the parts of long messages: %w", err)
	}
	stored, parsed := make(map[string]set, len(values)), make(map[string]set, len(values))
	for key, value := range values {
		s, known := a.parsed[string(value)]
		if !known {
			s = parseSet(value)
		}
		stored[key], parsed[string(value)] = s, s
	}
	a.parsed = parsed
	return pileUp(stored), nil
}

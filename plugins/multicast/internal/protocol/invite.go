package protocol

import (
	"errors"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/multicast/internal/wire"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// Orders are gathered into starts until none has come for gatherQuiet, or for
	// gatherLongest in all.
	gatherQuiet   = 8 * time.Millisecond
	gatherLongest = 40 * time.Millisecond
	// A terminal that gets its start late needs all that it missed sent again. So
	// such a start is repeated, and content waits a while for the responses.
	startCopies = 3
	offerWait   = 200 * time.Millisecond
)

// An Order is one attempt: a command for one address.
type Order struct {
	// Heading needs no Issued, Size or Edition. Content is nil if it is Live, and may
	// be unfinished unless it is short enough to be inline.
	Heading wire.Heading
	Content *wire.Ciphertext
	Address string
	Until   sdk.Receipt
	// Done is called once, unless the order is aborted. Neither may block.
	Progress func(sdk.Result)
	Done     func(sdk.Result, error)

	errand *errand
	told   sdk.Receipt
}

// Submit begins a command, or joins the order to it.
func (s *Sender) Submit(now time.Time, o *Order) {
	terminal := s.anyTerminal(o.Address)
	if terminal == nil {
		o.Done(sdk.Result{}, UnknownAddress(o.Address))
		return
	}
	c := s.recollect(now, o.Heading.ID)
	if !c.known {
		s.begin(now, c, o.Heading, o.Content)
	} else if c.isDatedAhead(now) {
		c.Issued = now
	}
	for _, partner := range s.people[o.Address] { // The roster may have changed since the last try.
		s.entryOf(c.command, partner)
	}
	p := s.entryOf(c.command, terminal).party
	for _, e := range p.entries {
		e.absent = false
	}
	o.errand = c.errandOf(p)
	o.errand.onlyCalled = false
	o.errand.orders, o.errand.asked, o.errand.released = append(o.errand.orders, o), now, false
	if len(o.errand.orders) == 1 { // A new attempt makes a hand-over of its own.
		o.errand.handed = time.Time{}
		c.endCustody(o.errand)
	}
	if o.Until == sdk.Confirmed {
		p.mark(wire.MustConfirm)
	}
	if p.isSatisfied() {
		s.touch(now, c.command)
		return
	}
	s.gather(now, c, p)
}

// isDatedAhead goes by the wall clock alone, as a terminal will.
func (c *issued) isDatedAhead(now time.Time) bool { return c.Issued.Round(0).Sub(now) > maxSkew }

// gather has a party invited soon, with whoever else comes meanwhile.
func (s *Sender) gather(now time.Time, c *issued, p *party) {
	if len(c.gathered) == 0 {
		c.gathering = now
	}
	c.gathered, c.inviteAt = append(c.gathered, p), now.Add(min(gatherQuiet, c.gathering.Add(gatherLongest).Sub(now)))
	c.wake(c.inviteAt)
	s.wake(c.inviteAt)
}

// UnknownAddress is the error for an address that is not in the roster.
func UnknownAddress(address string) error {
	return sdk.Permanent("%q is neither a person nor a terminal in the roster; add it, or correct the address", address)
}

func (s *Sender) begin(now time.Time, c *issued, h wire.Heading, content *wire.Ciphertext) {
	s.forget(c) // Its rank is about to change.
	c.Heading, c.known, c.key, c.ready = h, true, wire.NewKey(s.Identity, h.ID), now
	if !c.Live {
		c.setContent(now, content)
	}
	s.evict(len(c.content))
	c.Issued, s.issued[c.ID] = now, c
	s.rank(c.command)
	s.applyCancels(c.command)
}

// Abort lets go of an order. Only a cancel takes the command back from the person.
func (s *Sender) Abort(now time.Time, o *Order, cause error) {
	c := s.issued[o.Heading.ID]
	if c == nil || o.errand == nil {
		return
	}
	o.errand.orders = slices.DeleteFunc(o.errand.orders, func(other *Order) bool { return other == o })
	if o.errand.released = len(o.errand.orders) == 0; o.errand.released && errors.Is(cause, sdk.Cancelled) {
		o.errand.mark(wire.Cancelled)
	}
	clear(c.sharing)
	s.touch(now, c.command)
}

// invite multicasts starts for the gathered. Dead terminals are named too, since
// a keeper can give them only what the sender has signed.
func (s *Sender) invite(now time.Time, c *issued) {
	var entries []*entry
	for _, p := range c.gathered {
		if c.isOver(now) || p.progress().Has(dismissals) {
			continue
		}
		entries = append(entries, p.entries...)
	}
	entries = slices.DeleteFunc(entries, func(e *entry) bool { return e.absent || !s.canInvite(e.terminal) })
	m := wire.Start{Heading: c.Heading, Audience: len(c.entries)}
	if c.source == nil {
		m.Inline = c.content
	}
	var packets [][]byte
	for some := range slices.Chunk(entries, m.Room()) {
		shared := &start{live: c.Live, repeated: now}
		m.Invitations = m.Invitations[:0]
		for _, e := range some {
			m.Invitations = m.Invitations.With(e.terminal.id, e.terminal.pair.Wrap(c.ID, c.key))
			e.start, e.progress = shared, e.progress|wire.Invited
			e.prompts = retry{since: now, next: now.Add(roundTrip + 2*spread(m.Audience))}
		}
		shared.packet = s.sign(now, &m)
		if !s.forwardToResponders(now, c, some) {
			packets = append(packets, shared.packet)
		}
	}
	if c.gathered = nil; len(entries) == 0 {
		return
	}
	if len(m.Inline) == 0 {
		packets = slices.Repeat(packets, startCopies)
	}
	if len(packets) > 0 {
		s.Network.Send(s.group, packets...)
	}
	if c.source != nil && len(c.feeds) == 0 && c.served.IsZero() {
		c.offerAt = now.Add(offerWait + spread(m.Audience))
	}
	clear(c.sharing)
}

// forwardToResponders spares the rest of the group a start that is only for terminals
// which have answered a call, and reports whether it was. A live start is still
// multicast, since its frames are expected by the way that it came.
func (s *Sender) forwardToResponders(now time.Time, c *issued, entries []*entry) bool {
	if c.Live || slices.ContainsFunc(entries, func(e *entry) bool { return !c.errandOf(e.party).onlyCalled }) {
		return false
	}
	for _, e := range entries {
		s.send(now, e.terminal, &wire.Forward{Start: e.start.packet})
	}
	return true
}

// offer multicasts the content once, when those who can have responded.
func (s *Sender) offer(now time.Time, c *issued) {
	if c.offerAt.IsZero() {
		return
	}
	wanted, awaited := false, len(c.gathered) > 0
	for _, e := range c.entries {
		wanted = wanted || e.progress.Has(wire.Responded) && !e.progress.Has(wire.Whole)
		awaited = awaited || e.start != nil && e.terminal.isReachable() && !e.progress.Has(wire.Responded)
	}
	if !wanted || awaited && !c.reached(now, c.offerAt) {
		return
	}
	c.offerAt = time.Time{}
	if f, isNew := c.feedTo(now, nil); isNew {
		f.Offer()
	}
}

// Speak sends a frame of a live command, in µ-law.
func (s *Sender) Speak(now time.Time, id wire.CommandID, sequence int, sound []byte) {
	c := s.issued[id]
	if c == nil || !c.Live || c.isOver(now) {
		return
	}
	if len(c.gathered) > 0 { // Nobody can hear a frame before their start.
		s.invite(now, c)
		s.touch(now, c.command)
	}
	frame := s.sign(now, &wire.Frame{Command: id, Sequence: sequence, Sound: c.key.EncryptFrame(sequence, sound)})
	s.Network.Send(s.group, frame)
	s.relay(now, c.command, frame)
}

// Record ends a live command's speech, and makes the recording its content.
func (s *Sender) Record(now time.Time, id wire.CommandID, frames int, recording *wire.Ciphertext) {
	c := s.issued[id]
	if c == nil || !c.Live {
		return
	}
	c.Frames, c.gathered = frames, slices.DeleteFunc(slices.Clone(c.parties), func(p *party) bool { return c.errandOf(p).asked.IsZero() })
	c.setContent(now, recording)
	s.invite(now, c)
	s.touch(now, c.command)
}

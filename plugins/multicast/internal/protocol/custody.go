package protocol

import (
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/multicast/internal/wire"
	"github.com/hayagane/hayagane/plugins/multicast/roster"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// A keeper is asked every auditEvery whether it still holds what it took over.
	// auditPatience lets it reboot, since a failure costs the gateway one of its tries.
	auditEvery    = 10 * time.Second
	auditPatience = 20 * time.Second
	seekEvery     = 500 * time.Millisecond
	// settleTime lets the gateway store an attempt's success before it is taken back.
	settleTime = time.Second
)

// A custody is a party that is left with a keeper. Its attempt ends as a success,
// so the gateway tries again only if it is told that the keeper will not deliver.
type custody struct {
	// terminals are those whose starts the keeper has.
	terminals []roster.ID
	// filed is set once the sender has tried to save it.
	filed bool
	// began is when the attempt ended, and doubted since when no keeper has vouched for it.
	began, doubted time.Time
}

// keeper is one that has stored the hand-over of all the party's terminals, or nil.
func (s *Sender) keeper(p *party) *peer {
	for _, k := range s.keepers {
		has, lacks := false, false
		for _, e := range p.entries {
			if s.canInvite(e.terminal) {
				handed := e.copyAt(k).has.Has(wire.Handed)
				has, lacks = has || handed, lacks || !handed
			}
		}
		if has && !lacks && k.Life == Alive {
			return k
		}
	}
	return nil
}

func (s *Sender) canInvite(terminal *peer) bool {
	return !terminal.revoked && s.pairWith(terminal) != nil
}

func (c *issued) beginCustody(x *errand) {
	// Losing the keeper matters less to someone who has the content, so that is not saved.
	x.custody = &custody{filed: x.progress().Has(wire.Whole)}
	for _, e := range x.entries {
		x.custody.terminals = append(x.custody.terminals, e.terminal.id)
	}
	c.handOverFile.dirty = c.handOverFile.dirty || !x.custody.filed
}

func (c *issued) endCustody(x *errand) {
	if x.custody != nil {
		x.custody, c.handOverFile.dirty = nil, c.handOverFile.dirty || c.handOverSize > 0 || c.handOverFile.writing
	}
}

func (c *issued) isInCustody() bool {
	for _, x := range c.errands {
		if x.custody != nil {
			return true
		}
	}
	return !c.handOverFile.isSettled()
}

// audit forgets that keepers acknowledged the hand-overs, so that each is sent
// again. Only a keeper that still has the command acknowledges it.
func (s *Sender) audit(now time.Time, c *issued) {
	if !c.isInCustody() {
		c.auditAt = time.Time{}
		return
	}
	due := !c.auditAt.IsZero()
	if !c.reached(now, c.auditAt) {
		return
	}
	c.auditAt = now.Add(auditEvery)
	c.wake(c.auditAt)
	for _, x := range c.errands {
		if !due || x.custody == nil || x.custody.began.IsZero() || x.progress().Has(wire.Whole) {
			continue
		}
		for _, e := range x.entries {
			for _, theirs := range e.copies {
				theirs.has &^= wire.Handed
			}
		}
		if x.custody.doubted.IsZero() {
			x.custody.doubted = now
		}
	}
}

// watch has the gateway try again if a keeper will not deliver what it took over.
func (s *Sender) watch(now time.Time, c *issued, x *errand) {
	held := x.custody
	if held == nil || len(x.orders) > 0 {
		return
	}
	if held.began.IsZero() || x.isSatisfied() || c.isOver(now) {
		c.endCustody(x)
		return
	}
	loss := s.loss(now, c, x)
	if loss == nil || x.reporting || !c.reached(now, latest(x.reportAt, held.began.Add(settleTime))) {
		return
	}
	for _, e := range x.entries { // So that a keeper is given the starts again.
		e.copies = nil
	}
	r := x.result(c.ID)
	x.reporting = true
	s.gateway.Report(sdk.Report{Reference: r.References[0], Facts: r.Facts, Err: loss}, func(now time.Time, err error) {
		if x.reporting = false; err != nil {
			x.reportAt = now.Add(reportRetry)
		} else if x.custody == held {
			c.endCustody(x)
		}
		s.touch(now, c.command)
	})
}

// loss says why the party can no longer be left with a keeper, or is nil.
func (s *Sender) loss(now time.Time, c *issued, x *errand) error {
	held, terminals := x.custody, s.terminalsOf(x.name)
	if len(terminals) == 0 || slices.ContainsFunc(terminals, func(t *peer) bool { return !slices.Contains(held.terminals, t.id) }) {
		return sdk.Retryable("the terminals of %s have changed since it was left with a keeper", x.name)
	}
	if !x.progress().Has(wire.Whole) && c.isDatedAhead(now) {
		return sdk.Retryable("%s must refuse it, since it was dated before the gateway's clock was set back", x.name)
	}
	if x.progress().Has(wire.Whole) || s.keeper(x.party) != nil {
		held.doubted = time.Time{}
		return nil
	}
	if held.doubted.IsZero() {
		held.doubted = now
	}
	if !slices.ContainsFunc(s.keepers, (*peer).isReachable) {
		return sdk.Retryable("the keeper that took it over for %s is dead or has left the roster; check that one runs", x.name)
	}
	if c.reached(now, held.doubted.Add(auditPatience)) {
		return sdk.Retryable("the keeper that took it over for %s does not answer or no longer has it; see its log", x.name)
	}
	if c.reached(now, held.doubted.Add(seekEvery)) {
		s.seekKeepers(now)
		c.wake(s.sought.Add(seekEvery))
	}
	return nil
}

// seekKeepers probes them at the group's address, since after either's restart
// theirs is unknown, and rounds are too few to outlast packet loss.
func (s *Sender) seekKeepers(now time.Time) {
	if now.Sub(s.sought) < seekEvery {
		return
	}
	s.sought = now
	for _, k := range s.keepers {
		s.sendAt(now, k, s.group, k.echo, s.probe())
	}
}

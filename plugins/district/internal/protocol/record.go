package protocol

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

// mostReserved broadcasts may be waiting, and mostPast that are over stay listed.
const mostReserved, mostPast = 500, 200

// A record is one broadcast at the centre.
type record struct {
	notice
	Alert string `json:"alert"`
	// Key is alike for the attempts that this one broadcast serves.
	Key      string             `json:"key"`
	Targets  map[string]*target `json:"targets"`
	Stations map[int]standing   `json:"stations"`
	Issued   time.Time          `json:"issued"`
	Sent     time.Time          `json:"sent,omitzero"`
	Expires  time.Time          `json:"expires,omitzero"`
	VerifyBy time.Time          `json:"verify_by"`
	// Stripe is where sending takes up after a restart. Resent counts parts.
	Stripe int `json:"stripe"`
	Resent int `json:"resent"`

	checker *parts.Checker
	// isSettled says that no receipt was owed when last looked at, and isOverdue that
	// its latest time had passed by then.
	isSettled, isOverdue bool
	// isSwept says that the parts have been deleted.
	isSwept bool
	sending
}

// A target is an address that the gateway has sent to.
type target struct {
	IDs         wire.Set `json:"ids"`
	IsWithdrawn bool     `json:"withdrawn,omitempty"`
	told        Receipt
}

// A standing is a station's latest report, and when it first made each kind.
type standing struct {
	wire.Report
	Times map[wire.News]time.Time `json:"times"`
}

func (r *record) isCancelled() bool { return slices.Equal(r.To, r.Off) }

func (r *record) isLive(now time.Time) bool { return !r.isCancelled() && !now.After(r.Latest) }

func (r *record) note(id int, m *wire.Report) {
	s := r.Stations[id]
	if s.Times == nil {
		s.Times = map[wire.News]time.Time{}
	}
	s.Times[m.News] = cmp.Or(s.Times[m.News], m.Stamp.Time())
	// The second network's copy of a report says more than the text's.
	if m.Stamp > s.Stamp && s.News != wire.Played || m.Stamp == s.Stamp && m.Fetched > s.Fetched {
		s.Report = *m
	}
	r.Stations[id], r.isSettled = s, false
}

// An Order is a broadcast whose parts have been put in the spool.
type Order struct {
	Number     int
	Alert, Key string
	Addresses  []string
	Tree       parts.Tree
	Format     wire.Format
	Language   string
	Priority   int
	Drill      bool
	// For a direct broadcast Start is past, or was when it was Asked for: the clock may have been set back since.
	Start, Asked, Expires time.Time
}

// NextNumber is never given twice, whatever becomes of the spool.
func (c *Centre) NextNumber() (int, error) {
	c.LastNumber++
	return c.LastNumber, c.saveBook()
}

// Find returns the number of the broadcast that serves a key, or zero.
func (c *Centre) Find(now time.Time, key string) int {
	for _, r := range c.records {
		if r.Key == key && r.isLive(now) {
			return r.Number
		}
	}
	return 0
}

// Issue signs a broadcast and queues it.
func (c *Centre) Issue(now time.Time, o Order) error {
	if !o.Start.After(o.Asked) {
		o.Start = now
	}
	r := &record{Alert: o.Alert, Key: o.Key, Issued: now, Expires: o.Expires, Targets: map[string]*target{}, Stations: map[int]standing{}}
	r.Manifest = &wire.Manifest{
		Entry: wire.Entry{Number: o.Number}, Start: latest(o.Start, now), Priority: o.Priority, Direct: !o.Start.After(now), Drill: o.Drill,
		Format: o.Format, Language: o.Language, Size: o.Tree.Size, PartSize: o.Tree.PartSize, Root: o.Tree.Root,
	}
	waiting, arrival := 0, now.Add(c.sendingTime(r))
	for _, other := range c.records {
		if other.isLive(now) {
			waiting++
		}
		if other.isLive(now) && !other.IsSent && precedence(other, r) < 0 {
			arrival = arrival.Add(c.sendingTime(other))
		}
	}
	// A direct broadcast is not late while it is still on its way.
	if r.Latest = r.Start.Add(c.config.Grace); r.Direct {
		r.Latest = arrival.Add(c.config.Grace)
	}
	r.Latest = earliest(r.Latest, cmp.Or(o.Expires, r.Latest))
	if waiting >= mostReserved && !r.Direct {
		return Refusal{fmt.Errorf("%d broadcasts are waiting already; cancel some", waiting)}
	}
	if arrival.After(r.Latest) {
		c.office.Log("the downlink may be too slow for a broadcast to arrive in time", "number", r.Number, "needs", arrival.Sub(now).Round(time.Second))
	}
	// What is sent at short notice is given time to arrive and be checked.
	if r.VerifyBy = r.Start.Add(-c.config.VerifyBy); r.VerifyBy.Before(now) {
		r.VerifyBy = earliest(latest(halfway(now, r.Start), arrival.Add(2*mostTries*c.config.Patience)), r.Latest)
	}
	if err := c.address(now, r, o.Addresses); err != nil {
		return err
	}
	for _, other := range c.records {
		if other.Direct && other.isLive(now) && !other.IsSent && precedence(r, other) < 0 {
			c.postpone(now, other, c.sendingTime(r))
		}
	}
	c.records[r.Number] = r
	return nil
}

// postpone gives a direct broadcast back the time that a more urgent one takes from it.
func (c *Centre) postpone(now time.Time, r *record, by time.Duration) {
	m := *r.Manifest
	m.Latest, r.VerifyBy = m.Latest.Add(by), r.VerifyBy.Add(by)
	m.Latest = earliest(m.Latest, cmp.Or(r.Expires, m.Latest))
	r.VerifyBy = earliest(r.VerifyBy, m.Latest)
	announced := r.announce.count
	c.revise(now, r, m)
	r.announce.count = min(announced, firstCopies) // So that it is only repeated, and does not go ahead of the urgent one.
	c.saveProgress(r)
}

// Extend adds addresses to a broadcast that [Centre.Find] has given. It is sent
// again if that adds a station, which may have no neighbour to fetch it from.
func (c *Centre) Extend(now time.Time, number int, addresses []string) error {
	return c.address(now, c.records[number], addresses)
}

// address changes nothing unless it can be saved.
func (c *Centre) address(now time.Time, r *record, addresses []string) error {
	targets := maps.Clone(r.Targets)
	for _, address := range addresses {
		ids, err := c.Resolve(address)
		if err != nil {
			return err
		}
		targets[address] = &target{IDs: ids}
	}
	next := c.retargeted(now, r, targets)
	if err := c.save(&next); err != nil {
		return err
	}
	*r = next
	return nil
}

// Withdraw cancels an alert's broadcasts for one address, or with none for all. It does
// so even if that cannot be saved, which the error tells, so that it is asked again.
func (c *Centre) Withdraw(now time.Time, alert, address string) (err error) {
	for _, r := range c.inOrder() {
		if r.Alert != alert || !r.isCurrent(now) {
			continue
		}
		targets := maps.Clone(r.Targets)
		for name, t := range targets {
			if address == "" || name == address {
				targets[name] = &target{IDs: t.IDs, IsWithdrawn: true}
			}
		}
		*r = c.retargeted(now, r, targets)
		err = cmp.Or(c.save(r), err)
	}
	return err
}

func (c *Centre) retargeted(now time.Time, r *record, targets map[string]*target) record {
	var wanted wire.Set
	for _, t := range targets {
		if !t.IsWithdrawn {
			wanted = wanted.With(t.IDs)
		}
	}
	next, m := *r, *r.Manifest
	m.To = r.To.With(wanted)
	m.Off, next.Targets, next.isSettled = m.To.Without(wanted), targets, false
	switch {
	case len(wanted) == 0:
		m.IsSent, next.feeds = true, nil
	case len(wanted.Without(r.To.Without(r.Off))) > 0:
		m.IsSent, m.Label, next.Stripe, next.feeds = false, c.label(m.To), 0, nil
	}
	if !slices.Equal(m.To, r.To) || !slices.Equal(m.Off, r.Off) {
		c.revise(now, &next, m)
	}
	return next
}

func (c *Centre) revise(now time.Time, r *record, m wire.Manifest) {
	m.Revision = m.Revision.Next(now)
	r.notice = notice{&m, c.identity.Sign(&m)}
	r.announce, r.bypass = repeat{}, repeat{}
}

// Tidy deletes the parts of broadcasts that are over, and the oldest records.
func (c *Centre) Tidy(now time.Time) {
	past := 0
	for _, r := range slices.Backward(c.inOrder()) {
		if !r.isLive(now) && !r.isSwept {
			c.office.RemoveFile(r.Number)
			r.checker, r.feeds, r.owed, r.resentAt, r.isSwept = nil, nil, nil, nil, true
		}
		if r.isCurrent(now) {
			continue
		}
		if past++; past > mostPast {
			c.office.RemoveRecord(r.Number)
			delete(c.records, r.Number)
		}
	}
}

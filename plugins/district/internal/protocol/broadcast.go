package protocol

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

const (
	// A copy is read again each time that half the wait for its start has gone, within these bounds.
	longestUnread, shortestUnread = 6 * time.Hour, 2 * time.Second
	// diskRetry is how often a disk that has failed is tried again.
	diskRetry = 5 * time.Second
	// mostAirings ends a broadcast whose copy keeps failing on the way to the air.
	mostAirings = 3
	// remembered is how long a broadcast that is over stays listed. Its manifest is
	// refused long before, so it cannot be replayed.
	remembered = 24 * time.Hour
)

// A broadcast is one that a station knows of. It may be for others only.
type broadcast struct {
	notice
	// Standing is the station's last report of it.
	Standing wire.Report `json:"standing"`

	// copy is nil unless the station is to air it, or has done so and may yet be asked for parts.
	copy *parts.Copy
	file parts.File
	// diskFault is why the copy is not safe on disk.
	diskFault   error
	diskAgain   time.Time
	recheck     time.Time
	isQueued    bool
	failures    int
	lastFailure string
	checking
}

func (b *broadcast) isMending() bool { return b.copy != nil && !b.copy.IsWhole() && !b.isOver() }

func (b *broadcast) isOver() bool {
	return b.Standing.News == wire.Played || b.Standing.News == wire.Missed
}

// review brings a broadcast into line with its manifest and the table.
func (s *Station) review(b *broadcast) {
	switch {
	case b.isOver():
	case !b.To.Has(s.id):
		s.release(b)
	case b.Off.Has(s.id):
		s.release(b)
		s.stand(b, wire.Cancelled, "")
	case b.copy == nil:
		b.file = s.site.File(b.Manifest)
		b.copy = parts.NewCopy(parts.TreeOf(b.Manifest), b.file)
		s.planRecheck(b)
		s.assess(b)
	}
	s.planRound(b)
}

func (s *Station) release(b *broadcast) {
	if b.isQueued {
		s.site.Unair(b.Number)
	}
	if b.copy != nil {
		s.site.Remove(b.Number)
	}
	b.copy, b.file, b.isQueued, b.diskFault = nil, nil, false, nil
}

// stored follows each write to a copy that was not whole.
func (s *Station) stored(b *broadcast, err error) {
	if parts.IsDiskFault(err) {
		b.diskFault, b.diskAgain = err, s.now.Add(diskRetry)
	}
	if b.copy.IsWhole() {
		s.assess(b)
	}
}

// assess airs a whole copy even from memory, but calls it verified only once it is on disk.
func (s *Station) assess(b *broadcast) {
	if !b.copy.IsWhole() {
		if b.Standing.News == wire.Verified {
			s.stand(b, wire.Received, "its copy was found damaged")
		} else if b.Standing.News != wire.Received {
			s.stand(b, wire.Received, "")
		}
		return
	}
	if !b.isQueued && !s.now.After(b.Latest) {
		b.isQueued = true
		s.site.Air(b.Manifest, b.file)
	}
	s.finish()
	if b.diskFault, b.diskAgain = cmp.Or(b.file.Sync(), s.saveFault), s.now.Add(diskRetry); b.diskFault != nil {
		s.stand(b, wire.Received, "it is whole, but would not outlast a restart")
	} else {
		s.stand(b, wire.Verified, "")
	}
}

// stand reports a change in how the station stands with a broadcast.
func (s *Station) stand(b *broadcast, news wire.News, detail string) {
	detail = wire.Clip(detail, wire.MaxDetail)
	if r := &b.Standing; r.News != news || r.Detail != detail {
		r.Number, r.News, r.Detail = b.Number, news, detail
		s.site.Log("broadcast "+news.String(), "number", b.Number, "detail", detail)
		s.post(*r)
	}
}

func (s *Station) tend(b *broadcast) {
	switch {
	case s.now.After(b.Latest.Add(remembered)) && !b.isQueued && b.copy == nil:
		s.site.Remove(b.Number) // A restart may have left it behind.
		delete(s.Broadcasts, b.Number)
		s.isDirty = true
		return
	case b.copy == nil:
	case b.isOver():
		if s.now.After(b.Latest) {
			s.release(b)
		}
	case s.now.After(b.Latest) && !b.isQueued:
		s.miss(b, cmp.Or(b.lastFailure, "the station was not running at its time, or the clocks differ"))
	case !b.recheck.IsZero() && !s.now.Before(b.recheck):
		s.planRecheck(b)
		s.scan(b)
		s.planTurn(b, s.now) // Which may bring a cancellation to light.
	case b.diskFault != nil && !s.now.Before(b.diskAgain):
		if b.diskFault, b.diskAgain = b.file.Sync(), s.now.Add(diskRetry); b.diskFault == nil {
			s.assess(b)
		}
	}
	s.tendTurn(b)
}

func (s *Station) miss(b *broadcast, cause string) {
	if b.isMending() {
		cause = fmt.Sprintf("%d of %d parts were missing or damaged", b.copy.Count()-b.copy.Good(), b.copy.Count())
	}
	s.stand(b, wire.Missed, cause)
	s.release(b)
}

func (s *Station) planRecheck(b *broadcast) {
	b.recheck = earliest(halfway(s.now, b.Start), s.now.Add(longestUnread))
	if b.recheck.Sub(s.now) < shortestUnread {
		b.recheck = time.Time{}
	}
}

func (s *Station) scan(b *broadcast) {
	before := b.copy.Good()
	b.copy.Scan()
	s.rescanned(b, before)
}

func (s *Station) rescanned(b *broadcast, goodBefore int) {
	if b.isOver() {
		return
	}
	if b.copy.Good() != goodBefore {
		s.assess(b)
	}
	if b.copy.Good() < goodBefore {
		b.due = s.now // Damage waits for no turn.
	}
}

// Played tells that a broadcast has been aired, even if its cancellation came a moment too late.
func (s *Station) Played(now time.Time, number int) {
	s.ended(now, number, func(b *broadcast) {
		b.diskFault = nil
		s.stand(b, wire.Played, "")
	})
}

// Missed tells that the transmitter has given a broadcast up.
func (s *Station) Missed(now time.Time, number int, cause string) {
	s.ended(now, number, func(b *broadcast) {
		if b.copy != nil {
			s.miss(b, cause)
		}
	})
}

// Unreadable tells that a copy failed its check on the way to the air. It is queued again once it is mended.
func (s *Station) Unreadable(now time.Time, number int, cause string) {
	s.ended(now, number, func(b *broadcast) {
		if b.copy == nil {
			return
		}
		b.failures, b.lastFailure = b.failures+1, cause
		if b.failures >= mostAirings {
			s.miss(b, cause)
			return
		}
		s.scan(b)
		s.assess(b)
		b.due = now
	})
}

func (s *Station) ended(now time.Time, number int, then func(*broadcast)) {
	if b := s.Broadcasts[number]; b != nil {
		s.now, b.isQueued = now, false
		then(b)
		s.finish()
	}
}

// A Status is how a station stands, for those on site.
type Status struct {
	Name       string            `json:"name"`
	Stations   int               `json:"stations"`
	Table      time.Time         `json:"table"`
	Trouble    string            `json:"trouble,omitempty"`
	Unreported int               `json:"unreported"`
	Broadcasts []BroadcastStatus `json:"broadcasts"`
}

// A BroadcastStatus is one of the station's own broadcasts.
type BroadcastStatus struct {
	Number      int       `json:"number"`
	Destination string    `json:"destination"`
	Size        int       `json:"size"`
	Start       time.Time `json:"start"`
	State       string    `json:"state"`
	Detail      string    `json:"detail,omitempty"`
	// Lacking counts the parts that are still to come.
	Lacking      int      `json:"lacking"`
	RepairedFrom []string `json:"repaired_from,omitempty"`
}

// Status changes nothing.
func (s *Station) Status() Status {
	status := Status{Stations: len(s.table.Stations), Table: s.table.Revision.Time(), Trouble: s.trouble(), Unreported: len(s.Outbox)}
	if self := s.table.Member(s.id); self != nil {
		status.Name = self.Name
	}
	for _, b := range slices.DeleteFunc(s.inOrder(), func(b *broadcast) bool { return !b.To.Has(s.id) }) {
		shown := BroadcastStatus{
			Number: b.Number, Destination: b.Label, Size: b.Size, Start: b.Start,
			State: b.Standing.News.String(), Detail: b.Standing.Detail, RepairedFrom: names(s.table, b.Standing.Set),
		}
		if b.isMending() {
			shown.Lacking = len(b.copy.Lacking())
		}
		status.Broadcasts = append(status.Broadcasts, shown)
	}
	return status
}

func names(table *wire.Table, ids wire.Set) (names []string) {
	for id := range ids.All() {
		if m := table.Member(id); m != nil {
			names = append(names, m.Name)
		} else {
			names = append(names, fmt.Sprint("#", id))
		}
	}
	return names
}

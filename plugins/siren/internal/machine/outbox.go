package machine

import (
	"cmp"
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

// LinkPath names the direct link among the paths.
const LinkPath = "link"

// LinkMode is how a unit uses its direct link.
type LinkMode int

// The modes.
const (
	NoLink LinkMode = iota
	KeepLink
	// LinkOnDemand dials when the unit is woken or has something to report.
	LinkOnDemand
)

const (
	// linkPatience is how long the link has before a report costs a text.
	linkPatience = 5 * time.Second
	// settling lets a report of receipt be replaced by that of the start, a moment later.
	settling = time.Second
	// A text is sent again after firstRepeat, doubled each time up to lastRepeat.
	firstRepeat = 30 * time.Second
	lastRepeat  = 4 * time.Hour
	failedPause = 5 * time.Second
	// awakeTime is how long a link on demand stays up, and wakePause the least between two wakes.
	awakeTime   = 2 * time.Minute
	wakePause   = 10 * time.Second
	mostRetired = 8
)

type outbox struct {
	reports []*report
	// retired are reports that were sent and then replaced. Their answers still tell the time.
	retired []*report
	// told are the conditions in the latest report, which was written at toldAt.
	told             envelope.Conditions
	toldAt, listedAt time.Time

	started, woken time.Time
	linked         bool
	paths          map[string]*path
}

// A path is a channel that takes one text at a time.
type path struct {
	up      bool
	sending *report
	// spent holds when it was used in the last hour.
	spent []time.Time
}

func newOutbox(now time.Time, rules Rules, inherited []envelope.Envelope) outbox {
	o := outbox{started: now, paths: map[string]*path{}}
	for _, name := range rules.Paths {
		o.paths[name] = &path{}
	}
	for _, e := range inherited {
		e.Device = rules.Device // It may have been enrolled again, and the old number revoked.
		o.reports = append(o.reports, &report{Envelope: e, change: change{at: now}, inherited: true, textTries: map[string]int{}})
	}
	return o
}

// SetPath says whether a path, or the link, can take reports.
func (m *Machine) SetPath(name string, up bool) {
	if name != LinkPath {
		m.outbox.paths[name].up = up
		return
	}
	m.outbox.linked = up
	for _, r := range m.outbox.reports {
		r.linkTries, r.linkDue = 0, time.Time{}
	}
}

// Wake is for any text that arrives, authentic or not: it costs only a call on the
// link and a look in the mailbox. It reports whether those are due.
func (m *Machine) Wake(now time.Time) bool {
	o := &m.outbox
	due := o.woken.IsZero() || now.Sub(o.woken) >= wakePause
	if due {
		o.woken = now
	}
	return due
}

// WantsLink reports whether the link should be up.
func (m *Machine) WantsLink() bool {
	o := &m.outbox
	awake := len(o.reports) > 0 || m.blast != nil || m.now.Sub(o.toldAt) < awakeTime || !o.woken.IsZero() && m.now.Sub(o.woken) < awakeTime
	return m.Link == KeepLink || m.Link == LinkOnDemand && awake
}

// A Send is a report for a path. Unless that is the link, answer it with [Machine.Sent].
type Send struct {
	Path string
	envelope.Envelope
}

// Outgoing returns the reports that are due, and counts them as tried.
func (m *Machine) Outgoing() (sends []Send) {
	o := &m.outbox
	for _, r := range o.reports {
		if o.linked && m.isStored(r.change) && !m.now.Before(r.linkDue) {
			r.linkDue = m.now.Add(linkPatience << min(r.linkTries, 4))
			r.linkTries++
			sends = append(sends, Send{LinkPath, r.Envelope})
		}
	}
	// Texts are few, so the newest goes first, and the list of patterns last.
	for _, kind := range []envelope.Kind{envelope.Report, envelope.Patterns} {
		for _, r := range slices.Backward(o.reports) {
			if r.Kind != kind || !m.isStored(r.change) || m.now.Before(m.textDue(r)) {
				continue
			}
			if name := m.choosePath(r); name != "" {
				p := o.paths[name]
				p.sending, p.spent = r, append(p.spent, m.now)
				r.textDue = m.now.Add(min(firstRepeat<<min(r.textTries[name], 10), lastRepeat))
				r.textTries[name]++
				sends = append(sends, Send{name, r.Envelope})
			}
		}
	}
	return sends
}

func (m *Machine) textDue(r *report) time.Time {
	o := &m.outbox
	switch {
	case !r.textDue.IsZero():
		return r.textDue
	case o.linked, m.Link == LinkOnDemand:
		return r.at.Add(linkPatience)
	case m.Link == KeepLink && m.now.Sub(o.started) < linkPatience: // It is still dialling.
		return o.started.Add(linkPatience)
	case r.Kind == envelope.Report && envelope.Outcome(r.Code) == envelope.Received:
		return r.at.Add(settling)
	}
	return r.at
}

// choosePath takes the paths in turn, starting with the one that has just been seen
// to work. It returns nothing if that one is busy.
func (m *Machine) choosePath(r *report) string {
	usable := slices.DeleteFunc(slices.Clone(m.Paths), func(name string) bool {
		p := m.outbox.paths[name]
		p.spent = slices.DeleteFunc(p.spent, func(at time.Time) bool { return m.now.Sub(at) >= time.Hour })
		// Repeats get only half, so that a dead centre leaves some for the next news.
		return !p.up || len(p.spent) >= m.TextsPerHour || r.textTries[name] > 0 && len(p.spent) >= m.TextsPerHour/2
	})
	if len(usable) == 0 {
		return ""
	}
	elsewhere := func(name string) int {
		if name == r.via {
			return 0
		}
		return 1
	}
	best := slices.MinFunc(usable, func(a, b string) int { return cmp.Or(r.textTries[a]-r.textTries[b], elsewhere(a)-elsewhere(b)) })
	if m.outbox.paths[best].sending != nil {
		return ""
	}
	return best
}

// Sent frees a path. After an error, its report soon tries the next.
func (m *Machine) Sent(now time.Time, name string, err error) {
	p := m.outbox.paths[name]
	if r := p.sending; r != nil && err != nil {
		r.textDue = earliest(r.textDue, now.Add(failedPause<<min(r.textTries[name]-1, 8)))
	}
	p.sending = nil
}

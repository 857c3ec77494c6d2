package cluster

import (
	"fmt"
	"slices"
	"time"
)

// An order is an alert as its client knows it. It has one recipient on each channel.
type order struct {
	id       string
	channels []string
	posted   time.Time
	// accepted is zero if no node said so. It may then arrive or not.
	accepted time.Time
}

// An arrival is one attempt as a far end saw it.
type arrival struct {
	alert, channel, node string
	// deliveryID and address are empty in an SMS, whose tap reads only the text.
	deliveryID, address string
	at                  time.Time
	// answered is zero until the far end has taken it, and for good if the node hung up.
	answered time.Time
	hungUp   bool
}

// A fault is a time in which some nodes could not record what became of their attempts.
// All that the far ends had answered for them before it is known to be on record.
type fault struct {
	nodes []string
	// It took hold between began and struck. By over, the nodes were at work again.
	began, struck, over time.Time
}

// caught reports whether an attempt can have been in flight at the fault. One that was
// claimed may leave only when its node wakes, but none can have been claimed unposted.
func (f fault) caught(o order, a arrival) bool {
	return slices.Contains(f.nodes, a.node) && o.posted.Before(f.struck) && a.at.Before(f.over) &&
		(a.answered.IsZero() || a.answered.After(f.began))
}

// A verdict counts deliveries, and says what is wrong with any.
type verdict struct {
	accepted, lost, inFlight, repeats int
	// takeover is the longest that a delivery waited for a sound node, from the start of
	// a fault or from being accepted during it.
	takeover time.Duration
	wrongs   []string
}

func (v verdict) String() string {
	return fmt.Sprintf("%d deliveries accepted, %d lost, %d in flight at a fault, %d repeats, takeover %s",
		v.accepted, v.lost, v.inFlight, v.repeats, v.takeover.Round(10*time.Millisecond))
}

func (v *verdict) wrong(format string, args ...any) {
	v.wrongs = append(v.wrongs, fmt.Sprintf(format, args...))
}

// check compares what clients were promised with what far ends received, oldest first.
func check(orders []order, arrivals []arrival, faults []fault) (v verdict) {
	type delivery struct{ alert, channel string }
	copies := map[delivery][]arrival{}
	for _, a := range arrivals {
		d := delivery{a.alert, a.channel}
		copies[d] = append(copies[d], a)
	}
	for _, o := range orders {
		for _, channel := range o.channels {
			d := delivery{o.id, channel}
			v.checkLoss(o, channel, copies[d])
			v.checkRepeats(o, channel, copies[d], faults)
			v.timeTakeover(o, copies[d], faults)
			delete(copies, d)
		}
	}
	for d := range copies {
		v.wrong("nobody asked for %s on %s", d.alert, d.channel)
	}
	return v
}

func (v *verdict) checkLoss(o order, channel string, copies []arrival) {
	if o.accepted.IsZero() {
		return
	}
	v.accepted++
	if !slices.ContainsFunc(copies, func(a arrival) bool { return !a.answered.IsZero() }) {
		v.lost++
		v.wrong("%s was lost on %s: %v", o.id, channel, copies)
	}
}

// checkRepeats allows one repeat for each attempt that a fault caught.
func (v *verdict) checkRepeats(o order, channel string, copies []arrival, faults []fault) {
	caught := 0
	for _, a := range copies {
		if slices.ContainsFunc(faults, func(f fault) bool { return f.caught(o, a) }) {
			caught++
		}
		if first := copies[0].deliveryID; a.deliveryID != first {
			v.wrong("%s was repeated under another id, %s", first, a.deliveryID)
		}
	}
	repeats := max(len(copies)-1, 0)
	v.inFlight += min(caught, 1)
	v.repeats += repeats
	// A node holds one claim on a delivery, so a fault excuses no more than one repeat.
	if repeats > min(caught, len(faults)) {
		v.wrong("%s has a stray repeat on %s: %v", o.id, channel, copies)
	}
}

func (v *verdict) timeTakeover(o order, copies []arrival, faults []fault) {
	for _, f := range faults {
		sound := slices.IndexFunc(copies, func(a arrival) bool { return !f.caught(o, a) })
		if sound >= 0 && !o.accepted.IsZero() && o.accepted.Before(f.over) {
			at := copies[sound].at
			v.takeover = max(v.takeover, min(at.Sub(f.began), at.Sub(o.accepted)))
		}
	}
}

func (a arrival) String() string {
	if a.answered.IsZero() {
		return fmt.Sprintf("from %s at %s, unanswered", a.node, clock(a.at))
	}
	return fmt.Sprintf("from %s at %s, answered at %s", a.node, clock(a.at), clock(a.answered))
}

func clock(t time.Time) string { return t.Format("15:04:05.000") }

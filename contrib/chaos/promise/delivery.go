package promise

import (
	"maps"
	"slices"
)

func (j *judge) checkLoss(o Order) {
	if o.Accepted.IsZero() {
		return
	}
	j.Trials[NothingLost]++
	switch copies := j.copiesOf(o); {
	case len(copies) > 0 && copies[0].At.Sub(o.Accepted) > tardy:
		j.breach(NothingLost, "%v arrived only at %s", o, clock(copies[0].At))
	case o.State == "":
		j.breach(NothingLost, "%v was accepted, and the gateway has forgotten it", o)
	case (o.State == "failed" || o.State == "pending") && j.mayRefuse(o):
		j.Failures = append(j.Failures, o.String()+": "+o.Reason)
	case o.State == "pending":
		j.breach(NothingLost, "%v never ended: %s", o, o.Reason)
	case len(copies) > 0, !o.Cancelled.IsZero():
	default:
		j.breach(NothingLost, "%v never arrived, and is shown as %s: %s", o, o.State, o.Reason)
	}
}

// mayRefuse knows the two cases in which a device does not act, for safety's sake: it was stopped as
// it began to, or the clocks were too far apart for the command to seem fresh.
func (j *judge) mayRefuse(o Order) bool {
	return o.Device != NoDevice && j.anyFault(func(f Fault) bool {
		meets := f.touches(o, o.Posted, o.Accepted.Add(unrecorded)) && o.Posted.Before(f.Ended.Add(aftermath))
		return meets && (o.Device == Actuator && f.stops(o.device()) || f.Confounds())
	})
}

func (j *judge) checkReports() {
	for _, name := range slices.Sorted(maps.Keys(j.Reports)) {
		r := j.Reports[name]
		j.Trials[NothingLost] += r.Acknowledged
		if r.Stored < r.Acknowledged {
			j.breach(NothingLost, "%s was acknowledged %d times, and stored %d", name, r.Acknowledged, r.Stored)
		}
		if r.Stored == r.Offered+1 && j.wasInDoubt(r.Anonymous, Act{At: r.Anonymous.Posted}) {
			j.Repeats++
		} else if r.Stored > r.Offered {
			j.breach(OncePerID, "%s was reported %d times, and stored %d", name, r.Offered, r.Stored)
		}
	}
}

func (j *judge) checkRecovery() {
	for _, f := range j.Faults {
		took := f.Recovered.Sub(f.Ended)
		if j.Recovery = max(j.Recovery, took); took > recovery {
			j.breach(NothingLost, "work was still held up %v after %v had ended", took, f)
		}
	}
}

func (j *judge) checkRepeats(o Order) {
	copies := j.copiesOf(o)
	for i, a := range copies {
		if a.DeliveryID != "" && o.State != "" && a.DeliveryID != o.DeliveryID {
			j.breach(OncePerID, "%v arrived as %s, and is shown as %s", o, a.DeliveryID, o.DeliveryID)
		}
		switch {
		case i == 0:
			j.Trials[OncePerID]++
		case j.wasInDoubt(o, copies[i-1]) && (o.Device != NoDevice || i < o.Attempts):
			j.Repeats++
		default:
			j.breach(OncePerID, "%v arrived at %s and again at %s, in %d attempts", o, clock(copies[i-1].At), clock(a.At), o.Attempts)
		}
	}
}

// wasInDoubt reports whether a fault can have hidden the outcome of an act. A full
// disk or a step of the clock cannot.
func (j *judge) wasInDoubt(o Order, a Act) bool {
	return o.Device == NoDevice && o.Preempted || j.anyFault(func(f Fault) bool {
		hides := f.Kind == Kill || f.Kind == Freeze || f.Kind == Cut
		if o.Device != NoDevice {
			hides = o.Device == Player && f.stops(o.device())
		}
		return hides && f.touches(o, a.At, a.At.Add(unrecorded))
	})
}

func (j *judge) checkCancel(o Order) {
	if o.Cancelled.IsZero() {
		return
	}
	for _, a := range j.actsOf(o) {
		if a.At.Sub(o.Cancelled) > unrecorded && !j.isDisturbed(o, a.At) {
			j.breach(OncePerID, "%v was cancelled at %s, and began at %s", o, clock(o.Cancelled), clock(a.At))
		}
	}
}

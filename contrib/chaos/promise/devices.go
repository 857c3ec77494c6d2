package promise

import (
	"cmp"
	"time"
)

// releaseSlack allows for a simulated board's timer on a busy machine.
const releaseSlack = 2 * time.Second

func (j *judge) checkUnasked() {
	j.Trials[OnlyAuthentic] = j.Forgeries
	asked := map[delivery]bool{}
	for _, o := range j.Orders {
		asked[delivery{o.Alert, o.To}] = true
	}
	for _, a := range j.Acts {
		if !asked[delivery{a.Alert, a.To}] {
			j.breach(OnlyAuthentic, "%s acted on %q at %s, which nobody sent to it", a.To, a.Alert, clock(a.At))
		}
	}
}

func (j *judge) checkHolds() {
	for _, h := range j.Holds {
		off := cmp.Or(h.Off, j.End)
		if lasted := off.Sub(h.On); lasted > h.Longest+h.Guard+releaseSlack {
			j.breach(FailSafe, "%s was on for %v from %s", h.Device, lasted, clock(h.On))
		}
		for _, f := range j.Faults {
			if !f.stops(h.Device) || f.Began.Before(h.On) || f.Began.After(off) {
				continue
			}
			j.Trials[FailSafe]++
			took := off.Sub(f.Began)
			if j.Release = max(j.Release, took); took > h.Guard+releaseSlack {
				j.breach(FailSafe, "%s stayed on for %v after %v", h.Device, took, f)
			}
		}
	}
}

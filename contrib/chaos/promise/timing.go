package promise

import (
	"maps"
	"slices"
	"time"
)

const (
	// urgent is the least priority that takes a busy line.
	urgent = 8
	// During another's fault, a channel's median delay may be bystanderFactor times its usual one, and bystanderSlack.
	bystanderFactor, bystanderSlack = 3, 1500 * time.Millisecond
	leastForMedian                  = 3
)

// delayOf runs from the post, since a gateway that is held up is slow to accept too.
func (j *judge) delayOf(o Order) (delay time.Duration, isJudged bool) {
	acts := j.actsOf(o)
	if len(acts) == 0 || o.Yields || j.isDisturbed(o, acts[0].At) {
		return 0, false
	}
	return acts[0].At.Sub(o.Posted), true
}

func (j *judge) checkDelay(o Order) {
	delay, isJudged := j.delayOf(o)
	broken := Independent
	if _, isQueued := j.Lines[o.Channel]; isQueued && o.Priority >= urgent {
		broken, j.Urgent = UrgentFirst, max(j.Urgent, delay)
	}
	if isJudged && delay > prompt {
		j.breach(broken, "%v took %v on a sound path", o, delay)
	}
}

// checkBystanders compares each channel's delays during a fault elsewhere with those outside any.
func (j *judge) checkBystanders() {
	usual, during := map[string][]time.Duration{}, make([]map[string][]time.Duration, len(j.Faults))
	for i := range during {
		during[i] = map[string][]time.Duration{}
	}
	for _, o := range j.Orders {
		delay, isJudged := j.delayOf(o)
		isUsual := isJudged
		for i, f := range j.Faults {
			if isJudged && o.Posted.After(f.Began) && o.Posted.Before(f.Ended) {
				during[i][o.Channel], isUsual = append(during[i][o.Channel], delay), false
			}
		}
		if isUsual {
			usual[o.Channel] = append(usual[o.Channel], delay)
		}
	}
	for i, f := range j.Faults {
		for _, channel := range slices.Sorted(maps.Keys(during[i])) {
			if len(during[i][channel]) < leastForMedian || len(usual[channel]) < leastForMedian {
				continue
			}
			j.Trials[Independent]++
			delay, normal := median(during[i][channel]), median(usual[channel])
			if j.Bystander = max(j.Bystander, delay); delay > bystanderFactor*normal+bystanderSlack {
				j.breach(Independent, "during %v, %s took %v, where it usually takes %v", f, channel, delay, normal)
			}
		}
	}
}

// checkOrder counts the less urgent acts that began while an order waited. One that
// was tried again is left out, since others rightly pass it while it rests.
func (j *judge) checkOrder(o Order) {
	lines, isQueued := j.Lines[o.Channel]
	acts := j.actsOf(o)
	if !isQueued || len(acts) == 0 || o.Attempts != 1 || o.Accepted.IsZero() {
		return
	}
	waiting, passed := 0, 0
	for _, other := range j.Orders {
		if other.Channel != o.Channel || other.Priority >= o.Priority || other.Posted.After(acts[0].At) {
			continue
		}
		theirs := j.actsOf(other)
		if len(theirs) > 0 && theirs[0].At.After(o.Accepted) {
			if waiting++; theirs[0].At.Before(acts[0].At) {
				passed++
			}
		}
	}
	if waiting > lines {
		j.Trials[UrgentFirst]++
	}
	if passed > lines {
		j.breach(UrgentFirst, "%v was passed by %d less urgent orders", o, passed)
	}
}

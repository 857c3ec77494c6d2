package dispatch

import (
	"time"
)

const (
	// leastCrowd is how many askers at once make it worth waiting for them.
	leastCrowd = 4
	// gathering is the longest that a turn is put off, counted from the end of the last.
	gathering = 2 * time.Millisecond
)

// A crowd estimates how many are asking at once. Those whom a turn has answered tend to
// ask again, and a commit costs as much for one of them as for all.
type crowd struct {
	size  int
	until time.Time
}

// countCrowd is called just before a turn's requests are answered.
func (e *Engine) countCrowd(requests int) {
	if requests > 0 {
		e.crowd = crowd{max(requests+e.waitingRequests(), e.crowd.size*15/16), time.Now().Add(gathering)}
	}
}

// gather lets half of a crowd arrive before the next turn, which the other half overlaps
// with their own work. A lone request never waits.
func (e *Engine) gather(alarm *time.Timer) {
	c := &e.crowd
	left := time.Until(c.until)
	if left <= 0 {
		c.size /= 2
	}
	if left <= 0 || c.size < leastCrowd {
		return
	}
	for alarm.Reset(left); e.waitingRequests() < c.size/2; {
		select {
		case <-e.wake:
		case <-alarm.C:
			return
		}
	}
}

func (e *Engine) waitingRequests() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.requests
}

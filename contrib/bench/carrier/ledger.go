package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"
)

// Each message goes to a phone of its own, whose last digits number the message.
const (
	phonePrefix = "+81905"
	phoneDigits = 7
)

func phone(message int) string { return fmt.Sprintf("%s%0*d", phonePrefix, phoneDigits, message) }

// A ledger is the far end's record of what has arrived.
type ledger struct {
	opened time.Time

	mu sync.Mutex
	// arrivals holds the time since opening, by message. It is 0 for one that has not come.
	arrivals               []time.Duration
	count, repeats, strays int
}

// expect numbers the next messages, and returns the first.
func (l *ledger) expect(count int) (first int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	first = len(l.arrivals)
	l.arrivals = append(l.arrivals, make([]time.Duration, count)...)
	return first
}

// note records a message to a phone number.
func (l *ledger) note(to []byte) {
	now := time.Since(l.opened)
	message, err := strconv.Atoi(string(to[max(0, len(to)-phoneDigits):]))
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case err != nil || message < 0 || message >= len(l.arrivals):
		l.strays++
	case l.arrivals[message] != 0:
		l.repeats++
	default:
		l.arrivals[message] = now
		l.count++
	}
}

// arrived counts messages, without their repeats.
func (l *ledger) arrived() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.count
}

func (l *ledger) repeated() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.repeats
}

// await returns when the earliest and the latest of some messages arrived. It
// gives up once it has waited long for any one of them.
func (l *ledger) await(ctx context.Context, first, count int) (earliest, latest time.Time, err error) {
	const patience, pause = time.Minute, 5 * time.Millisecond
	for message := first; message < first+count; message++ {
		for began := time.Now(); l.arrival(message) == 0; time.Sleep(pause) {
			if ctx.Err() != nil || time.Since(began) > patience {
				return earliest, latest, errors.Join(fmt.Errorf("message %d did not arrive; %d did", message, l.arrived()), ctx.Err())
			}
		}
		at := l.opened.Add(l.arrival(message))
		if message == first || at.Before(earliest) {
			earliest = at
		}
		if at.After(latest) {
			latest = at
		}
	}
	return earliest, latest, nil
}

func (l *ledger) arrival(message int) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.arrivals[message]
}

// audit fails if anything came that was not sent, or too much came twice.
func (l *ledger) audit(excusedRepeats int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.repeats > excusedRepeats || l.strays > 0 {
		return fmt.Errorf("the far end got %d repeats, and %d messages that were never sent", l.repeats, l.strays)
	}
	return nil
}

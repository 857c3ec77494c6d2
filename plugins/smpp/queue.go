package smpp

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// patientRefusals is how often a full queue is taken for the account's, which
	// rests the channel and puts the same message first again.
	patientRefusals = 3
	// refusalWeight is how many messages the SMSC must take for each that it refuses,
	// to show that the account has room.
	refusalWeight = 3

	maxRefused    = 1 << 14
	refusalMemory = time.Minute
)

// A fullness is whose queue an SMSC has found full. SMPP has one status for both.
type fullness uint8

const (
	accountFull fullness = iota
	// eitherFull lasts until other messages have shown which it is.
	eitherFull
	phoneFull
)

// A submission names one part of a message, the same on every attempt.
type submission struct {
	delivery, address string
	part              int
}

// A queueJudge keeps one phone that is switched off from holding up all the others.
type queueJudge struct {
	// room rises with each message that is taken without having stepped aside,
	// and falls with each first refusal.
	room atomic.Int64

	mu      sync.Mutex
	refused map[submission]refusals
}

type refusals struct {
	count  int
	latest time.Time
	// room is as it stood when the message stepped aside.
	room int64
}

func (q *queueJudge) taken() { q.room.Add(1) }

// judge is told of each ESME_RMSGQFUL.
func (q *queueJudge) judge(s submission, now time.Time) fullness {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := q.refused[s]
	if now.Sub(r.latest) > refusalMemory {
		r = refusals{}
		q.room.Add(-refusalWeight)
	}
	if q.refused == nil || len(q.refused) >= maxRefused {
		q.refused = map[submission]refusals{}
	}
	if r.count, r.latest = r.count+1, now; r.count == patientRefusals+1 {
		r.room = q.room.Load()
	}
	q.refused[s] = r
	switch {
	case r.count <= patientRefusals:
		return accountFull
	case q.room.Load() <= r.room:
		return eitherFull
	}
	delete(q.refused, s)
	return phoneFull
}

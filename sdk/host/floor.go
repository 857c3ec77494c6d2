package host

import (
	"slices"
	"time"
)

const (
	// defaultTalkLimit is how long one turn in a talk group may last.
	defaultTalkLimit = time.Minute
	// vanishing is how long a speaker may send no frame.
	vanishing  = 2 * time.Second
	mostBarred = 64
)

// A Turn is one spell of a party's speaking in a talk group.
type Turn struct {
	// Party is the address of whoever spoke in Group.
	Group, Party string
	// Chair is set if that was the dispatcher.
	Chair bool
	// Length is how long they had the floor.
	Length time.Duration
	// CutOff is why it was ended for them, or empty.
	CutOff string
}

// A speaker is a party, and the seat that they ask through.
type speaker struct {
	seat  *Seat
	party string
}

// A floor decides who speaks. It reads no clock.
type floor struct {
	holder       speaker
	chair        bool
	since, heard time.Time
	// barred are those who have run over the limit, and not yet let go.
	barred []speaker
	// ended collects turns, for the caller to take.
	ended []Turn
}

func (f *floor) isFree() bool { return f.holder == speaker{} }

func (f *floor) ask(now time.Time, who speaker, chair bool) {
	if who.party == "" || slices.Contains(f.barred, who) || !f.isFree() && (f.chair || !chair) {
		return
	}
	f.end(now, "the dispatcher took over")
	f.holder, f.chair, f.since, f.heard = who, chair, now, now
}

// admits reports whether a frame is to be relayed.
func (f *floor) admits(now time.Time, who speaker) bool {
	if f.holder == who {
		f.heard = now
	}
	return f.holder == who
}

// release lets go for each speaker that is picked.
func (f *floor) release(now time.Time, picks func(speaker) bool) {
	if f.barred = slices.DeleteFunc(f.barred, picks); picks(f.holder) {
		f.end(now, "")
	}
}

// advance takes the floor from one who has had it too long, or has gone quiet.
func (f *floor) advance(now time.Time, limit time.Duration) {
	switch {
	case f.isFree():
	case now.Sub(f.heard) >= vanishing:
		f.end(f.heard, "they vanished")
	case now.Sub(f.since) >= limit:
		f.barred = append(f.barred[max(len(f.barred)-mostBarred, 0):], f.holder)
		f.end(now, "their time was up")
	}
}

// due is when a floor that is held next needs [floor.advance].
func (f *floor) due(limit time.Duration) time.Time {
	return slices.MinFunc([]time.Time{f.heard.Add(vanishing), f.since.Add(limit)}, time.Time.Compare)
}

func (f *floor) end(at time.Time, cutOff string) {
	if !f.isFree() {
		f.ended = append(f.ended, Turn{Party: f.holder.party, Chair: f.chair, Length: at.Sub(f.since), CutOff: cutOff})
	}
	f.holder, f.chair = speaker{}, false
}

package host

import (
	"cmp"
	"slices"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// mostSeats bounds one plugin's, in all talk groups.
const mostSeats = 1024

// A group exists while it has a seat, so there is nothing to restore after a restart.
type group struct {
	floor
	seats []*Seat
	alarm *time.Timer
}

// A Seat is the host's end of an [sdk.Member], whose methods it shares.
type Seat struct {
	rooms *Rooms
	name  string
	group *group
	hear  func(sdk.Talk)
}

// Moderate sets the limit on a turn in every talk group, and who is told of each
// as it ends. spoke must not block, or call the rooms.
func (rs *Rooms) Moderate(limit time.Duration, spoke func(Turn)) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.talkLimit, rs.spoke = limit, spoke
}

// Join takes a seat in a talk group. hear must not block, or call the rooms.
func (rs *Rooms) Join(name string, hear func(sdk.Talk)) *Seat {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if rs.groups == nil {
		rs.groups = map[string]*group{}
	}
	s := &Seat{rooms: rs, name: name, group: cmp.Or(rs.groups[name], &group{}), hear: hear}
	rs.groups[name], s.group.seats = s.group, append(s.group.seats, s)
	s.tell(nil)
	return s
}

// Ask is as [sdk.Member.Ask].
func (s *Seat) Ask(party string, chair bool) {
	s.change(func(now time.Time) {
		before := s.group.holder
		if s.group.ask(now, speaker{s, party}, chair); s.group.holder == before {
			s.tell(nil)
		}
	})
}

// Say is as [sdk.Member.Say]. The frame must not be changed afterwards.
func (s *Seat) Say(party string, frame []int16) {
	s.change(func(now time.Time) {
		if s.group.admits(now, speaker{s, party}) {
			s.group.tellAll(frame)
		}
	})
}

// Release is as [sdk.Member.Release].
func (s *Seat) Release(party string) {
	s.change(func(now time.Time) { s.group.release(now, func(who speaker) bool { return who == speaker{s, party} }) })
}

// Leave gives up the seat, and the floor with it.
func (s *Seat) Leave() {
	s.change(func(now time.Time) {
		s.group.release(now, func(who speaker) bool { return who.seat == s })
		s.group.seats = slices.DeleteFunc(s.group.seats, func(other *Seat) bool { return other == s })
		if len(s.group.seats) == 0 && s.rooms.groups[s.name] == s.group {
			delete(s.rooms.groups, s.name)
		}
	})
}

// change tells everyone what has become of the floor, and sets the alarm for what will.
func (s *Seat) change(apply func(now time.Time)) {
	rs, g := s.rooms, s.group
	rs.mu.Lock()
	defer rs.mu.Unlock()
	now, before, limit := time.Now(), g.holder, cmp.Or(rs.talkLimit, defaultTalkLimit)
	apply(now)
	if g.advance(now, limit); g.holder != before {
		g.tellAll(nil)
	}
	for _, turn := range g.ended {
		if turn.Group = s.name; rs.spoke != nil {
			rs.spoke(turn)
		}
	}
	if g.ended = nil; g.alarm != nil {
		g.alarm.Stop()
	}
	if !g.isFree() {
		g.alarm = time.AfterFunc(g.due(limit).Sub(now), func() { s.change(func(time.Time) {}) })
	}
}

func (g *group) tellAll(frame []int16) {
	for _, seat := range g.seats {
		seat.tell(frame)
	}
}

func (s *Seat) tell(frame []int16) {
	s.hear(sdk.Talk{Speaker: s.group.holder.party, Chair: s.group.chair, Ours: s.group.holder.seat == s, Frame: frame})
}

// seating holds one plugin's seats, by its own numbers for them.
type seating map[uint64]*Seat

func (seats seating) serve(rs *Rooms, speech *wire.Speech, send func(*wire.Speech)) {
	member, party := speech.GetMember(), tidy(speech.GetParty())
	switch seat, event := seats[member], speech.GetEvent(); {
	case seat == nil && event == wire.SpeechEvent_SPEECH_EVENT_JOIN && len(seats) < mostSeats:
		seats[member] = rs.Join(speech.GetRoom(), func(talk sdk.Talk) {
			news := wire.SpeechOf(speech.GetRoom(), talk.Speaker, talk.Frame)
			news.Member, news.Chair, news.Ours = member, talk.Chair, talk.Ours
			if talk.Speaker == "" {
				news.Event = wire.SpeechEvent_SPEECH_EVENT_FLOOR_RELEASED
			} else if talk.Frame == nil {
				news.Event = wire.SpeechEvent_SPEECH_EVENT_FLOOR_GRANTED
			}
			send(news)
		})
	case seat == nil:
	case event == wire.SpeechEvent_SPEECH_EVENT_UNSPECIFIED:
		seat.Say(party, wire.FrameOf(speech))
	case event == wire.SpeechEvent_SPEECH_EVENT_FLOOR_WANTED:
		seat.Ask(party, speech.GetChair())
	case event == wire.SpeechEvent_SPEECH_EVENT_FLOOR_RELEASED:
		seat.Release(party)
	case event == wire.SpeechEvent_SPEECH_EVENT_LEAVE:
		seat.Leave()
		delete(seats, member)
	}
}

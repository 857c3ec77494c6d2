package host

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// A meeting is a talk group with a seat for terminals, and one for a phone.
type meeting struct {
	t            *testing.T
	rooms        Rooms
	crew, phone  *Seat
	heard, turns []string
}

func meet(t *testing.T, play func(m *meeting)) {
	synctest.Test(t, func(t *testing.T) {
		m := &meeting{t: t}
		m.rooms.Moderate(10*time.Second, func(turn Turn) {
			m.turns = append(m.turns, fmt.Sprintf("%s %v %s", turn.Party, turn.Length, turn.CutOff))
		})
		m.crew = m.rooms.Join("fire", func(sdk.Talk) {})
		m.phone = m.rooms.Join("fire", func(talk sdk.Talk) {
			if news := fmt.Sprint(talk.Speaker, talk.Frame); len(m.heard) == 0 || m.heard[len(m.heard)-1] != news {
				m.heard = append(m.heard, news)
			}
		})
		play(m)
		m.crew.Leave()
		if m.phone.Leave(); len(m.rooms.groups) > 0 {
			t.Error("the group has outlived its seats")
		}
	})
}

func (m *meeting) speak(seat *Seat, party string, seconds int) {
	for range seconds {
		seat.Say(party, []int16{1})
		time.Sleep(time.Second)
		synctest.Wait()
	}
}

func (m *meeting) expect(got []string, want ...string) {
	m.t.Helper()
	if !slices.Equal(got, want) {
		m.t.Errorf("got %q, want %q", got, want)
	}
}

func TestOneSpeaksAtATimeAndTheChairComesFirst(t *testing.T) {
	meet(t, func(m *meeting) {
		m.crew.Ask("aiko", false)
		m.crew.Ask("ben", false)
		m.crew.Say("ben", []int16{2})
		m.crew.Release("ben")
		m.speak(m.crew, "aiko", 3)
		m.phone.Ask("desk", true)
		m.crew.Ask("aiko", false)
		m.crew.Say("aiko", []int16{3})
		m.crew.Say("desk", []int16{4})
		m.speak(m.phone, "desk", 1)
		m.phone.Release("desk")
		m.expect(m.heard, "[]", "aiko[]", "aiko[1]", "desk[]", "desk[1]", "[]")
		m.expect(m.turns, "aiko 3s the dispatcher took over", "desk 1s ")
	})
}

func TestFloorIsTakenFromAStuckButtonAndFromOneWhoVanished(t *testing.T) {
	meet(t, func(m *meeting) {
		m.crew.Ask("aiko", false)
		m.speak(m.crew, "aiko", 11)
		m.crew.Ask("aiko", false)
		m.crew.Ask("ben", false)
		m.speak(m.crew, "ben", 2)
		time.Sleep(vanishing)
		m.crew.Release("aiko")
		m.crew.Ask("aiko", false)
		m.crew.Leave()
		m.expect(m.heard, "[]", "aiko[]", "aiko[1]", "[]", "ben[]", "ben[1]", "[]", "aiko[]", "[]")
		m.expect(m.turns, "aiko 10s their time was up", "ben 1s they vanished", "aiko 0s ")
	})
}

func TestPluginGetsNoSeatPastItsLimit(t *testing.T) {
	rooms, seats, seated := &Rooms{}, seating{}, 0
	for member := range uint64(mostSeats + 1) {
		join := &wire.Speech{Member: member + 1, Room: fmt.Sprint(member), Event: wire.SpeechEvent_SPEECH_EVENT_JOIN}
		seats.serve(rooms, join, func(*wire.Speech) { seated++ })
	}
	if seated != mostSeats {
		t.Errorf("%d were seated", seated)
	}
}

func TestSpeechEndsAfterTenMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rooms, frames := &Rooms{}, make(chan int)
		rooms.Open("all", func(recording []int16) { frames <- len(recording) })
		for range wire.MostFrames + 1 {
			rooms.Say("all", []int16{1})
		}
		if got := time.Duration(<-frames) * time.Second * sdk.FrameSamples / wire.SampleRate; got != 10*time.Minute {
			t.Errorf("it lasted %v", got)
		}
	})
}

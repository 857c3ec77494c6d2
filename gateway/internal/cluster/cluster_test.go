package cluster

import (
	"math/rand/v2"
	"testing"
	"time"
)

var noon = time.Date(2026, time.March, 11, 12, 0, 0, 0, time.UTC)

func TestLeaseLapsesAfterSilenceAndABeatRenewsIt(t *testing.T) {
	var watch Watch
	peer := &Node{Run: 1}
	for second := range 11 {
		peer.Beat = int64(min(second, 4))
		lapsed := watch.Look(noon.Add(time.Duration(second)*time.Second), []*Node{peer})
		if silence := time.Duration(second-4) * time.Second; len(lapsed) == 1 != (silence >= Lease) || peer.Doubtful != (silence >= Doubt) {
			t.Errorf("after %v of silence: lapsed %d, doubtful %v", silence, len(lapsed), peer.Doubtful)
		}
	}
}

func TestObserverThatWasItselfFrozenOrHasAWildClockEvictsNobody(t *testing.T) {
	var watch Watch
	for _, at := range []time.Duration{0, time.Hour, -time.Hour, 48 * time.Hour} {
		if lapsed := watch.Look(noon.Add(at), []*Node{{Run: 1}}); len(lapsed) > 0 {
			t.Errorf("a look at %v evicted it", at)
		}
	}
}

func TestLostNodeIsMissedUntilAnotherJoinsOrADayHasPassed(t *testing.T) {
	a, b := &Node{Identity: Identity{Name: "a"}, Run: 1}, &Node{Identity: Identity{Name: "b"}, Run: 2}
	roll := Roll{Nodes: []*Node{a, b}}
	roll.Lose(a, noon)
	roll.Lose(b, noon)
	roll.Join(&Node{Identity: b.Identity, Run: 3})
	if missed := roll.Missed(noon); len(missed) != 1 || missed[0].Name != "a" || len(roll.Missed(noon.Add(absenceLife))) > 0 {
		t.Fatalf("it misses %v", missed)
	}
	roll.Leave(3, noon)
	if roll.Join(&Node{Identity: b.Identity, Run: 5, Joined: noon}); len(roll.Missed(noon)) != 1 {
		t.Error("the restart of a sound node made up for it")
	}
	if roll.Join(&Node{Identity: Identity{Name: "spare"}, Run: 4}); len(roll.Missed(noon)) > 0 {
		t.Error("a replacement did not make up for it")
	}
}

func TestSeatFindsTheNodeWhereItWorksAndNeverRunsOnTwo(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		roll, plugins, working := Roll{}, make([]Plugin, 3), random.IntN(3)
		for run := range plugins {
			roll.Join(&Node{Run: int64(run), Shares: map[string]Share{"sms": {Seat: Standby}}})
		}
		for turn := range int64(400) {
			i := random.IntN(3)
			node, plugin := roll.Nodes[i], &plugins[i]
			share := Reseat(node.Shares["sms"], *plugin, "sms", roll.Others(node.Run), turn+1)
			switch node.Shares["sms"] = share; {
			case share.Seat == Taken && i != working:
				plugin.Running, plugin.DownFor = true, plugin.DownFor+time.Second
			case share.Seat == Taken:
				plugin.Running = true
			case random.IntN(3) == 0: // A plugin takes a while to stop.
				*plugin = Plugin{}
			}
			if plugin.Running && (plugins[(i+1)%3].Running || plugins[(i+2)%3].Running) {
				t.Fatalf("seed %d: two run it in turn %d", seed, turn)
			}
		}
		if roll.Nodes[working].Shares["sms"].Seat != Taken {
			t.Errorf("seed %d: it never reached node %d", seed, working)
		}
	}
}

package dispatch

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/store"
)

// paced is a large wave whose deliveries are created only as fast as its one channel takes
// them, which is hundreds a second. Each then ends within the store's journal, and is
// written to a table once. As soon as the channel slows, the rest are created at full speed.
type paced struct {
	store.Run
	alert   *live
	channel string
}

// pace puts a chore's wave aside if enough of it is waiting, and reports whether it did.
func (t *Turn) pace(chore store.Chore) bool {
	a := t.memory.records[chore.First.Alert()]
	if a == nil || chore.Revisit || t.memory.paced.alert != nil || t.engine.store.Shared() {
		return false
	}
	wave := a.WaveOf(chore.First.N())
	p := paced{store.Run{First: a.firstKey(wave), Size: a.Waves[wave].Size}, a, a.Waves[wave].Channel}
	if !t.isAhead(p) {
		return false
	}
	t.memory.paced = p
	return true
}

// isAhead leaves more waiting than a turn can take, so that nothing less urgent gets a line.
func (t *Turn) isAhead(p paced) bool {
	l := t.lane(p.channel)
	return l.isFast() && p.alert.places[p.channel]-l.Front[p.alert.Priority] > batch
}

func (t *Turn) reviewPace() {
	if m := t.memory; m.paced.alert != nil && !t.isAhead(m.paced) {
		m.paced, m.NextChore = paced{}, t.Now
	}
}

// nextPace returns when to look at the paced wave, even if its channel has gone silent.
func (t *Turn) nextPace() time.Time {
	switch p := t.memory.paced; {
	case p.alert == nil:
		return never
	case t.lane(p.channel).isFast():
		return t.Now.Add(paceWindow)
	default:
		return t.Now
	}
}

func (l *lane) isFast() bool { return l != nil && l.open != nil && l.ahead > 0 }

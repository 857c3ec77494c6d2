package dispatch

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
)

// A letter is what one turn has to tell one other node. It is committed with the turn,
// and read before that node's next does anything else.
type letter struct {
	Aborts []abortion `json:"aborts,omitempty"`
	// Owed names the channels that have something new to be told.
	Owed []string `json:"owed,omitempty"`
	// Changed are deliveries, for a node that is following.
	Changed []store.Key `json:"changed,omitempty"`
	// Subjects are for [Settings.Reread].
	Subjects  []string   `json:"subjects,omitempty"`
	Questions []question `json:"questions,omitempty"`
	Answers   []answer   `json:"answers,omitempty"`
}

type abortion struct {
	Channel string    `json:"channel"`
	Attempt string    `json:"attempt"`
	Cause   sdk.Cause `json:"cause"`
}

func mailOwner(run int64) string { return fmt.Sprint("mail ", run) }

func (t *Turn) letterTo(node *cluster.Node) *letter {
	if t.letters == nil {
		t.letters = map[int64]*letter{}
	}
	if t.letters[node.Run] == nil {
		t.letters[node.Run] = &letter{}
	}
	return t.letters[node.Run]
}

// Announce has the other nodes read something again that this turn has changed.
func (t *Turn) Announce(subject string) {
	for _, node := range t.peers {
		letter := t.letterTo(node)
		letter.Subjects = append(letter.Subjects, subject)
	}
}

func (t *Turn) postLetters() {
	for _, node := range t.peers {
		if letter := t.letters[node.Run]; letter != nil {
			encoded, _ := json.Marshal(letter) // It holds only numbers and text.
			t.SetState(mailOwner(node.Run), fmt.Sprintf("%019d", t.memory.Turn), encoded)
			node.Mail, t.urgent = true, true
		}
	}
}

// readMail acts at once, and not after the commit: what a letter says is true already,
// and a commit that seems to fail may have deleted it.
func (t *Turn) readMail() {
	if !t.memory.recovered {
		t.settings.Reread(t, nil)
	}
	if !t.self.Mail {
		return
	}
	t.self.Mail = false
	mail := t.State(mailOwner(t.self.Run))
	t.DropState(mailOwner(t.self.Run))
	var subjects []string
	var changed []store.Key
	for _, name := range slices.Sorted(maps.Keys(mail)) {
		var l letter
		_ = json.Unmarshal(mail[name], &l) // What a later version adds is not for us.
		subjects, changed = append(subjects, l.Subjects...), append(changed, l.Changed...)
		t.obey(l)
	}
	if len(subjects) > 0 {
		t.settings.Reread(t, slices.Compact(slices.Sorted(slices.Values(subjects))))
	}
	changed = slices.Compact(slices.Sorted(slices.Values(changed)))
	t.preload(changed)
	for _, key := range changed {
		if d, found := t.load(key); found {
			t.engine.observe(d.alert.Record, d.State, d.Keyed)
		}
	}
}

func (t *Turn) obey(l letter) {
	for _, lane := range t.lanes {
		causes := map[*flight]sdk.Cause{}
		for _, a := range l.Aborts {
			if f := lane.flights[a.Attempt]; f != nil && a.Channel == lane.name {
				causes[f] = a.Cause
			}
		}
		lane.abortAll(causes)
	}
	for _, channel := range l.Owed {
		if lane := t.lane(channel); lane != nil {
			signal(lane.owed)
		}
	}
	for _, q := range l.Questions {
		t.After(func() { go t.engine.consider(q) }) // A command must not be given twice.
	}
	for _, a := range l.Answers {
		t.engine.hear(a)
	}
}

// Follow says whether the observer wants the other nodes' changes too. It takes effect
// with the next turn; [Engine.Sync] waits for that.
func (e *Engine) Follow(following bool) { e.following.Store(following) }

// Sync returns once this node has read its mail and the others can see how it stands.
func (e *Engine) Sync(ctx context.Context) error {
	if !e.store.Shared() {
		return nil
	}
	return e.Do(ctx, func(*Turn) error { return nil })
}

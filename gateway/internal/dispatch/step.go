package dispatch

import (
	"cmp"
	"maps"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
)

const maxCachedRecords = 2048

// live is an alert that the engine is working on.
type live struct {
	*alert.Record
	// places holds the last place that it took in each channel's queue.
	places map[string]int64
}

// working is a delivery that this turn has loaded.
type working struct {
	store.Keyed
	alert *live
	// was is its state before this turn, and empty if it is new.
	was delivery.State
	// dirty is set while it is in the turn's list of that name, and stepped likewise.
	dirty, stepped bool
}

func (d *working) wave() *alert.Wave { return &d.alert.Waves[d.alert.WaveOf(d.Planned())] }

func (d *working) until() sdk.Receipt { return cmp.Or(d.Until, d.wave().Policy.Until) }

// trimRecords keeps the newest, which are the likeliest to be wanted.
func (m *memory) trimRecords() {
	if m.records == nil {
		m.records = map[int64]*live{}
	} else if len(m.records) > maxCachedRecords {
		oldest := slices.Max(slices.Collect(maps.Keys(m.records))) - maxCachedRecords/2
		maps.DeleteFunc(m.records, func(seq int64, _ *live) bool { return seq < oldest })
	}
}

func (t *Turn) remember(record *alert.Record) *live {
	if known, ok := t.memory.records[record.Seq]; ok {
		return known
	}
	a := &live{Record: record, places: map[string]int64{}}
	t.memory.records[record.Seq] = a
	return a
}

// alertAt and load find nothing only when the turn has already failed.
func (t *Turn) alertAt(seq int64) (*live, bool) {
	if a, ok := t.memory.records[seq]; ok {
		return a, true
	}
	record, ok := t.AlertAt(seq)
	if !ok {
		return nil, false
	}
	return t.remember(record), true
}

func (t *Turn) load(key store.Key) (*working, bool) {
	if d, ok := t.loaded[key]; ok {
		return d, true
	}
	a, haveAlert := t.alertAt(key.Alert())
	stored, haveDelivery := t.Delivery(key)
	if !haveAlert || !haveDelivery {
		return nil, false
	}
	return t.keep(a, stored), true
}

func (t *Turn) keep(a *live, stored store.Keyed) *working {
	d := &working{Keyed: stored, alert: a}
	d.was, t.loaded[d.Key] = d.State, d
	return d
}

// preload reads many deliveries at once, where [Turn.load] would ask the store for each.
func (t *Turn) preload(keys []store.Key) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(key store.Key) bool { return t.loaded[key] != nil })
	var unknown []int64
	for _, key := range keys {
		if t.memory.records[key.Alert()] == nil {
			unknown = append(unknown, key.Alert())
		}
	}
	slices.Sort(unknown)
	for _, record := range t.AlertsAt(slices.Compact(unknown)) {
		t.remember(&record)
	}
	for _, stored := range t.DeliveriesAt(keys) {
		if a := t.memory.records[stored.Key.Alert()]; a != nil {
			t.keep(a, stored)
		}
	}
}

func (t *Turn) preloadFor(jobs []job) {
	var keys []store.Key
	var ids []string
	for _, job := range jobs {
		if job.alertID != "" {
			ids = append(ids, job.alertID)
		}
		if job.channel != nil && job.channel.flights[job.attempt] != nil {
			keys = append(keys, job.channel.flights[job.attempt].key)
		}
	}
	t.LookUpIDs(ids)
	t.preload(keys)
}

func (t *Turn) tell(key store.Key, event delivery.Event) {
	if d, ok := t.load(key); ok {
		t.step(d, event)
	}
}

// step feeds a delivery one event and carries out what it decides. It reports
// whether a Claim was taken, which is for the caller to carry out.
func (t *Turn) step(d *working, event delivery.Event) (claimed bool) {
	rules := d.alert.RulesFor(d.Planned(), t.Now)
	rules.Down, rules.Seed = t.down, uint64(d.Key)
	if _, leaving := event.(delivery.Claim); leaving {
		rules.Stop = cmp.Or(rules.Stop, t.stopOf(d))
	}
	was := d.State
	var actions []delivery.Action
	d.Delivery, actions = d.Step(t.Now, rules, event)
	if !d.dirty {
		d.dirty = true
		t.dirty = append(t.dirty, d)
	}

	for _, action := range actions {
		switch action.Do {
		case delivery.Enqueue:
			t.enqueue(d, action.Path)
		case delivery.PutBack:
			t.PutBack(d.ticket(action.Path))
			t.memory.queueOf(d.Paths[action.Path].Channel).expect(d.ticket(action.Path))
		case delivery.Dequeue:
			t.Dequeue(d.ticket(action.Path))
		case delivery.Abort:
			t.abort(d, action)
		case delivery.Send:
			claimed = true
		}
	}
	if d.State != was {
		if t.withdrawDelivery(d); d.Siren {
			t.followCommand(d, false)
		}
	}
	if d.Answers == 0 { // Their call says whether there are enough of them.
		t.tally(d, was)
	}
	if d.alert.Emergency != 0 && d.State == delivery.Confirmed && was != d.State && d.Call == nil {
		t.settings.Desk.Confirmed(t, d.alert.Record, d.Recipient())
	}
	return claimed
}

func (d *working) ticket(path int) store.Ticket {
	p := d.Paths[path]
	return store.Ticket{Channel: p.Channel, Priority: d.alert.Priority, Place: p.Place, Delivery: d.Key, Path: path}
}

// abort stops a path's attempt, on whichever node has it.
func (t *Turn) abort(d *working, action delivery.Action) {
	path := d.Paths[action.Path]
	l, id := t.lane(path.Channel), attemptID(d.Key, action.Path, path.Tries)
	if l == nil {
		return
	}
	f := l.flights[id]
	if at := slices.IndexFunc(l.launched, func(f *flight) bool { return f.id == id }); at >= 0 {
		f = l.launched[at]
	}
	if f != nil {
		if l.aborted == nil {
			l.aborted = map[*flight]sdk.Cause{}
		}
		l.aborted[f] = action.Cause
		return
	}
	for _, node := range t.peers {
		if node.Shares[path.Channel].Busy > 0 {
			letter := t.letterTo(node)
			letter.Aborts = append(letter.Aborts, abortion{path.Channel, id, action.Cause})
		}
	}
}

// flush writes the deliveries that have changed.
func (t *Turn) flush() {
	for _, d := range t.dirty {
		priority, due := d.alert.Priority, d.Due(d.alert.Expires)
		t.SaveDelivery(d.Keyed, priority, due)
		if !due.IsZero() {
			t.memory.NextTimer[priority] = earliest(t.memory.NextTimer[priority], due)
		}
		if !d.stepped {
			d.stepped, t.stepped = true, append(t.stepped, d)
		}
		d.dirty = false
		for _, node := range t.peers {
			if node.Following {
				letter := t.letterTo(node)
				letter.Changed = append(letter.Changed, d.Key)
			}
		}
	}
	for _, record := range t.answered {
		t.SaveStatus(record)
	}
	t.dirty, t.answered = nil, nil
}

package air

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/relay"
	"github.com/hayagane/hayagane/plugins/internal/speaker"
)

// A bank is what we need of a [relay.Bank].
type bank interface {
	Hold(until map[string]time.Time)
	Close() error
}

// A Transmitter is the running form of [Settings]. Its methods are for any goroutine.
type Transmitter struct {
	settings Settings
	log      hclog.Logger
	// now is the clock that items are due by, which may be stepped.
	now     func() time.Time
	bank    bank
	speaker *speaker.Speaker
	chime   []int16
	// overhead is the most that a keying and the rest after it add to a sound.
	overhead time.Duration

	life    context.Context
	close   func() error
	running sync.WaitGroup
	// wake has the schedule looked at again, and told has events passed on.
	wake, told chan struct{}

	mu     sync.Mutex
	wires  relay.State
	queue  queue
	turn   *turn
	events []Event
	// restEnds and busySince are measured on the monotonic clock.
	restEnds, busySince time.Time
	// trouble is the equipment's last failure, until something is played.
	trouble string
}

// Open releases the line before anything else, and does not wait for equipment.
// Relative paths start at dir.
//
// changed is called in order, on one goroutine. It may call any method but Close,
// and if slow it delays no broadcast.
func Open(s Settings, dir string, log hclog.Logger, changed func(Event)) (*Transmitter, error) {
	t := newTransmitter(s, log)
	t.bank = relay.Open(s.Wiring, t.wiresChanged)
	var err error
	if t.speaker, t.chime, err = s.find(dir); err != nil {
		return nil, errors.Join(err, t.bank.Close())
	}
	t.start(changed)
	return t, nil
}

// Check finds what Open would lack on this machine. It opens no equipment.
func Check(s Settings, dir string) error {
	_, _, err := s.find(dir)
	return err
}

func (s *Settings) find(dir string) (*speaker.Speaker, []int16, error) {
	player, noPlayer := s.Find(dir)
	chime, noChime := readChime(s.Chime, dir)
	return player, chime, errors.Join(s.Validate(), noPlayer, noChime)
}

func newTransmitter(s Settings, log hclog.Logger) *Transmitter {
	return &Transmitter{settings: s, log: log, now: time.Now, wake: make(chan struct{}, 1), told: make(chan struct{}, 1)}
}

func (t *Transmitter) start(changed func(Event)) {
	t.overhead = t.settings.longestOpening() + audio.Duration(len(t.chime)) + t.settings.reserve() + t.settings.Rest
	var end context.CancelFunc
	t.life, end = context.WithCancel(context.Background())
	var telling sync.WaitGroup
	t.close = sync.OnceValue(func() error {
		end()
		err := t.bank.Close()
		t.running.Wait()
		t.mu.Lock()
		close(t.told)
		t.told = nil
		t.mu.Unlock()
		telling.Wait()
		return err
	})
	told := t.told
	telling.Go(func() {
		for range told {
			for _, event := range t.takeEvents() {
				t.log.Info("broadcast "+event.Kind.String(), "id", event.ID, "detail", event.Detail)
				changed(event)
			}
		}
	})
	t.running.Go(t.keepSchedule)
}

// Queue never blocks. An item replaces a waiting one of the same ID, and is
// ignored while that ID is on air.
func (t *Transmitter) Queue(item Item) {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer clock.Poke(t.wake)
	if old := t.queue.find(item.ID); t.turn.isAiring(old) {
		return
	} else if old != nil {
		t.queue.remove(old)
	}
	_, err := t.settings.call(item.Call)
	// What is due now is let in regardless, as it may be an alarm.
	if len(t.queue) >= maxQueued && item.At.After(t.now()) || len(t.queue) >= 2*maxQueued {
		err = fmt.Errorf("%d broadcasts are waiting already; cancel some", len(t.queue))
	}
	if err != nil {
		t.emit(item.ID, Failed, err.Error())
		return
	}
	// Without their monotonic readings, times follow the wall clock when it is stepped.
	item.At, item.Latest = item.At.Round(0), item.Latest.Round(0)
	e := &entry{Item: item, since: item.At, airtime: item.length() + t.overhead}
	if item.At.IsZero() {
		e.since = t.now().Round(0)
	}
	t.queue = append(t.queue, e)
}

// Cancel drops an item, or takes it off the air. It ignores an ID that has ended.
func (t *Transmitter) Cancel(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer clock.Poke(t.wake)
	e := t.queue.find(id)
	t.queue.remove(e)
	if t.turn.isAiring(e) {
		t.turn.stop(errCancelled) // It is reported once the key is up.
	} else if e != nil {
		t.emit(id, Cancelled, "")
	}
}

// Fault gives causes and cures, and is empty when all is well.
func (t *Transmitter) Fault() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return strings.Join(slices.DeleteFunc([]string{t.wires.Fault, t.trouble}, func(s string) bool { return s == "" }), ". ")
}

// Close releases the line at once, and says if the board did not confirm that. It
// returns when the events so far have been told; items that had not ended get none.
func (t *Transmitter) Close() error { return t.close() }

func (t *Transmitter) wiresChanged(state relay.State) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.wires = state
	clock.Poke(t.wake)
}

// key says whether the board is answering, and how it last showed the key.
func (t *Transmitter) key() (isReady, isDown bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.wires.Ready, t.wires.Energised[keyOutput]
}

// emit needs t.mu.
func (t *Transmitter) emit(id string, kind Kind, detail string) {
	t.events = append(t.events, Event{ID: id, Kind: kind, At: t.now(), Detail: detail})
	clock.Poke(t.told)
}

func (t *Transmitter) takeEvents() (events []Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	events, t.events = t.events, nil
	return events
}

// Package desk is all that a terminal's person sees and hears: a loudspeaker, a
// local page, keys and buttons.
//
// It presents one command at a time, the most urgent first, and never plays a
// drill unmarked. It stores nothing and decides nothing about a command: it
// passes on what the person asks for, and the terminal says what became of it.
// No method but Close waits for a device. Start at [Open]; the terminal's
// README.md has the settings.
package desk

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// A Desk presents commands and takes the person's answers. It is safe for
// concurrent use.
type Desk struct {
	log     hclog.Logger
	act     func(Action)
	url     string
	stop    context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	board  board
	status Status
	faults map[string]string // By device.
	// version counts changes, and changed is closed at the next, if not nil.
	version int
	changed chan struct{}
	// playing is the turn that the player has taken, and silence stops it.
	playing    *turn
	silence    context.CancelFunc
	lastAnswer time.Time

	microphone microphone
	// overheard is the talk group's speech that is yet to be played.
	overheard  []*remark
	lastToggle time.Time
}

// Open starts what the settings name, until ctx ends or the desk is closed.
// Relative paths start at dir. act may call the desk's methods, except Close,
// which waits for it.
func Open(ctx context.Context, s Settings, dir string, log hclog.Logger, act func(Action)) (*Desk, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	out, err := s.Find(dir)
	if err != nil {
		return nil, err
	}
	d := &Desk{log: log, act: act, board: board{silent: out == nil}}
	ctx, d.stop = context.WithCancel(ctx)
	d.findMicrophone(ctx, s.Microphone, dir)
	if s.Page != "" {
		if err := d.servePage(ctx, s.Page); err != nil {
			d.stop()
			return nil, err
		}
	}
	if out != nil {
		d.startPlayer(ctx, out, s.Speech)
	}
	if s.Keys != "" {
		d.running.Go(func() { d.watchKeys(ctx, s.Keys, dir) })
	}
	for _, button := range s.Buttons {
		d.running.Go(func() { d.watchButton(ctx, button.String(), button.Action, button.Watch) })
	}
	return d, nil
}

// Close stops the sound, and releases the port and the devices.
func (d *Desk) Close() {
	d.stop()
	d.running.Wait()
}

// URL is the page's address with no slash at the end, or empty if there is none.
func (d *Desk) URL() string { return d.url }

// Show presents a command now or in its turn. A more urgent one interrupts it,
// and it is then played again. Showing an id again replays it, unless it has
// been cancelled or has expired.
func (d *Desk) Show(c Command) {
	d.change(func() { d.board.queue(d.board.put(c)) })
}

// List puts a command in the history, or updates it, without presenting it.
func (d *Desk) List(c Command, state string) {
	d.change(func() { d.board.put(c).state = state })
}

// Live is Show for a command that is still being spoken.
func (d *Desk) Live(c Command) *LiveAudio {
	speech := &LiveAudio{keepsSound: !d.board.silent}
	d.change(func() {
		e := d.board.put(c)
		if e.speech != nil && !e.speech.hasEnded() {
			speech = e.speech
			return
		}
		e.speech, e.wasLive = speech, true
		d.board.queue(e)
	})
	return speech
}

// Settle ends the asking for an answer. [Cancelled] and [Expired] also stop the
// command's sound. The desk expires nothing by its own clock.
func (d *Desk) Settle(id, state string) {
	d.change(func() {
		if e := d.board.find(id); e != nil {
			e.state = state
		}
	})
}

// IsQueued reports whether a command that was shown has yet to be heard to its end.
func (d *Desk) IsQueued(id string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	e := d.board.find(id)
	return e != nil && e.queued != 0
}

// SetStatus says how the terminal is. Repeating it does not redraw the page.
func (d *Desk) SetStatus(status Status) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.status != status {
		d.status = status
		d.publish()
	}
}

// Trouble says what is wrong with the desk's own devices, or is empty.
func (d *Desk) Trouble() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return strings.Join(d.faultList(), "; ")
}

func (d *Desk) faultList() []string { return slices.Sorted(maps.Values(d.faults)) }

// setFault shows and logs a device's fault, or with nil clears it.
func (d *Desk) setFault(device string, fault error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch known, wasFaulty := d.faults[device]; {
	case fault == nil && wasFaulty:
		delete(d.faults, device)
		d.log.Info("working again", "device", device)
	case fault != nil && fault.Error() != known:
		if d.faults == nil {
			d.faults = map[string]string{}
		}
		d.faults[device] = fault.Error()
		d.log.Error("not working", "device", device, "error", fault)
	default:
		return
	}
	d.publish()
}

// change edits the board, and has the player and the page follow.
func (d *Desk) change(edit func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	edit()
	d.board.advance()
	if d.playing != nil && d.playing != d.board.turn {
		d.silence()
		d.playing = nil
	}
	d.publish()
}

func (d *Desk) publish() {
	if d.version++; d.changed != nil {
		close(d.changed)
		d.changed = nil
	}
}

// nextChange is called with the lock held.
func (d *Desk) nextChange() <-chan struct{} {
	if d.changed == nil {
		d.changed = make(chan struct{})
	}
	return d.changed
}

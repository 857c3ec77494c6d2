// Package local lets a district's own head use its transmitter: with a file or the
// microphone at the station, or by phone.
//
// A local broadcast has the lowest priority, and goes to this station's
// transmitter and nowhere else. A recording is on disk before it is accepted, is
// never begun again after a restart, and is reported rather than played late.
// Every outcome makes one line for the centre's log. Start at [Open].
package local

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

// Prefix starts the ID of every local broadcast.
const Prefix = "local-"

const (
	mostWaiting   = 16
	furthestAhead = 31 * 24 * time.Hour
	// microphoneWait is how long someone may be expected to stand ready to speak.
	microphoneWait = time.Minute
	// onSite is who is said to have given a [Request].
	onSite = "station"
)

// A Request is a command given at the station. It sets one of File, Microphone and
// Cancel, or none to list what is waiting.
type Request struct {
	// File is a WAV or MP3 file, to air at At or else now.
	File string    `json:"file,omitempty"`
	At   time.Time `json:"at,omitzero"`
	// Microphone is how long to air the microphone for, now.
	Microphone time.Duration `json:"microphone,omitempty"`
	// Cancel is the ID of a local broadcast.
	Cancel string `json:"cancel,omitempty"`
}

// A transmitter is what we need of an [air.Transmitter].
type transmitter interface {
	Queue(air.Item)
	Cancel(id string)
}

// A Desk takes local broadcasts. Its methods are for any goroutine.
type Desk struct {
	settings    Settings
	dir         string
	shelf       shelf
	transmitter transmitter
	log         hclog.Logger
	used        func(words string)
	hangUp      func()

	mu      sync.Mutex
	waiting map[string]*booking
}

// Open takes up what was booked before a restart, and starts the phone's channel.
// A disk that fails is logged, and does not keep the desk shut.
//
// used is called from any goroutine, with no lock held. It may be called, and t may
// have events for [Desk.Observe], before Open has returned.
func Open(ctx context.Context, s Settings, dir, stateDir string, builtins host.Builtins, t *air.Transmitter, log hclog.Logger, used func(words string)) (*Desk, error) {
	d := newDesk(s, dir, stateDir, t, log, used)
	if s.Phone != nil {
		spec, err := s.Phone.Spec(phoneChannel, dir, builtins)
		if err != nil {
			return nil, config.Below(err, "phone")
		}
		spec.Log = log.Named(phoneChannel)
		ctx, stop := context.WithCancel(ctx)
		var answering sync.WaitGroup
		defer answering.Go(func() { host.Supervise(ctx, spec, newPhone(d, stateDir)) })
		d.hangUp = func() {
			stop()
			answering.Wait()
		}
	}
	d.recall(time.Now())
	return d, nil
}

func newDesk(s Settings, dir, stateDir string, t transmitter, log hclog.Logger, used func(string)) *Desk {
	s.SetDefaults()
	return &Desk{
		settings: s, dir: dir, shelf: shelf(filepath.Join(stateDir, "local")), transmitter: t, log: log, used: used,
		hangUp: func() {}, waiting: map[string]*booking{},
	}
}

// Close ends the phone's channel. What is waiting stays on disk.
func (d *Desk) Close() { d.hangUp() }

func (d *Desk) recall(now time.Time) {
	bookings, err := d.shelf.recall()
	if err != nil {
		d.log.Error("local broadcasts may have been lost; check the disk", "cause", err)
		d.used("lost: local bookings cannot be read; check the disk")
	}
	for _, b := range bookings {
		switch {
		case b.hasBegun:
			d.end(b, "cut off", "by a restart")
		case now.After(b.Latest) || b.How == byMicrophone:
			d.end(b, "missed", "the station was down")
		default:
			d.queue(b, func() (io.ReadCloser, error) { return d.shelf.open(b) })
		}
	}
}

// Obey answers in words for whoever gave the request.
func (d *Desk) Obey(r Request) (words string, err error) {
	var b *booking
	switch now := time.Now(); {
	case r.File != "" && r.Microphone == 0 && r.Cancel == "":
		var sound []int16
		if sound, err = air.ReadRecording(field.Resolve(d.dir, r.File), d.settings.Longest); err == nil {
			b, err = d.book(now, onSite, byFile, air.PCM(sound), r.At)
		}
	case r == Request{}:
		return d.list(), nil
	case r == Request{Microphone: r.Microphone}:
		b, err = d.openMicrophone(now, r.Microphone)
	case r == Request{Cancel: r.Cancel}:
		return d.cancel(r.Cancel)
	default:
		err = errors.New("give one of a file, the microphone and an id to cancel; only a file can have a time")
	}
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%s will be aired %s", b.ID, b.when()), nil
}

func (d *Desk) book(now time.Time, who, how string, pcm []byte, at time.Time) (*booking, error) {
	b := &booking{ID: newID(), Who: who, How: how, Lasts: audio.Duration(len(pcm) / 2), At: at, Latest: cmp.Or(at, now).Add(d.settings.Grace)}
	switch {
	case now.After(b.Latest) || at.After(now.Add(furthestAhead)):
		return nil, fmt.Errorf("%s is past, or over %d days ahead; give another time", at.Local().Format(time.DateTime), furthestAhead/(24*time.Hour))
	case d.count() >= mostWaiting:
		return nil, errTooMany
	}
	if err := d.shelf.put(b, pcm); err != nil {
		return nil, fmt.Errorf("the recording cannot be kept; check the station's disk: %w", err)
	}
	if !at.IsZero() {
		d.used(b.line("booked", b.when()))
	}
	d.queue(b, func() (io.ReadCloser, error) { return d.shelf.open(b) })
	return b, nil
}

var errTooMany = fmt.Errorf("%d local broadcasts are waiting already; cancel one", mostWaiting)

func (d *Desk) openMicrophone(now time.Time, length time.Duration) (*booking, error) {
	program, err := d.settings.findMicrophone(d.dir)
	switch {
	case err != nil:
		return nil, err
	case length < 0 || length > d.settings.Longest:
		return nil, fmt.Errorf("the microphone cannot be aired for %v; ask for up to %v", length, d.settings.Longest)
	case d.count() >= mostWaiting:
		return nil, errTooMany
	}
	b := &booking{ID: newID(), Who: onSite, How: byMicrophone, Lasts: length, Latest: now.Add(microphoneWait)}
	if err := d.shelf.put(b, nil); err != nil { // It is kept only to be reported, so a bad disk need not stop it.
		d.log.Error("a restart now would leave the microphone's use out of the log; check the disk", "cause", err)
	}
	d.queue(b, func() (io.ReadCloser, error) { return listen(program, length) })
	return b, nil
}

func newID() string { return Prefix + strings.ToLower(rand.Text()[:8]) }

func (d *Desk) queue(b *booking, open func() (io.ReadCloser, error)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.waiting[b.ID] = b
	d.transmitter.Queue(air.Item{ID: b.ID, At: b.At, Latest: b.Latest, Lasts: b.Lasts, Live: b.How == byMicrophone, Open: open})
}

func (d *Desk) count() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.waiting)
}

func (d *Desk) find(id string) *booking {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.waiting[id]
}

func (d *Desk) list() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	var lines []string
	for _, b := range slices.SortedFunc(maps.Values(d.waiting), func(a, b *booking) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.ID, b.ID)) }) {
		lines = append(lines, fmt.Sprintf("%s: %s, %s", b.ID, b.what(), b.when()))
	}
	return cmp.Or(strings.Join(lines, "\n"), "no local broadcast is waiting")
}

func (d *Desk) cancel(id string) (string, error) {
	if d.find(id) == nil { // So the centre's broadcasts are out of reach.
		return "", fmt.Errorf("no local broadcast %.40q is waiting; list them to see their ids", id)
	}
	d.transmitter.Cancel(id)
	if err := d.shelf.remove(id); err != nil {
		return "", fmt.Errorf("%s is cancelled, but would come back after a restart; check the station's disk: %w", id, err)
	}
	return id + " is cancelled", nil
}

// Observe takes each of the transmitter's events whose ID starts with [Prefix].
func (d *Desk) Observe(event air.Event) {
	switch b := d.find(event.ID); {
	case b == nil:
	case event.Kind == air.Played:
		d.end(b, "aired", event.At.Local().Format(timeLayout))
	case event.Kind != air.Started && event.Kind != air.Interrupted:
		d.end(b, event.Kind.String(), event.Detail)
	default:
		if err := d.shelf.mark(b.ID, event.Kind == air.Started); err != nil {
			d.log.Error("a restart now could repeat or lose a local broadcast; check the disk", "id", b.ID, "cause", err)
		}
	}
}

// end reports first, so that a crash may repeat a line but cannot lose one.
func (d *Desk) end(b *booking, outcome, detail string) {
	d.mu.Lock()
	delete(d.waiting, b.ID)
	d.mu.Unlock()
	d.used(b.line(outcome, detail))
	if err := d.shelf.remove(b.ID); err != nil {
		d.log.Error("a local broadcast that is over cannot be removed; check the disk", "id", b.ID, "cause", err)
	}
}

package terminal

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

const (
	logbookFile   = "logbook.json"
	lockFile      = "terminal.lock"
	logbookFormat = 1
)

// A logbook is all that outlasts a restart. Its tags are its file's format.
type logbook struct {
	Format int `json:"format"`
	// Owner is the device's number. Another enrolment starts with new memories.
	Owner int `json:"device"`
	// KeyMark tells one key from another, and gives neither away.
	KeyMark     string           `json:"key_mark,omitempty"`
	Outbox      outbox           `json:"outbox"`
	Tested      time.Time        `json:"tested,omitzero"`
	LastRequest int              `json:"last_request,omitempty"`
	Guard       envelope.Guard   `json:"guard,omitzero"`
	Sender      reconcile.Sender `json:"sender,omitzero"`
	Notices     []Notice         `json:"notices,omitempty"`
	// Paths is how they stood when it was written, for [Look].
	Paths map[envelope.Form]PathStatus `json:"paths,omitempty"`

	afterSaving []Notice
}

func readLogbook(dir string) (book logbook, err error) {
	err = durable.ReadJSON(filepath.Join(dir, logbookFile), &book)
	if err == nil && book.hasHoles() {
		err = errors.New("part of it is missing")
	}
	if err == nil && book.Format > logbookFormat {
		err = errors.New("it was written by a later version; upgrade Hayagane")
	}
	if err != nil {
		return logbook{}, fmt.Errorf("cannot read %s: %w", filepath.Join(dir, logbookFile), err)
	}
	return book, nil
}

func (b logbook) hasHoles() bool {
	return slices.Contains(b.Sender.Messages, nil) || slices.ContainsFunc(b.Outbox, func(o *outgoing) bool {
		return o == nil || o.Legs == nil || slices.Contains(slices.Collect(maps.Values(o.Legs)), nil)
	})
}

// recall reads the logbook. One that cannot be read is set aside, since a
// terminal that will not start is worse than one that has forgotten.
func (t *terminal) recall() {
	book, err := readLogbook(t.State)
	if err != nil {
		t.log.Error("starting afresh, and keeping the old file as .unreadable", "cause", errors.Join(err, durable.SetAside(filepath.Join(t.State, logbookFile))))
	}
	if book.Owner != t.Device {
		book = logbook{Outbox: book.Outbox}
	}
	for _, o := range book.Outbox {
		o.Device = t.Device
	}
	// The centre signs with the old key until it hears the new, so a test report goes at once.
	if mark := sha256.Sum256([]byte(t.key.Reveal())); book.KeyMark != hex.EncodeToString(mark[:8]) {
		book.KeyMark, book.Tested = hex.EncodeToString(mark[:8]), time.Time{}
	}
	book.Format, book.Owner = logbookFormat, t.Device
	t.logbook = book
}

func (t *terminal) save() {
	t.Paths = map[envelope.Form]PathStatus{}
	for form, l := range t.lines {
		t.Paths[form] = PathStatus{Status: l.health.Status.String(), Detail: l.health.Detail, Quality: t.grade(time.Now(), form).String()}
	}
	wasFaulty := t.disk.fault != nil
	err := t.disk.write(filepath.Join(t.State, logbookFile), t.logbook)
	if err != nil && !wasFaulty {
		t.log.Error("alarms will be sent, but will not survive a restart", "cause", err)
	}
	for _, notice := range t.afterSaving {
		if len(t.OnNotice) > 0 && len(t.shown) < cap(t.shown) {
			t.shown <- notice
		}
	}
	t.afterSaving = nil
}

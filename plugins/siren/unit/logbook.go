package unit

import (
	"context"
	crand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/siren/internal/machine"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	logbookFile = "logbook.json"
	// lockoutFile is there while the unit is locked out, so that it can be done
	// while the unit is not running.
	lockoutFile = "locked-out"
	mostRemarks = 100
)

// logbook is what the unit has stored, and has yet to write in its log.
type logbook struct {
	saved     int
	diskFault error
	remarks   [][2]string
	// logged is the sequence of the last report that is in the log.
	logged uint32
}

func isLockedOut(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, lockoutFile))
	return err == nil
}

// recall makes the machine from what is on disk.
func (u *unit) recall(now time.Time) {
	var book machine.Logbook
	name := filepath.Join(u.State, logbookFile)
	err := durable.ReadJSON(name, &book)
	if err != nil {
		book = machine.Logbook{}
		u.log.Error("the logbook cannot be read, so all that was issued before now is refused; keeping it as .unreadable", "cause", errors.Join(err, durable.SetAside(name)))
	}
	var seed [32]byte
	_, _ = crand.Read(seed[:]) // It never fails.
	u.machine = machine.New(now, u.rules(), book, err != nil, rand.New(rand.NewChaCha8(seed)))
	u.machine.Lock(isLockedOut(u.State))
	u.logged, u.next, u.turned, u.lines = book.Sequence, now, make(chan struct{}), map[string]*line{}
	for _, wake := range []*chan struct{}{&u.retime, &u.save, &u.redial} {
		*wake = make(chan struct{}, 1)
	}
	for name, path := range u.Paths {
		u.lines[name] = &line{unit: u, name: name, centre: path.Centre, Services: field.ServicesOf(u.State, name)}
	}
}

// remark leaves words for the log, which may block, to be written outside the lock.
func (u *unit) remark(subject, trouble string) {
	if len(u.remarks) < mostRemarks {
		u.remarks = append(u.remarks, [2]string{subject, trouble})
	}
	clock.Poke(u.save)
}

// keepLogbook stores each version of the logbook, or the latest of several.
func (u *unit) keepLogbook(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-u.save:
		}
		u.mu.Lock()
		book, version, remarks, fault := u.machine.Logbook(), u.machine.Version(), u.remarks, u.diskFault
		isNew := version != u.saved
		u.remarks = nil
		u.mu.Unlock()
		if isNew {
			err := durable.WriteJSON(filepath.Join(u.State, logbookFile), book)
			u.do(func(time.Time) {
				u.saved, u.diskFault = version, err
				u.machine.Stored(version, err)
			})
			if err != nil && fault == nil {
				u.log.Error("the siren will sound, but may do so twice for one command after a restart", "cause", err)
			}
		}
		u.writeLog(book.Reports, remarks)
	}
}

func (u *unit) writeLog(reports []envelope.Envelope, remarks [][2]string) {
	for _, r := range reports {
		if r.Status.Sequence > u.logged && r.Kind == envelope.Report && r.Code != 0 {
			u.log.Info(fmt.Sprint(r.Text, ": ", envelope.Outcome(r.Code)), "on_site", r.OnSite, "sounded", r.Sounded)
		}
		u.logged = max(u.logged, r.Status.Sequence)
	}
	for _, remark := range remarks {
		if subject, trouble := remark[0], remark[1]; trouble == "" {
			u.log.Info(subject)
		} else {
			u.log.Warn(subject + ": " + trouble)
		}
	}
}

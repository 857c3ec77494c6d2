package terminal

import (
	"encoding/json"
	"errors"
	"os"
	"time"
)

const (
	// diskPatience is how long an alarm waits for its write. A worn memory card may take minutes.
	diskPatience = 2 * time.Second
	diskRetry    = 5 * time.Second
)

var errDiskHangs = errors.New("the disk does not answer; replace it")

// A disk writes one file at a time, and is not waited for once it has stalled. The
// terminal's mutex guards it.
type disk struct {
	store func(name string, content []byte, mode os.FileMode) error
	// fault is why the last value that was given is not known to be on disk.
	fault error
	tried time.Time
	// stalled gives the end of a write that was not waited for. isBehind is set if a
	// later value has been given meanwhile.
	stalled  chan error
	isBehind bool
}

func (d *disk) write(name string, value any) error {
	if d.isBehind = d.isStalled(); d.isBehind {
		return d.fault
	}
	content, _ := json.Marshal(value) // A logbook holds nothing that fails.
	done, store := make(chan error, 1), d.store
	go func() { done <- store(name, content, 0o600) }()
	select {
	case d.fault = <-done:
	case <-time.After(diskPatience):
		d.fault, d.stalled = errDiskHangs, done
	}
	d.tried = time.Now()
	return d.fault
}

func (d *disk) isStalled() bool {
	select {
	case err := <-d.stalled:
		if d.stalled = nil; !d.isBehind {
			d.fault = err
		}
	default:
	}
	return d.stalled != nil
}

func (d *disk) wantsRetry(now time.Time) bool {
	return !d.isStalled() && d.fault != nil && now.Sub(d.tried) >= diskRetry
}

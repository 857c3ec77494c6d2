package local

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/hayagane/hayagane/plugins/internal/durable"
)

// A booking has a file of sound, and a record whose name says whether it is on
// air: renaming works on a full disk, where writing does not.
const (
	soundFile   = ".pcm"
	waitingFile = ".waiting"
	begunFile   = ".begun"
)

// A shelf is the folder that keeps bookings across restarts.
type shelf string

func (s shelf) path(id, kind string) string { return filepath.Join(string(s), id+kind) }

// put writes the record last, so that there is never one without its sound.
func (s shelf) put(b *booking, pcm []byte) error {
	sum := sha256.Sum256(pcm)
	b.SHA256 = sum[:]
	if err := os.MkdirAll(string(s), 0o700); err != nil {
		return err
	}
	err := errors.Join(durable.SyncFolder(filepath.Dir(string(s))), durable.Write(s.path(b.ID, soundFile), pcm, 0o600))
	if err == nil {
		err = durable.WriteJSON(s.path(b.ID, waitingFile), b)
	}
	if err != nil {
		_ = s.remove(b.ID) // The first failure says more.
	}
	return err
}

// open checks all of the sound before it gives any.
func (s shelf) open(b *booking) (io.ReadCloser, error) {
	file, err := os.Open(s.path(b.ID, soundFile))
	if err != nil {
		return nil, err
	}
	sum := sha256.New()
	if _, err = file.WriteTo(sum); err == nil && !bytes.Equal(sum.Sum(nil), b.SHA256) {
		err = errors.New("the recording is damaged; check the disk, and record it again")
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

func (s shelf) mark(id string, hasBegun bool) error {
	from, to := s.path(id, begunFile), s.path(id, waitingFile)
	if hasBegun {
		from, to = to, from
	}
	return errors.Join(unlessAbsent(os.Rename(from, to)), durable.SyncFolder(string(s)))
}

// remove takes the sound first: a record that outlives it can air nothing.
func (s shelf) remove(id string) (err error) {
	for _, kind := range []string{soundFile, waitingFile, begunFile} {
		err = errors.Join(err, unlessAbsent(os.Remove(s.path(id, kind))))
	}
	return errors.Join(err, unlessAbsent(durable.SyncFolder(string(s))))
}

// recall returns the bookings that can be read, and clears away what a crash left half made.
func (s shelf) recall() (bookings []*booking, err error) {
	files, err := os.ReadDir(string(s))
	err = unlessAbsent(err)
	isWanted := map[string]bool{}
	for _, file := range files {
		kind := filepath.Ext(file.Name())
		b := &booking{ID: strings.TrimSuffix(file.Name(), kind), hasBegun: kind == begunFile}
		if !strings.HasPrefix(b.ID, Prefix) || kind != waitingFile && kind != begunFile {
			continue
		}
		record, unread := os.ReadFile(s.path(b.ID, kind))
		isWanted[b.ID] = true // One that cannot be read today may be tomorrow.
		if unread != nil {
			err = errors.Join(err, unread)
		} else if damage := json.Unmarshal(record, b); damage != nil {
			isWanted[b.ID], err = false, errors.Join(err, fmt.Errorf("%s is damaged: %w", file.Name(), damage))
		} else {
			bookings = append(bookings, b)
		}
	}
	for _, file := range files {
		if !isWanted[strings.TrimSuffix(file.Name(), filepath.Ext(file.Name()))] {
			_ = os.Remove(s.path(file.Name(), "")) // It only takes up room.
		}
	}
	return bookings, err
}

func unlessAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

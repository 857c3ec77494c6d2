// Package durable keeps a field program's state folder: files that survive a
// power cut whole, and one owner at a time.
package durable

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// Write replaces a file whole, and returns once that is on disk.
func Write(name string, content []byte, mode os.FileMode) error {
	draft, err := Draft(name, mode)
	if err != nil {
		return err
	}
	if _, err := draft.Write(content); err != nil {
		Discard(draft)
		return err
	}
	return Commit(draft, name)
}

// Draft begins a file's replacement, under the same name after a dot. End it with
// [Commit] or [Discard].
func Draft(name string, mode os.FileMode) (*os.File, error) {
	return os.OpenFile(filepath.Join(filepath.Dir(name), "."+filepath.Base(name)), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
}

// Discard removes a draft, which may be what fills the disk.
func Discard(draft *os.File) {
	_, _ = draft.Close(), os.Remove(draft.Name()) // One that stays is overwritten by the next.
}

// Commit puts a draft in the file's place, and returns once that is on disk.
func Commit(draft *os.File, name string) error {
	if err := errors.Join(draft.Sync(), draft.Close()); err != nil {
		Discard(draft)
		return err
	}
	if err := os.Rename(draft.Name(), name); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(name))
}

// SyncFolder returns once the names in a folder are on disk.
func SyncFolder(name string) error {
	folder, err := os.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// WriteJSON is [Write] for a value that only its owner may read.
func WriteJSON(name string, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return Write(name, append(content, '\n'), 0o600)
}

// ReadJSON leaves value as it is if there is no such file.
func ReadJSON(name string, value any) error {
	content, err := os.ReadFile(name)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return json.Unmarshal(content, value)
}

// SetAside keeps a file that cannot be read out of the way of the next write.
func SetAside(name string) error { return os.Rename(name, name+".unreadable") }

// ErrInUse says that another process holds a lock.
var ErrInUse = errors.New("another process is running on this state folder; stop it first")

// wholeFile is a POSIX lock, which can be asked about without being taken.
func wholeFile() *syscall.Flock_t { return &syscall.Flock_t{Type: syscall.F_WRLCK} }

// Claim takes a lock file for this process, making its folder if need be.
// release is never nil.
func Claim(lockFile string) (release func(), err error) {
	if err := os.MkdirAll(filepath.Dir(lockFile), 0o700); err != nil {
		return func() {}, err
	}
	lock, err := os.OpenFile(lockFile, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return func() {}, err
	}
	if err = syscall.FcntlFlock(lock.Fd(), syscall.F_SETLK, wholeFile()); errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) {
		err = ErrInUse
	}
	return func() { _ = lock.Close() }, err
}

// IsClaimed is for other processes than the owner, whose lock it would release.
func IsClaimed(lockFile string) bool {
	lock, err := os.Open(lockFile)
	if err != nil {
		return false
	}
	defer lock.Close()
	holder := wholeFile()
	return syscall.FcntlFlock(lock.Fd(), syscall.F_GETLK, holder) == nil && holder.Type != syscall.F_UNLCK
}

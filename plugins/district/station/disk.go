package station

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/hayagane/hayagane/plugins/district/internal/parts"
	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/plugins/internal/durable"
)

// spillRoom is the memory that stands in for a full disk: 17 minutes of µ-law.
const spillRoom = 8 << 20

// The memory is kept twice, since one bad sector must not lose every reservation.
var memoryFiles = []string{"broadcasts.json", "broadcasts.spare.json"}

// A disk is the state folder. The station's mutex guards it.
type disk struct {
	folder string
	room   atomic.Int64
	open   map[int]openCopy
}

type openCopy struct {
	*parts.Spill
	file *partsFile
}

func newDisk(folder string) *disk {
	d := &disk{folder: folder, open: map[int]openCopy{}}
	d.room.Store(spillRoom)
	return d
}

func (d *disk) path(number int, suffix string) string {
	return filepath.Join(d.folder, strconv.Itoa(number)+suffix)
}

func (d *disk) saved() (memories [][]byte) {
	for _, name := range memoryFiles {
		if memory, err := os.ReadFile(filepath.Join(d.folder, name)); !errors.Is(err, os.ErrNotExist) {
			memories = append(memories, memory)
		}
	}
	return memories
}

func (d *disk) Save(memory []byte) error {
	for _, name := range memoryFiles {
		if err := durable.Write(filepath.Join(d.folder, name), memory, 0o600); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) File(m *wire.Manifest) parts.File {
	file := &partsFile{path: d.path(m.Number, ".parts")}
	d.open[m.Number] = openCopy{parts.NewSpill(file, m.PartSize, &d.room), file}
	return d.open[m.Number]
}

func (d *disk) Remove(number int) {
	if c, isOpen := d.open[number]; isOpen {
		c.Release()
		c.file.close()
		delete(d.open, number)
	}
	_, _ = os.Remove(d.path(number, ".parts")), os.Remove(d.path(number, spokenSuffix)) // They only take room.
}

// A partsFile is made by its first write, and is tried again after a failure.
type partsFile struct {
	path string

	mu       sync.Mutex
	file     *os.File
	isClosed bool
}

func (f *partsFile) opened(flag int) (file *os.File, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.isClosed {
		return nil, os.ErrClosed
	}
	if f.file == nil {
		f.file, err = os.OpenFile(f.path, os.O_RDWR|flag, 0o600)
	}
	return f.file, err
}

func (f *partsFile) ReadAt(into []byte, offset int64) (int, error) {
	if offset == 0 {
		f.forgetIfGone()
	}
	file, err := f.opened(0)
	if errors.Is(err, os.ErrNotExist) {
		return 0, io.EOF
	} else if err != nil {
		return 0, err
	}
	return file.ReadAt(into, offset)
}

// forgetIfGone notices, as each check begins, a file that someone has deleted or
// replaced. It could still be read, but not after a restart.
func (f *partsFile) forgetIfGone() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.file == nil {
		return
	}
	ours, _ := f.file.Stat()    // SameFile is false for what
	named, _ := os.Stat(f.path) // could not be looked at.
	if !os.SameFile(ours, named) {
		_ = f.file.Close() // Nothing in it is wanted.
		f.file = nil
	}
}

func (f *partsFile) WriteAt(part []byte, offset int64) (int, error) {
	file, err := f.opened(os.O_CREATE)
	if err != nil {
		return 0, err
	}
	return file.WriteAt(part, offset)
}

func (f *partsFile) Sync() error {
	file, err := f.opened(os.O_CREATE)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), durable.SyncFolder(filepath.Dir(f.path)))
}

func (f *partsFile) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.isClosed = true; f.file != nil {
		_ = f.file.Close() // It is about to be deleted.
	}
}

package store

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/directory"
)

const (
	entriesPerPart = 2000
	editorOwner    = "directory"
)

// ErrOvertaken refuses a change to the directory, since another gateway has made or begun one.
var ErrOvertaken = errors.New("the directory is being changed through another gateway; try again")

// ChangeDirectory stores the change that follows a version, wholly or not at all, with its
// line of the audit trail. It takes many short transactions, so that an import never holds
// up an alert. Of two that overlap the later goes on, so a dead editor blocks nobody.
func (s *Store) ChangeDirectory(ctx context.Context, version int64, change directory.Change, act Act) error {
	number, editor, begun := version+1, rand.Text(), false
	write := func(part int, body directory.Change, finish func(*Tx)) error {
		return s.Write(ctx, func(t *Tx) error {
			if t.DirectoryVersion() != version || begun && string(t.State(editorOwner)["editor"]) != editor {
				return ErrOvertaken
			}
			if !begun { // Clear away what an interrupted change left.
				t.exec(`DELETE FROM directory_changes WHERE change >= $1`, number)
				t.SetState(editorOwner, "editor", []byte(editor))
			}
			begun = true
			t.exec(`INSERT INTO directory_changes (change, part, body) VALUES ($1, $2, $3)`, number, part, asJSON{body})
			finish(t)
			return nil
		})
	}
	for i, entries := range slices.Collect(slices.Chunk(change.Put, entriesPerPart)) {
		if err := write(i+1, directory.Change{Put: entries}, func(*Tx) {}); err != nil {
			return err
		}
	}
	return write(0, directory.Change{Reset: change.Reset, Remove: change.Remove}, func(t *Tx) {
		if t.Audit(act); change.Reset {
			t.exec(`DELETE FROM directory_changes WHERE change < $1`, number)
		}
	})
}

// DirectoryVersion returns the number of the last whole change, or 0.
func (v *View) DirectoryVersion() (version int64) {
	v.row(`SELECT change FROM directory_changes WHERE part = 0 ORDER BY change DESC LIMIT 1`, nil, &version)
	return version
}

// DirectoryChanges returns the whole changes after a version, oldest first, and the version after them.
func (v *View) DirectoryChanges(after int64) (changes []directory.Change, version int64) {
	if version = v.DirectoryVersion(); version > after {
		changes = collect(v, `SELECT body FROM directory_changes WHERE change > $1 AND change <= $2 ORDER BY change, part`,
			with(after, version), func(c *directory.Change) []any { return []any{asJSON{c}} })
	}
	return changes, version
}

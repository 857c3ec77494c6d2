package control

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// logSlack is how far the directory's log may outgrow twice the directory.
const logSlack = 1000

// ImportOptions say how a file is to be taken.
type ImportOptions struct {
	// Encoding names a CSV file's encoding where it cannot be told.
	Encoding string
	// Replace removes the entries that are not in the file.
	Replace bool
	// DryRun only says what would change.
	DryRun bool
}

// An Import says what a file changes.
type Import struct {
	Applied bool   `json:"applied"`
	Source  string `json:"source" doc:"How the file was read."`
	directory.Diff
	Warnings []string `json:"warnings,omitempty"`
}

// Import applies a whole file, or none of it.
func (g *Gateway) Import(ctx context.Context, by access.Actor, content []byte, options ImportOptions) (Import, error) {
	if err := require(by, access.Admin, "import"); err != nil {
		return Import{}, err
	}
	file, err := directory.Read(content, options.Encoding, g.config.Load().Region)
	if err != nil {
		return Import{}, refuse(Invalid, "cannot read the list: %w", err)
	}
	if err := file.Err(); err != nil {
		return Import{}, invalid(err)
	}
	if len(file.Entries) == 0 {
		return Import{}, refuse(Invalid, "the list has a header and no entries; nothing was changed")
	}
	result := Import{Applied: !options.DryRun, Source: file.Source, Warnings: file.Warnings}
	err = g.edit(ctx, func() error {
		var change directory.Change
		if change, result.Diff = g.people.Load().Compare(file, options.Replace); options.DryRun || change.Size() == 0 {
			return nil
		}
		detail := fmt.Sprintf("%d added, %d changed, %d removed", result.Added, result.Changed, result.Removed)
		return g.apply(ctx, change, store.Act{By: by.Name, Action: "import", Detail: detail})
	})
	return result, err
}

// PutEntry adds an entry, or replaces the one with its id.
func (g *Gateway) PutEntry(ctx context.Context, by access.Actor, given directory.Entry) (*directory.Entry, error) {
	if err := require(by, access.Admin, "edit the directory"); err != nil {
		return nil, err
	}
	entry, err := directory.Clean(given, g.config.Load().Region)
	if err != nil {
		return nil, invalid(err)
	}
	return entry, g.edit(ctx, func() error {
		return g.apply(ctx, directory.Change{Put: []*directory.Entry{entry}}, store.Act{By: by.Name, Action: "save recipient", Subject: entry.ID})
	})
}

// RemoveEntry takes an entry out of the directory. Alerts under way keep it.
func (g *Gateway) RemoveEntry(ctx context.Context, by access.Actor, id string) error {
	if err := require(by, access.Admin, "edit the directory"); err != nil {
		return err
	}
	return g.edit(ctx, func() error {
		if _, err := g.Entry(by, id); err != nil {
			return err
		}
		return g.apply(ctx, directory.Change{Remove: []string{id}}, store.Act{By: by.Name, Action: "remove recipient", Subject: id})
	})
}

// edit runs change on the latest directory, again if another node gets in first, and
// returns once every node has the result.
func (g *Gateway) edit(ctx context.Context, change func() error) error {
	const tries = 4
	defer g.Engine.Settle(ctx)
	g.editing.Lock()
	defer g.editing.Unlock()
	for try := range tries {
		time.Sleep(time.Duration(try) * rand.N(200*time.Millisecond))
		if err := g.loadDirectory(ctx); err != nil {
			return err
		}
		if err := change(); !errors.Is(err, store.ErrOvertaken) {
			return err
		}
	}
	return Refusal{Conflict, store.ErrOvertaken}
}

func (g *Gateway) apply(ctx context.Context, change directory.Change, act store.Act) error {
	for _, id := range change.Remove {
		if _, enrolled := g.register.Find(id); enrolled {
			return refuse(Conflict, "%q has a terminal, whose alarms would then name nobody; keep them, or run `hayagane device revoke` first", id)
		}
	}
	next := g.people.Load().With(change)
	if len(next.All()) > directory.MaxEntries {
		return refuse(Invalid, "the directory would have more than the limit of %d entries", directory.MaxEntries)
	}
	logged := g.logged + change.Size()
	if change.Reset || logged > 2*len(next.All())+logSlack {
		change, logged = directory.Change{Reset: true, Put: next.All()}, len(next.All())
	}
	act.At = now()
	if err := g.store.ChangeDirectory(context.WithoutCancel(ctx), g.version, change, act); err != nil {
		return err
	}
	g.people.Store(next)
	g.version, g.logged = g.version+1, logged
	return nil
}

// loadDirectory takes in the changes that it has not seen. The caller is editing.
func (g *Gateway) loadDirectory(ctx context.Context) error {
	var changes []directory.Change
	var version int64
	if err := g.store.Glance(ctx, func(v *store.View) error {
		changes, version = v.DirectoryChanges(g.version)
		return nil
	}); err != nil || len(changes) == 0 {
		return err
	}
	for _, change := range changes {
		if change.Reset {
			g.logged = 0
		}
		g.logged += change.Size()
	}
	g.people.Store(g.people.Load().With(changes...))
	g.version = version
	return nil
}

// The directory holds home addresses and notes, which a viewer has no need of.
func (g *Gateway) directoryFor(by access.Actor) (*directory.Directory, error) {
	return g.people.Load(), require(by, access.Dispatcher, "read the directory")
}

// Entry returns one entry.
func (g *Gateway) Entry(by access.Actor, id string) (*directory.Entry, error) {
	people, err := g.directoryFor(by)
	if err != nil {
		return nil, err
	}
	if entry := people.Find(id); entry != nil {
		return entry, nil
	}
	return nil, refuse(NotFound, "nobody in the directory has the id %.130q", id)
}

// Entries lists entries by id, keeping those that match a search unless it is empty.
func (g *Gateway) Entries(by access.Actor, search, after string, limit int) (Page[*directory.Entry], error) {
	people, err := g.directoryFor(by)
	if err != nil {
		return Page[*directory.Entry]{}, err
	}
	var found []*directory.Entry
	for _, entry := range people.After(after) {
		if entry.Matches(search) {
			if found = append(found, entry); len(found) > limit {
				break
			}
		}
	}
	return pageOf(found, limit, func(e *directory.Entry) (*directory.Entry, any) { return e, e.ID }), nil
}

// Export returns the directory as CSV.
func (g *Gateway) Export(by access.Actor) ([]byte, error) {
	people, err := g.directoryFor(by)
	if err != nil {
		return nil, err
	}
	return people.Export(), nil
}

// Package directory knows the people and devices that can be reached.
//
// A [Directory] never changes once made, so routing reads it without a lock and
// an import shows either wholly or not at all. Start at [Read] for files.
package directory

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/hayagane/hayagane/internal/geo"
)

// MaxEntries is the most that a directory holds.
const MaxEntries = 1_000_000

// An Entry is a person or a device. Its tags are part of the store's format.
type Entry struct {
	ID     string   `json:"id" required:"false"`
	Name   string   `json:"name" required:"false"`
	Device bool     `json:"device,omitempty"`
	Phones []string `json:"phones" required:"false" doc:"Tried on every channel that takes phone numbers. Stored in E.164."`
	// Addresses are sip: and mailto: URIs, or CHANNEL:ADDRESS for one channel alone.
	Addresses []string   `json:"addresses,omitempty" doc:"sip: and mailto: URIs, or CHANNEL:ADDRESS for that channel alone."`
	Groups    []string   `json:"groups" required:"false"`
	Language  string     `json:"language,omitempty"`
	Place     *geo.Point `json:"place,omitempty"`
	Street    string     `json:"street,omitempty"`
	Contacts  string     `json:"contacts,omitempty" doc:"Whom an operator should tell of the holder's alarm."`
	Notes     string     `json:"notes,omitempty"`
}

// Equal reports whether two entries say the same.
func (e Entry) Equal(f Entry) bool {
	samePlace := e.Place == f.Place || e.Place != nil && f.Place != nil && *e.Place == *f.Place
	return e.ID == f.ID && e.Name == f.Name && e.Device == f.Device && samePlace &&
		e.Language == f.Language && e.Street == f.Street && e.Contacts == f.Contacts && e.Notes == f.Notes &&
		slices.Equal(e.Phones, f.Phones) && slices.Equal(e.Addresses, f.Addresses) && slices.Equal(e.Groups, f.Groups)
}

// Fold makes ids and group names match whatever their letter case and width.
func Fold(name string) string { return strings.ToLower(norm.NFKC.String(name)) }

// A Directory is a set of entries, indexed. The zero value is empty.
type Directory struct {
	// entries are in order of their folded ids, which keys holds.
	entries []*Entry
	keys    []string
	groups  map[string][]*Entry
	owners  map[string]*Entry
	places  geo.Index
}

// A Change is a set of edits that are made together.
type Change struct {
	// Reset starts from an empty directory.
	Reset  bool     `json:"reset,omitempty"`
	Remove []string `json:"remove,omitempty"`
	Put    []*Entry `json:"put,omitempty"`
}

// Size counts the edits.
func (c Change) Size() int { return len(c.Remove) + len(c.Put) }

// With returns the directory after some changes.
func (d *Directory) With(changes ...Change) *Directory {
	all := make(map[string]*Entry, len(d.entries))
	for i, entry := range d.entries {
		all[d.keys[i]] = entry
	}
	for _, change := range changes {
		if change.Reset {
			clear(all)
		}
		for _, id := range change.Remove {
			delete(all, Fold(id))
		}
		for _, entry := range change.Put {
			all[Fold(entry.ID)] = entry
		}
	}

	next := &Directory{keys: slices.Sorted(maps.Keys(all)), groups: map[string][]*Entry{}, owners: make(map[string]*Entry, len(all))}
	var places []geo.Place
	for n, key := range next.keys {
		entry := all[key]
		next.entries = append(next.entries, entry)
		for _, group := range entry.Groups {
			name := Fold(group)
			if members := next.groups[name]; len(members) == 0 || members[len(members)-1] != entry {
				next.groups[name] = append(members, entry)
			}
		}
		next.own(entry)
		if entry.Place != nil {
			places = append(places, geo.Place{Point: *entry.Place, N: n})
		}
	}
	next.places = geo.NewIndex(places)
	return next
}

// own gives a number that several share to a device, and else to the first.
func (d *Directory) own(entry *Entry) {
	for _, address := range slices.Concat(entry.Phones, entry.Addresses) {
		if scheme, account, _ := strings.Cut(address, ":"); strings.EqualFold(scheme, "account") {
			address = Account(account)
		}
		if other := d.owners[address]; other == nil || entry.Device && !other.Device {
			d.owners[address] = entry
		}
	}
}

// Account returns the address of an alarm panel's account, however it is written.
func Account(number string) string {
	return "account:" + strings.TrimLeft(strings.ToUpper(strings.TrimSpace(number)), "0")
}

// Owner returns the entry with a phone number in E.164 or an address, or nil.
func (d *Directory) Owner(address string) *Entry { return d.owners[address] }

// All returns every entry in order of id. Entries must not be modified.
func (d *Directory) All() []*Entry { return d.entries }

// After returns the entries whose ids sort after one.
func (d *Directory) After(id string) []*Entry {
	at, found := slices.BinarySearch(d.keys, Fold(id))
	if found {
		at++
	}
	return d.entries[at:]
}

// Find returns the entry with an id, or nil.
func (d *Directory) Find(id string) *Entry {
	if at, found := slices.BinarySearch(d.keys, Fold(id)); found {
		return d.entries[at]
	}
	return nil
}

// Group returns a group's members, each once.
func (d *Directory) Group(name string) []*Entry { return d.groups[Fold(name)] }

// Groups returns the names of the groups, folded.
func (d *Directory) Groups() []string { return slices.Collect(maps.Keys(d.groups)) }

// Within returns the entries whose place is in an area.
func (d *Directory) Within(area geo.Area) (found []*Entry) {
	for _, n := range d.places.Within(area) {
		found = append(found, d.entries[n])
	}
	return found
}

// Matches reports whether an entry's id, name, groups or phones hold some text.
func (e Entry) Matches(text string) bool {
	text = Fold(text)
	return slices.ContainsFunc(slices.Concat([]string{e.ID, e.Name}, e.Groups, e.Phones), func(field string) bool {
		return strings.Contains(Fold(field), text)
	})
}

// Package erasure decides what in the history is about one person, and what is left of it
// once they are erased: that someone was told or called for help, when, and with what
// outcome, but not who or where.
//
// It is pure. Nothing that is under way is ever changed, since that could lose an alarm;
// it is listed in [Person.Obstacles] instead. Start at [New].
package erasure

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// A Person is all that is known to stand for someone. It learns from the rows that it is shown.
type Person struct {
	id                string
	addresses, shared map[string]bool
	// spellings are those that their id has had, which folding would not find in a text.
	spellings map[string]bool
	// others are the addresses of everyone else in the directory.
	others   map[string]bool
	mentions *regexp.Regexp

	incidents, alerts map[int64]bool
	// foreign are the incidents of other entries.
	foreign map[int64]bool
	// alarms are the ids of the alerts that told of their incidents.
	alarms     map[string]bool
	deliveries map[store.Key]bool
	obstacles  map[string]bool
}

// New returns the person with an id, which may be empty, among the others of a directory.
func New(id string, people *directory.Directory) *Person {
	p := &Person{
		id: directory.Fold(id), addresses: map[string]bool{}, shared: map[string]bool{}, others: map[string]bool{},
		incidents: map[int64]bool{}, alerts: map[int64]bool{}, deliveries: map[store.Key]bool{}, obstacles: map[string]bool{},
		spellings: map[string]bool{}, foreign: map[int64]bool{}, alarms: map[string]bool{},
	}
	p.spell(id)
	p.spell(p.id)
	for _, entry := range people.All() {
		if !p.hasID(entry.ID) {
			for _, address := range slices.Concat(entry.Phones, entry.Addresses) {
				p.others[plain(address)] = true
			}
		}
	}
	return p
}

// plain gives an address one spelling. A phone number or a mailbox is the same on every channel.
func plain(address string) string {
	address = strings.ToLower(address)
	switch scheme, rest, _ := strings.Cut(address, ":"); {
	case scheme == "account":
		return strings.ToLower(directory.Account(rest))
	case isPersonal(rest):
		return strings.TrimPrefix(strings.TrimPrefix(rest, "mailto:"), "sip:")
	}
	return address
}

func isPersonal(address string) bool {
	return strings.HasPrefix(address, "+") || strings.Contains(address, "@")
}

// Add takes an address as theirs, unless someone else in the directory has it.
func (p *Person) Add(address string) {
	switch address = plain(address); {
	case p.others[address]:
		p.shared[address] = true
	case !p.addresses[address]:
		p.addresses[address], p.mentions = true, nil
	}
}

// AddEntry takes the addresses of a version of an entry, if it is theirs.
func (p *Person) AddEntry(entry *directory.Entry) (theirs bool) {
	if theirs = entry != nil && p.hasID(entry.ID); theirs {
		p.spell(entry.ID)
		for _, address := range slices.Concat(entry.Phones, entry.Addresses) {
			p.Add(address)
		}
	}
	return theirs
}

func (p *Person) spell(id string) {
	if id != "" && !p.spellings[id] {
		p.spellings[id], p.mentions = true, nil
	}
}

// Addresses lists those that are taken to be theirs alone.
func (p *Person) Addresses() []string { return slices.Sorted(maps.Keys(p.addresses)) }

// Shared lists those of theirs that others have too. What names only such an address is kept.
func (p *Person) Shared() []string { return slices.Sorted(maps.Keys(p.shared)) }

// Obstacles lists what must end before they can be erased.
func (p *Person) Obstacles() []string { return slices.Sorted(maps.Keys(p.obstacles)) }

func (p *Person) hasID(id string) bool { return p.id != "" && directory.Fold(id) == p.id }

func (p *Person) hasAddress(channel, address string) bool {
	return p.addresses[plain(address)] || p.addresses[plain(channel+":"+address)]
}

func (p *Person) hasAccount(number string) bool {
	return number != "" && p.addresses[plain("account:"+number)]
}

// isTarget never takes another entry for them, even if it once had their number.
func (p *Person) isTarget(target string) bool {
	if id, inDirectory := strings.CutPrefix(target, "id:"); inDirectory {
		return p.hasID(id)
	}
	return p.addresses[plain(target)]
}

// redact removes their id and addresses from the gateway's own words, and reports whether there were any.
func (p *Person) redact(texts ...*string) (changed bool) {
	if p.mentions == nil {
		p.mentions = p.compileMentions()
	}
	for _, text := range texts {
		// A match takes the character after it, which the next may need before it.
		for p.mentions.MatchString(*text) {
			*text, changed = p.mentions.ReplaceAllString(*text, "${1}"+delivery.Erased+"${2}"), true
		}
	}
	return changed
}

// compileMentions matches whole words only, so that id:aiko spares id:aiko2 and id:aiko.sato.
func (p *Person) compileMentions() *regexp.Regexp {
	names := []string{`[^\s\S]`} // With no name it matches nothing.
	for id := range p.spellings {
		names = append(names, regexp.QuoteMeta("id:"+id))
	}
	for _, address := range p.Addresses() {
		names = append(names, regexp.QuoteMeta(address))
	}
	return regexp.MustCompile(`(?i)(^|[^\pL\pN._+-])(?:` + strings.Join(names, "|") + `)($|[^\pL\pN._@-]|[.-](?:$|\s))`)
}

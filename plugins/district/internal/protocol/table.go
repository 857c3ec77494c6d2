package protocol

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

// Everyone is the address of all stations.
const Everyone = "all"

var plainName = regexp.MustCompile(`^[\pL\pN][\pL\pN\pM._-]*$`)

func checkName(name string) error {
	if !plainName.MatchString(name) || len(name) > wire.MaxName || strings.EqualFold(name, Everyone) || strings.EqualFold(name, "centre") {
		return fmt.Errorf("%.40q cannot name a station or a group; use up to %d bytes of letters, digits, dots and dashes, other than all and centre", name, wire.MaxName)
	}
	return nil
}

func isNamed(name string) func(string) bool {
	return func(other string) bool { return strings.EqualFold(name, other) }
}

func (c *Centre) station(name string) *wire.Member {
	return c.table.Find(func(m wire.Member) bool { return strings.EqualFold(m.Name, name) })
}

// Resolve finds the stations of an address: one station, a group or all.
func (c *Centre) Resolve(address string) (wire.Set, error) {
	var ids []int
	for _, m := range c.table.Stations {
		if slices.ContainsFunc(append([]string{Everyone, m.Name}, m.Groups...), isNamed(address)) {
			ids = append(ids, m.ID)
		}
	}
	if ids == nil {
		return nil, Refusal{fmt.Errorf("no station is enrolled as %.40q or in a group of that name; see `hayagane district table`", address)}
	}
	return wire.SetOf(ids...), nil
}

// label names a destination as shortly as it can.
func (c *Centre) label(ids wire.Set) string {
	stations := names(c.table, ids)
	if first := c.station(stations[0]); first != nil && len(stations) > 1 {
		for _, address := range append([]string{Everyone}, first.Groups...) {
			if members, _ := c.Resolve(address); slices.Equal(members, ids) { // A failure is no match.
				return address
			}
		}
	}
	if list := strings.Join(stations, ", "); len(list) <= wire.MaxLabel {
		return list
	}
	return fmt.Sprint(len(stations), " stations")
}

// A Refusal is a mistake that trying again will not mend.
type Refusal struct{ error }

func noSuchStation(name string) error {
	return Refusal{fmt.Errorf("no station is named %.40q; see `hayagane district table`", name)}
}

// CheckStation says why a station could not be enrolled.
func (c *Centre) CheckStation(m wire.Member) error {
	faults := []error{checkName(m.Name)}
	for _, group := range m.Groups {
		if faults = append(faults, checkName(group)); c.station(group) != nil || strings.EqualFold(group, m.Name) {
			faults = append(faults, fmt.Errorf("%s is a station; give the group another name", group))
		}
	}
	others := slices.DeleteFunc(slices.Clone(c.table.Stations), func(o wire.Member) bool { return strings.EqualFold(o.Name, m.Name) })
	for _, other := range others {
		switch {
		case slices.ContainsFunc(other.Groups, isNamed(m.Name)):
			return Refusal{fmt.Errorf("%s is a group; give the station another name", m.Name)}
		case m.Address.IsValid() && other.Address == m.Address, other.Key == m.Key:
			return Refusal{fmt.Errorf("%s has that address or key already; give each station its own", other.Name)}
		}
	}
	switch a := m.Address; {
	case a.IsValid() && (a.Port() == 0 || a.Addr().IsUnspecified() || a.Addr().IsMulticast()):
		faults = append(faults, fmt.Errorf("neighbours cannot call %s; give the station's own address and a port", a))
	case len(m.Groups) > wire.MaxGroups:
		faults = append(faults, fmt.Errorf("a station may be in %d groups; name fewer", wire.MaxGroups))
	case len(others) >= wire.MaxStations:
		faults = append(faults, fmt.Errorf("a channel may have %d stations; remove one, or add a channel", wire.MaxStations))
	case c.LastID >= wire.MaxID && c.station(m.Name) == nil && c.Former[strings.ToLower(m.Name)] == 0:
		faults = append(faults, fmt.Errorf("a channel may enrol %d names in its life; use a removed station's name, or add a channel", wire.MaxID))
	}
	if err := errors.Join(faults...); err != nil {
		return Refusal{err}
	}
	return nil
}

// Enrol adds a station last. One of the same name is replaced, and keeps its place. Even
// if that has been removed, its broadcasts are kept.
func (c *Centre) Enrol(now time.Time, m wire.Member) error {
	if err := c.CheckStation(m); err != nil {
		return err
	}
	stations := slices.Clone(c.table.Stations)
	if i := slices.IndexFunc(stations, func(old wire.Member) bool { return strings.EqualFold(old.Name, m.Name) }); i >= 0 {
		m.ID = stations[i].ID
		stations[i] = m
		delete(c.Troubles, m.ID)
	} else {
		if m.ID = c.Former[strings.ToLower(m.Name)]; m.ID == 0 {
			c.LastID++
			m.ID = c.LastID
		}
		stations = append(stations, m)
	}
	return c.setStations(now, stations)
}

// Remove takes a station out. Each neighbour shuns it once it has the new table.
func (c *Centre) Remove(now time.Time, name string) error {
	gone := c.station(name)
	if gone == nil {
		return noSuchStation(name)
	}
	delete(c.Troubles, gone.ID)
	delete(c.contacts, gone.ID)
	c.Former[strings.ToLower(gone.Name)] = gone.ID
	return c.setStations(now, slices.DeleteFunc(slices.Clone(c.table.Stations), func(m wire.Member) bool { return m.ID == gone.ID }))
}

// Reorder puts some stations first, in the order given.
func (c *Centre) Reorder(now time.Time, first []string) error {
	stations := slices.Clone(c.table.Stations)
	for _, name := range slices.Backward(first) {
		m := c.station(name)
		if m == nil {
			return noSuchStation(name)
		}
		stations = slices.Insert(slices.DeleteFunc(stations, func(o wire.Member) bool { return o.ID == m.ID }), 0, *m)
	}
	return c.setStations(now, stations)
}

func (c *Centre) setStations(now time.Time, stations []wire.Member) error {
	return c.signTable(now, stations, c.table.Handovers)
}

func (c *Centre) signTable(now time.Time, stations []wire.Member, handovers []wire.Handover) error {
	table := &wire.Table{
		Revision: c.table.Revision.Next(now), BySlot: c.config.BySlot, Slot: c.config.Slot, Patience: c.config.Patience, Sweep: c.config.Sweep,
		Centre: wire.Member{Name: "centre", Key: c.identity.Public, Address: c.config.Address}, Stations: stations, Handovers: handovers,
	}
	before := c.Table
	c.Table = c.identity.Sign(table)
	if err := c.saveBook(); err != nil {
		c.Table = before
		return err
	}
	c.table = table
	c.SendTable()
	return nil
}

// SignedTable is the table in force, as a station preloads it.
func (c *Centre) SignedTable() []byte { return c.Table }

// A TableView is the table, and how each station stands.
type TableView struct {
	Revised  time.Time     `json:"revised"`
	Turns    string        `json:"turns"`
	Stations []StationView `json:"stations"`
}

// A StationView is a row of the table.
type StationView struct {
	Name    string         `json:"name"`
	Address netip.AddrPort `json:"address,omitzero"`
	Groups  []string       `json:"groups,omitempty"`
	// Heard is zero until the station has spoken since the channel started.
	Heard time.Time `json:"heard,omitzero"`
	// HasTable says that the station was last heard with the table in force.
	HasTable bool   `json:"has_table"`
	Fault    string `json:"fault,omitempty"`
}

// ViewTable changes nothing.
func (c *Centre) ViewTable(now time.Time) TableView {
	view, faults := TableView{Revised: c.table.Revision.Time(), Turns: "in-order", Stations: []StationView{}}, c.Faults(now)
	if c.table.BySlot {
		view.Turns = "by-slot"
	}
	for _, m := range c.table.Stations {
		last := c.contacts[m.ID]
		view.Stations = append(view.Stations, StationView{m.Name, m.Address, m.Groups, last.heard, last.table == c.table.Revision, faults[m.Name]})
	}
	return view
}

package control

import (
	"context"
	"fmt"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/erasure"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const mostErasedTargets = 20

// An EraseRequest names one person.
type EraseRequest struct {
	Person []string `json:"person" doc:"Up to 20 targets: their id:, and any address that the directory does not have for them."`
	DryRun bool     `json:"dry_run,omitempty" doc:"Only say what would be erased."`
}

// Erased says what there was of a person.
type Erased struct {
	Applied   bool     `json:"applied"`
	Addresses []string `json:"addresses,omitempty" doc:"Those that were taken to be theirs, former ones too."`
	Shared    []string `json:"shared,omitempty" doc:"Others in the directory have these too, so what names only these is kept."`
	Obstacles []string `json:"obstacles,omitempty" doc:"What must end first. Only a dry run has any."`
	Traces
}

// Traces counts the records that tell of someone.
type Traces struct {
	Entries    int `json:"entries" doc:"Versions of their entry in the directory."`
	Deliveries int `json:"deliveries"`
	Incidents  int `json:"incidents"`
	Alerts     int `json:"alerts"`
	Messages   int `json:"messages"`
	Acts       int `json:"audit"`
	Devices    int `json:"devices"`
}

// Erase takes a person out of the directory and the history. It refuses while anything that
// tells of them is under way. If it is cut short, doing it again finishes the work.
func (g *Gateway) Erase(ctx context.Context, by access.Actor, request EraseRequest) (Erased, error) {
	if err := require(by, access.Admin, "erase a person"); err != nil {
		return Erased{}, err
	}
	id, person, err := g.readPerson(request.Person)
	if err != nil {
		return Erased{}, err
	}
	if !request.DryRun { // A long history may outlast the caller's patience.
		ctx = context.WithoutCancel(ctx)
	}
	traces, err := g.survey(ctx, person)
	erased := Erased{Addresses: person.Addresses(), Shared: person.Shared(), Obstacles: person.Obstacles(), Traces: traces}
	if err != nil || request.DryRun {
		return erased, err
	}
	if err := obstructed(person, "nothing was erased"); err != nil {
		return Erased{}, err
	}
	if traces == (Traces{}) {
		return Erased{}, refuse(NotFound, "nothing tells of them; check the spelling, unless they have been erased already")
	}

	// No new alert finds them from here on, but the directory's log has their addresses until the end.
	if g.people.Load().Find(id) != nil {
		err = g.edit(ctx, func() error {
			return g.apply(ctx, directory.Change{Remove: []string{id}}, store.Act{By: by.Name, Action: "remove recipient", Subject: delivery.Erased})
		})
	}
	if err == nil {
		err = g.rewrite(ctx, person)
	}
	if err == nil {
		err = obstructed(person, "something began meanwhile, so erase them again once it has ended")
	}
	if err != nil {
		return Erased{}, err
	}
	erased.Applied = true
	detail := fmt.Sprintf("%d deliveries, %d incidents, %d messages", traces.Deliveries, traces.Incidents, traces.Messages)
	return erased, g.edit(ctx, func() error { // Starting the log afresh drops their entry's old versions.
		return g.apply(ctx, directory.Change{Reset: true, Put: g.people.Load().All()}, store.Act{By: by.Name, Action: "erase person", Detail: detail})
	})
}

func (g *Gateway) readPerson(targets []string) (id string, person *erasure.Person, err error) {
	if len(targets) == 0 || len(targets) > mostErasedTargets {
		return "", nil, refuse(Invalid, "person: takes from 1 to %d targets, such as id:tanaka or tel:+819012345678", mostErasedTargets)
	}
	var addresses []string
	for _, target := range targets {
		switch named, address, err := g.config.Load().Router.ReadOne(target); {
		case err != nil:
			return "", nil, refuse(Invalid, "person: %w", err)
		case address != "":
			addresses = append(addresses, address)
		case id != "":
			return "", nil, refuse(Invalid, "person: has two ids; erase one at a time")
		default:
			id = named
		}
	}
	person = erasure.New(id, g.people.Load())
	for _, address := range addresses {
		person.Add(address)
	}
	if shared := person.Shared(); len(shared) > 0 {
		return "", nil, refuse(Conflict, "%s belongs to an entry in the directory; name that entry by its id:, or take the address out of it", shared[0])
	}
	return id, person, nil
}

func obstructed(person *erasure.Person, consequence string) error {
	const most = 10
	if obstacles := person.Obstacles(); len(obstacles) > 0 {
		return refuse(Conflict, "%s:\n%s", consequence, strings.Join(obstacles[:min(len(obstacles), most)], "\n"))
	}
	return nil
}

// survey teaches a person what is theirs, and changes nothing.
func (g *Gateway) survey(ctx context.Context, person *erasure.Person) (traces Traces, err error) {
	err = g.store.Glance(ctx, func(v *store.View) error {
		changes, _ := v.DirectoryChanges(0)
		for _, change := range changes {
			for _, entry := range change.Put {
				if person.AddEntry(entry) {
					traces.Entries++
				}
			}
		}
		return nil
	})
	// An address that one row gives away may be in rows before it.
	for known := -1; err == nil && known < len(person.Addresses()); {
		known = len(person.Addresses())
		r := g.store.Revise(ctx, false)
		traces.Incidents = r.Incidents(person.Incident)
		traces.Alerts = r.Alerts(person.Alert)
		traces.Deliveries = r.Uncreated(person.Recipient) + r.Deliveries(person.Delivery)
		traces.Messages = r.Messages(person.Message)
		traces.Acts = r.Acts(person.Act)
		traces.Devices = r.Devices(person.Device)
		err = r.Err
	}
	return traces, err
}

// rewrite leaves until last the rows that lead to others, in case it is cut short.
func (g *Gateway) rewrite(ctx context.Context, person *erasure.Person) error {
	r := g.store.Revise(ctx, true)
	r.DropClaimChecks(person.HasClaimCheck)
	r.Acts(person.Act)
	r.Messages(person.Message)
	r.Uncreated(person.Recipient) // Before the deliveries that they may be turning into.
	r.Deliveries(person.Delivery)
	r.Alerts(person.Alert)
	r.Incidents(person.Incident)
	r.Devices(person.Device)
	return r.Err
}

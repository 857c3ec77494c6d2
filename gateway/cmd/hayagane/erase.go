package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/hayagane/hayagane/gateway/internal/control"
)

type eraseCommand struct {
	Person []string `arg:"" name:"target" help:"Their id:, and any tel: or other address that the directory does not have for them."`
	DryRun bool     `short:"n" help:"Only show what would be erased."`
	Yes    bool     `short:"y" help:"Do not ask first."`
	remote
}

func (c *eraseCommand) Run(ctx context.Context) error {
	ask := !c.DryRun && !c.Yes
	if ask && (c.JSON || !term.IsTerminal(int(os.Stdin.Fd()))) {
		return errors.New("erasing cannot be undone; look with --dry-run, and then add --yes")
	}
	if err := c.connect(); err != nil {
		return err
	}
	var erased control.Erased
	post := func(dryRun bool) error {
		return c.api.Post(ctx, "/v1/erase", control.EraseRequest{Person: c.Person, DryRun: dryRun}, &erased)
	}
	if err := post(c.DryRun || ask); err != nil {
		return err
	}
	if c.JSON {
		return printJSON(erased)
	}
	sayTraces(erased)
	if ask && len(erased.Obstacles) == 0 && erased.Traces != (control.Traces{}) && agrees(ctx, "Erase all this for good?") {
		if err := post(false); err != nil {
			return err
		}
	}
	if erased.Applied {
		say("Erased. The database's files can hold old bytes until `hayagane store compact`, and backups are as they were.")
	} else {
		say("Nothing was erased.")
	}
	return nil
}

func sayTraces(e control.Erased) {
	table := newTable("ENTRIES", "DELIVERIES", "INCIDENTS", "ALERTS", "MESSAGES", "AUDIT", "DEVICES")
	table.row(e.Entries, e.Deliveries, e.Incidents, e.Alerts, e.Messages, e.Acts, e.Devices)
	table.print()
	if len(e.Addresses) > 0 {
		say("Their addresses: %s", strings.Join(e.Addresses, ", "))
	}
	if len(e.Shared) > 0 {
		say("Others have these too, so what names only these is kept: %s", strings.Join(e.Shared, ", "))
	}
	for _, obstacle := range e.Obstacles {
		say("In the way: %s", obstacle)
	}
}

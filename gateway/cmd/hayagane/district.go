package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/api"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/plugins/district"
)

type districtCommand struct {
	List   districtListCommand   `cmd:"" default:"withargs" aliases:"status" help:"List the broadcasts, or show each station's part in one."`
	Resend districtResendCommand `cmd:"" help:"Send a whole broadcast again, for stations that cannot ask."`
	Table  districtTableCommand  `cmd:"" aliases:"stations" help:"Show, order, send or export the table of stations."`
	Enrol  districtEnrolCommand  `cmd:"" aliases:"enroll" help:"Add a station to the table and the directory, and write its config."`
	Rekey  districtRekeyCommand  `cmd:"" help:"Give a station, or the centre, a new key."`
	Remove districtRemoveCommand `cmd:"" help:"Take a station out of the table, and revoke its key."`
}

// districtChannel is embedded in each command for the centre's channel.
type districtChannel struct {
	Channel string `placeholder:"NAME" help:"The district channel, if there are several."`
	remote
}

func (d *districtChannel) find(ctx context.Context) error {
	if d.api != nil {
		return nil
	}
	var status control.Status
	if err := d.connect(); err != nil || d.Channel != "" {
		return err
	}
	if err := d.api.Get(ctx, "/v1/status", &status); err != nil {
		return err
	}
	var names []string
	for _, channel := range status.Channels {
		if channel.Plugin == "district" && channel.Commands["broadcasts"] != "" {
			names = append(names, channel.Name)
		}
	}
	switch len(names) {
	case 0:
		return errors.New("no channel with the district plugin and a downlink is running; add one to the config, or see `hayagane status`")
	case 1:
		d.Channel = names[0]
		return nil
	default:
		return fmt.Errorf("there are several district channels; give --channel, with one of %s", strings.Join(names, ", "))
	}
}

func (d *districtChannel) command(ctx context.Context, name string, arguments map[string]string, answer any) error {
	var given api.CommandAnswer
	if err := d.find(ctx); err != nil {
		return err
	}
	if err := d.api.Post(ctx, "/v1/channels/"+url.PathEscape(d.Channel)+"/commands/"+name, api.CommandRequest{Arguments: arguments}, &given); err != nil {
		return err
	}
	if json.Unmarshal([]byte(given.Text), answer) != nil {
		return fmt.Errorf("%s is not a district channel; name another with --channel", d.Channel)
	}
	return nil
}

type districtListCommand struct {
	Broadcast string `arg:"" optional:"" help:"A broadcast's number, or its alert's id."`
	districtChannel
}

func (c *districtListCommand) Run(ctx context.Context) error {
	if c.Broadcast != "" {
		var one district.Listing
		if err := c.command(ctx, "broadcasts", map[string]string{"number": c.Broadcast}, &one); err != nil {
			return err
		}
		return c.show(one, func() { sayBroadcast(one) })
	}
	var all []district.Listing
	if err := c.command(ctx, "broadcasts", map[string]string{}, &all); err != nil {
		return err
	}
	return c.show(all, func() { sayBroadcasts(all...) })
}

func sayBroadcasts(all ...district.Listing) {
	if len(all) == 0 {
		say("Nothing has been broadcast yet.")
		return
	}
	table := newTable("NO", "DESTINATION", "KIND", "BYTES", "SENT", "START", "STATE", "STATIONS")
	for _, b := range all {
		var counts []string
		for _, state := range slices.Sorted(maps.Keys(b.Counts)) {
			counts = append(counts, fmt.Sprint(b.Counts[state], " ", state))
		}
		if b.Drill {
			b.Kind += " drill"
		}
		table.row(b.Number, b.Destination, b.Kind, b.Size, momentOr(b.Sent, "-"), moment(b.Start), b.State, strings.Join(counts, ", "))
	}
	table.print()
}

func sayBroadcast(b district.Listing) {
	sayBroadcasts(b)
	say("Alert %s. The centre has resent %s.", b.Alert, count(b.Resent, "part"))
	brief := func(t time.Time) string {
		if t.IsZero() {
			return "-"
		}
		return t.Local().Format("Jan 2 15:04:05")
	}
	table := newTable("STATION", "STATE", "RECEIVED", "VERIFIED", "REPAIRED FROM", "PLAYED", "")
	for _, s := range b.Stations {
		from := "-"
		if len(s.RepairedFrom) > 0 {
			from = strings.Join(s.RepairedFrom, ", ")
		}
		table.row(s.Name, s.State, brief(s.Received), brief(s.Verified), from, brief(s.Played), s.Detail)
	}
	table.print()
}

type districtResendCommand struct {
	Number int `arg:""`
	districtChannel
}

func (c *districtResendCommand) Run(ctx context.Context) error {
	var b district.Listing
	if err := c.command(ctx, "resend", map[string]string{"number": fmt.Sprint(c.Number)}, &b); err != nil {
		return err
	}
	return c.show(b, func() { say("Broadcast %d is being sent again.", b.Number) })
}

type districtTableCommand struct {
	Order  []string `xor:"act" placeholder:"NAME" help:"Give these stations the first turns, in this order."`
	Send   bool     `xor:"act" help:"Announce the table on the downlink now. A change does that by itself."`
	Export bool     `xor:"act" help:"Print the signed table, to preload as a station's table."`
	districtChannel
}

func (c *districtTableCommand) Run(ctx context.Context) error {
	if c.Export {
		var e district.Enrolment
		if err := c.command(ctx, "export", map[string]string{}, &e); err != nil {
			return err
		}
		return c.show(e, func() { say("%s", e.Table) })
	}
	var t district.Table
	if err := c.command(ctx, "table", map[string]string{"order": strings.Join(c.Order, ","), "send": fmt.Sprint(c.Send)}, &t); err != nil {
		return err
	}
	return c.show(t, func() {
		say("Revised %s. Turns are taken %s.", moment(t.Revised), strings.ReplaceAll(t.Turns, "-", " "))
		table := newTable("TURN", "STATION", "ADDRESS", "GROUPS", "HEARD", "HAS THIS TABLE")
		for i, s := range t.Stations {
			address, _ := s.Address.MarshalText() // It is empty for none.
			table.row(i+1, s.Name, string(address), strings.Join(s.Groups, ", "), momentOr(s.Heard, "not yet"), map[bool]string{true: "yes", false: "not known"}[s.HasTable])
		}
		table.print()
		for _, s := range t.Stations {
			if s.Fault != "" {
				say("FAULT %s: %s", s.Name, s.Fault)
			}
		}
	})
}

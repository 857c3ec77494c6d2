package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
)

// states are in the order of who needs attention first.
var states = []delivery.State{
	delivery.Failed, delivery.Expired, delivery.Pending, delivery.Declined, delivery.Cancelled,
	delivery.Superseded, delivery.Sent, delivery.Delivered, delivery.Confirmed,
}

type statusCommand struct {
	Alert    string `arg:"" optional:"" help:"An alert's id."`
	Timeline bool   `help:"Show every step for each recipient."`
	Follow   bool   `short:"f" help:"Follow the alert to its end."`
	remote
}

func (c *statusCommand) Run(ctx context.Context) error {
	if err := c.connect(); err != nil {
		return err
	}
	switch {
	case c.Alert == "":
		return c.gateway(ctx)
	case c.Follow:
		return c.follow(ctx, c.Alert)
	default:
		return c.alert(ctx)
	}
}

func (c *statusCommand) gateway(ctx context.Context) error {
	var status control.Status
	if err := c.api.Get(ctx, "/v1/status", &status); err != nil {
		return err
	}
	var latest control.Page[control.Alert]
	listErr := c.api.Get(ctx, "/v1/alerts?limit=10", &latest) // It fails with the store, which is a fault to be shown.
	whole := struct {
		control.Status
		Alerts []control.Alert `json:"alerts"`
	}{status, latest.Items}
	if err := c.show(whole, func() { sayStatus(status, latest.Items) }); err != nil {
		return err
	}
	return listErr
}

func sayStatus(status control.Status, latest []control.Alert) {
	for _, e := range status.Emergencies {
		say("CALL    %d is %s: %s from %s", e.ID, stateOf(e.State, e.TakenBy), eventOf(e.Event, e.Drill), e.Who)
	}
	for _, fault := range status.Faults {
		say("FAULT   %s %s: %s", fault.Kind, fault.Subject, fault.Detail)
	}
	for _, held := range status.Held {
		say("HELD    %s from %s, for %s: %s", held.ID, held.By, count(held.Recipients, "recipient"), gistOf(held))
	}
	for _, message := range status.Unread {
		say("UNREAD  %d from %s: %s", message.ID, message.From, textOf(message))
	}
	if len(status.Emergencies)+len(status.Faults)+len(status.Held)+len(status.Unread) == 0 {
		say("Nothing needs attention.")
	}

	fmt.Println()
	channels := newTable("CHANNEL", "PLUGIN", "STATUS", "QUALITY", "LINES", "DETAIL")
	for _, c := range status.Channels {
		if c.Pinned {
			c.Quality += " (pinned)"
		}
		channels.row(c.Name, c.Plugin, c.Status, c.Quality, fmt.Sprintf("%d/%d", c.Busy, c.Lines), c.Detail)
	}
	channels.print()

	if len(status.Nodes) > 1 {
		fmt.Println()
		nodes := newTable("NODE", "LISTEN", "STATE", "JOINED", "CHANNELS")
		for _, n := range status.Nodes {
			nodes.row(n.Name, n.Listen, n.State, moment(n.Joined), strings.Join(n.Channels, ", "))
		}
		nodes.print()
	}

	if len(latest) > 0 {
		fmt.Println()
		alerts := newTable("ALERT", "STATE", "DELIVERIES", "TEXT")
		for _, a := range latest {
			alerts.row(a.ID, a.State, countsOf(a), gistOf(a))
		}
		alerts.print()
	}
}

func (c *statusCommand) alert(ctx context.Context) error {
	var a control.Alert
	if err := c.api.Get(ctx, alertPath(c.Alert), &a); err != nil {
		return err
	}
	if c.JSON {
		whole := struct {
			control.Alert
			Deliveries []control.Delivery `json:"deliveries"`
		}{a, []control.Delivery{}}
		if err := c.eachDelivery(ctx, a.ID, "", func(d control.Delivery) bool {
			whole.Deliveries = append(whole.Deliveries, d)
			return true
		}); err != nil {
			return err
		}
		return printJSON(whole)
	}
	sayStanding(a)
	say("%s, priority %d, from %s; %s until %s", kindOf(a.Kind, a.Drill), a.Priority, a.By, moment(a.Start), moment(a.Expires))
	sayTexts(a.Texts)
	sayWarnings(a.Warnings)
	fmt.Println()
	return c.sayDeliveries(ctx, a, c.Timeline)
}

// sayDeliveries lists recipients, the unreached first.
func (r *remote) sayDeliveries(ctx context.Context, a control.Alert, timelines bool) error {
	var listed []control.Delivery
	for _, state := range states {
		if a.Counts[state] == 0 || len(listed) == mostFollowed {
			continue
		}
		if err := r.eachDelivery(ctx, a.ID, string(state), func(d control.Delivery) bool {
			listed = append(listed, d)
			return len(listed) < mostFollowed
		}); err != nil {
			return err
		}
	}
	table := newTable("RECIPIENT", "STATE", "REASON")
	for _, d := range listed {
		table.row(d.Who(), d.State, reasonOf(d))
		if timelines {
			say("%s", d.Who())
			for _, entry := range d.Timeline {
				say("  %s  %s", entry.At.Local().Format(time.TimeOnly), entryOf(entry))
			}
			fmt.Println()
		}
	}
	if len(listed) > 0 {
		table.print()
	}
	if len(listed) == mostFollowed && a.Recipients > mostFollowed {
		say("and %d more, whom `hayagane status %s --json` lists", a.Recipients-mostFollowed, a.ID)
	}
	return nil
}

func reasonOf(d control.Delivery) string {
	parts := []string{d.Reason}
	for _, subject := range slices.Sorted(maps.Keys(d.Facts)) {
		parts = append(parts, fmt.Sprintf("[%s: %s]", subject, d.Facts[subject]))
	}
	return strings.Join(parts, " ")
}

func sayStanding(a control.Alert) {
	say("%s is %s", a.ID, join(": ", string(a.State), join("; ", a.Reason, countsOf(a))))
}

func sayTexts(texts []alert.Text) {
	for _, text := range texts {
		if text.Audio != nil {
			text.Body += " (with a recording)"
		}
		say("  %s", join(": ", text.Language, text.Body))
	}
}

func kindOf(kind alert.Kind, drill bool) string {
	if drill {
		return join(" ", "DRILL", string(kind))
	}
	return join(" ", "LIVE", string(kind))
}

func countsOf(a control.Alert) string {
	var parts []string
	for _, state := range states {
		if n := a.Counts[state]; n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, state))
		}
	}
	return strings.Join(parts, ", ")
}

func gistOf(a control.Alert) string { return eventOf(alert.Shorten(a.Texts[0].Body, 60), a.Drill) }

// entryOf words a timeline entry. One with no channel is the delivery's end.
func entryOf(entry delivery.Entry) string {
	if entry.Channel == "" {
		return strings.ToUpper(entry.Event)
	}
	return join(": ", entry.Channel+" "+entry.Event, entry.Detail)
}

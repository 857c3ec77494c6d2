package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/plugins/district"
)

type districtRekeyCommand struct {
	Name string `arg:"" help:"A station's name, or centre."`
	Out  string `short:"o" placeholder:"FILE" help:"Where to write a station's new keys; NAME-keys.yaml by default."`
	districtChannel
}

func (c *districtRekeyCommand) Run(ctx context.Context) error {
	if !strings.EqualFold(c.Name, "centre") {
		return c.rekeyStation(ctx)
	}
	var t district.Table
	if err := c.command(ctx, "rekey", map[string]string{}, &t); err != nil {
		return err
	}
	return c.show(t, func() {
		say("The centre has a new key. `hayagane district table` shows which stations have followed.")
		say("Back up the store now: they will not obey a gateway that is restored from an earlier copy.")
	})
}

// rekeyStation can be run again after any failure.
func (c *districtRekeyCommand) rekeyStation(ctx context.Context) error {
	var t district.Table
	if err := c.command(ctx, "table", map[string]string{}, &t); err != nil {
		return err
	}
	at := slices.IndexFunc(t.Stations, func(s district.Station) bool { return strings.EqualFold(s.Name, c.Name) })
	if at < 0 {
		return fmt.Errorf("no station is named %.40q; see `hayagane district table`", c.Name)
	}
	old := t.Stations[at]
	address, _ := old.Address.MarshalText() // It is empty for none.
	station := map[string]string{"name": old.Name, "address": string(address), "groups": strings.Join(old.Groups, ",")}
	c.Out = cmp.Or(c.Out, old.Name+"-keys.yaml")
	if err := writeNew(c.Out, nil, "--out"); err != nil {
		return err
	}
	if err := c.api.Delete(ctx, devicePath(old.Name)); err != nil && !isNotFound(err) {
		return errors.Join(err, os.Remove(c.Out))
	}
	device, err := c.giveKey(ctx, station, c.Out, func(d control.Enrolled, e district.Enrolment) []byte { return []byte(stationKeys(d, e)) })
	if err != nil {
		return err
	}
	return c.show(device, func() {
		say("The old key of %s is revoked. Put the lines of %s in place of those in its config, and restart it.", old.Name, c.Out)
		say("Until then it airs what the downlink brings, but cannot report or be repaired.")
	})
}

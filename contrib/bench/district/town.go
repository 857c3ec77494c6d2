package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/plugins/district"
	"github.com/hayagane/hayagane/plugins/district/sim"
)

// All is as by default, but for the rate, and for coding, which would halve the size.
const gatewayConfig = `
listen: 127.0.0.1:0
store: ./data
channels:
  radio:
    plugin: district
    config:
      downlink: {interface: %s, group: "%s"}
      listen: "%s"
      bits_per_second: 10000000
      coding: pcm
      speech: {command: []}
`

type town struct {
	*rig.Gateway
	ctx      context.Context
	downlink *downlink
	sites    []*site
	missed   error
	closers  []func()
}

type site struct {
	name     string
	radio    *sim.Radio
	receiver *receiver
	tap      *tap
	field    *rig.Field
}

func (t *town) save(name string, content []byte) error {
	return os.WriteFile(filepath.Join(t.Dir, name), content, 0o600)
}

func (t *town) close() {
	for _, end := range slices.Backward(t.closers) {
		end()
	}
}

func (t *town) build() error {
	centre, err := sim.FreeAddress()
	if err != nil {
		return err
	}
	if t.downlink, err = openDownlink(stations); err != nil {
		return err
	}
	t.closers = append(t.closers, t.downlink.close, t.Kill)
	if err := t.Serve(t.ctx, fmt.Sprintf(gatewayConfig, rig.Loopback(), t.downlink.group, centre)); err != nil {
		return err
	}
	for i, r := range t.downlink.receivers {
		if err := t.enrol(&site{name: fmt.Sprint("s", i+1), receiver: r}); err != nil {
			return err
		}
	}
	for _, s := range t.sites {
		if s.field, err = t.StartField(t.ctx, "district", s.name+".yaml"); err != nil {
			return err
		}
		t.closers = append(t.closers, s.field.Stop)
	}
	time.Sleep(2 * time.Second) // For the table to reach them all.
	for _, s := range t.sites {
		s.tap.bytes.Store(0)
	}
	return nil
}

func (t *town) enrol(s *site) (err error) {
	if s.radio, err = sim.Start(); err != nil {
		return err
	}
	t.closers = append(t.closers, func() { _ = s.radio.Close() })
	if s.tap, err = openTap(); err != nil {
		return err
	}
	t.closers, t.sites = append(t.closers, func() { _ = s.tap.Close() }), append(t.sites, s)
	printed, err := t.Output(t.ctx, "district", "enrol", s.name, "--address", s.tap.LocalAddr().String(), "--interface", rig.Loopback())
	written, unread := os.ReadFile(filepath.Join(t.Dir, s.name+".yaml"))
	if err != nil || unread != nil {
		return errors.Join(err, unread, errors.New(printed))
	}
	config := s.receiver.tune(written, t.downlink.group)
	return t.save(s.name+".yaml", fmt.Appendf(config, "listen: %q\nradio: %s\n", s.tap.station, s.radio.Config("chime: none")))
}

func (t *town) send(id string, start time.Time, more ...string) error {
	_, err := t.Output(t.ctx, append([]string{"send", "A notice.", "--id", id, "--to", "radio:all", "--no-wait", "--start", start.Format(time.RFC3339)}, more...)...)
	return err
}

// await returns a broadcast once all stations are in one state.
func (t *town) await(number int, state string) (l district.Listing, err error) {
	err = rig.Await(t.ctx, "all stations to be "+state, func() bool {
		time.Sleep(250 * time.Millisecond)
		printed, unlisted := t.Output(t.ctx, "district", "list", fmt.Sprint(number), "--json")
		return unlisted == nil && json.Unmarshal([]byte(printed), &l) == nil && l.Counts[state] == stations
	})
	if err != nil {
		err = fmt.Errorf("%w: %+v\n%s", err, l, t.Log())
	}
	return l, err
}

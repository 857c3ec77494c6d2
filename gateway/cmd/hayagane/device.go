package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/sdk/envelope"
)

type deviceCommand struct {
	Enrol  deviceEnrolCommand  `cmd:"" aliases:"enroll" help:"Give someone in the directory a terminal, and write its config."`
	List   deviceListCommand   `cmd:"" help:"List devices, with their last test reports."`
	Rekey  deviceRekeyCommand  `cmd:"" help:"Give a terminal or a siren a new key. The old one holds until it uses the new."`
	Revoke deviceRevokeCommand `cmd:"" help:"End the trust in a device. Its alarms are then shown as unverified."`
}

func devicePath(holder string) string { return "/v1/recipients/" + url.PathEscape(holder) + "/device" }

type deviceEnrolCommand struct {
	Holder string `arg:"" help:"An id in the directory."`
	Out    string `short:"o" default:"terminal.yaml" placeholder:"FILE" help:"Where to write the config; terminal.yaml by default."`
	Role   string `enum:"terminal,station" default:"terminal" help:"A station gets only the two lines that let it report by SMS or mail."`
	Trunk  string `default:"sip:127.0.0.1:5060" help:"The terminal's SIP trunk."`
	Listen string `default:"127.0.0.1:5072" help:"The terminal's own SIP address."`
	Modem  string `default:"/dev/ttyUSB0" help:"The terminal's modem."`
	remote
}

// fetchKey posts a request whose answer holds a key, and has that written to a new file.
func (r *remote) fetchKey(ctx context.Context, path, out string, answer any, content func() []byte) error {
	if err := r.connect(); err != nil {
		return err
	}
	// The key is shown only once, so make sure first that it has somewhere to go.
	if err := writeNew(out, nil, "--out"); err != nil {
		return err
	}
	if err := r.api.Post(ctx, path, nil, answer); err != nil {
		return errors.Join(err, os.Remove(out))
	}
	if err := os.WriteFile(out, content(), 0o600); err != nil {
		return fmt.Errorf("the key is lost, so rekey the device: %w", err)
	}
	return nil
}

// enrol writes a new device's config, and returns its enrolment without the key.
func (r *remote) enrol(ctx context.Context, path, out string, config func(control.Enrolled) []byte) (enrolled control.Enrolled, err error) {
	err = r.fetchKey(ctx, path, out, &enrolled, func() []byte { return config(enrolled) })
	enrolled.Key = ""
	return enrolled, err
}

func (c *deviceEnrolCommand) Run(ctx context.Context) error {
	if c.Role == string(incident.Station) {
		return c.enrolStation(ctx)
	}
	enrolled, err := c.enrol(ctx, devicePath(c.Holder), c.Out, c.config)
	if err != nil {
		return err
	}
	return c.show(enrolled, func() {
		say("%s has device %d. Copy %s to the terminal, and run `hayagane field alarm --config %[3]s` there.", enrolled.Holder, enrolled.Number, c.Out)
	})
}

func (c *deviceEnrolCommand) enrolStation(ctx context.Context) error {
	enrolled, err := c.enrol(ctx, devicePath(c.Holder)+"?role=station", c.Out, func(e control.Enrolled) []byte {
		return fmt.Appendf(nil, "device: %d\nkey: %q\n", e.Number, e.Key)
	})
	if err != nil {
		return err
	}
	return c.show(enrolled, func() {
		say("%s has device %d. Move the lines of %s into the station's config.", enrolled.Holder, enrolled.Number, c.Out)
	})
}

type deviceListCommand struct{ remote }

func (c *deviceListCommand) Run(ctx context.Context) error {
	all, err := listAll[incident.Enrolment](ctx, &c.remote, "/v1/devices")
	if err != nil {
		return err
	}
	return c.show(all, func() {
		table := newTable("DEVICE", "HOLDER", "ROLE", "TESTED BY VOICE", "TESTED BY TEXT", "NEW KEY UNUSED SINCE")
		for _, device := range all {
			table.row(device.Number, device.Holder, cmp.Or(device.Role, "terminal"),
				momentOr(device.Tested[envelope.Voice], "never"), momentOr(device.Tested[envelope.Text], "never"), momentOr(device.Rekeying, ""))
		}
		table.print()
	})
}

func momentOr(t time.Time, otherwise string) string {
	if t.IsZero() {
		return otherwise
	}
	return moment(t)
}

type deviceRekeyCommand struct {
	Holder string `arg:"" help:"An id in the directory."`
	Out    string `short:"o" default:"key.yaml" placeholder:"FILE" help:"Where to write the key; key.yaml by default."`
	remote
}

func (c *deviceRekeyCommand) Run(ctx context.Context) error {
	var rekeyed control.Rekeyed
	if err := c.fetchKey(ctx, devicePath(c.Holder)+"/key", c.Out, &rekeyed, func() []byte { return fmt.Appendf(nil, "key: %q\n", rekeyed.Key) }); err != nil {
		return err
	}
	rekeyed.Key = ""
	return c.show(rekeyed, func() {
		say("Put the line in %s in place of the key in the config of device %d, and restart it.", c.Out, rekeyed.Number)
		say("Its first message ends the old key. Check with `hayagane device list` before you leave the site.")
	})
}

type deviceRevokeCommand struct {
	Holder string `arg:"" help:"An id in the directory."`
	remote
}

func (c *deviceRevokeCommand) Run(ctx context.Context) error {
	if err := c.connect(); err != nil {
		return err
	}
	if err := c.api.Delete(ctx, devicePath(c.Holder)); err != nil {
		return err
	}
	return c.show(map[string]string{"revoked": c.Holder}, func() { say("The device of %s is revoked.", c.Holder) })
}

// deviceConfig is what enrolling writes when it is given no flags.
func deviceConfig(role incident.Role, e control.Enrolled) []byte {
	const modem = "/dev/ttyUSB0"
	if role == incident.Siren {
		return (&sirenEnrolCommand{Modem: modem}).config(e)
	}
	return (&deviceEnrolCommand{Trunk: "sip:127.0.0.1:5060", Listen: "127.0.0.1:5072", Modem: modem}).config(e)
}

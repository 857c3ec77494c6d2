package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/client"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/plugins/district"
)

type districtEnrolCommand struct {
	Name      string   `arg:"" help:"The station's name, which is also its id in the directory."`
	Address   string   `placeholder:"IP:PORT" help:"Where its neighbours call it on the second network. Without one, it checks with nobody."`
	Group     []string `placeholder:"NAME" help:"A destination that it belongs to; repeatable."`
	Interface string   `default:"eth0" help:"The station's interface, for a multicast downlink; eth0 by default."`
	Device    string   `default:"/dev/ttyUSB0" help:"The station's data radio, for a serial downlink; /dev/ttyUSB0 by default."`
	Out       string   `short:"o" placeholder:"FILE" help:"Where to write the config; NAME.yaml by default."`
	districtChannel
}

func isNotFound(err error) bool {
	problem, isProblem := errors.AsType[*client.Problem](err)
	return isProblem && problem.Status == http.StatusNotFound
}

// Run has the channel judge the station first, so that a mistake leaves nothing half done.
func (c *districtEnrolCommand) Run(ctx context.Context) error {
	c.Out = cmp.Or(c.Out, c.Name+".yaml")
	station := map[string]string{"name": c.Name, "address": c.Address, "groups": strings.Join(c.Group, ",")}
	if err := c.command(ctx, "enrol", station, &struct{}{}); err != nil {
		return err
	}
	if err := writeNew(c.Out, nil, "--out"); err != nil {
		return err
	}
	if err := c.addToDirectory(ctx); err != nil {
		return errors.Join(err, os.Remove(c.Out))
	}
	device, err := c.giveKey(ctx, station, c.Out, c.config)
	if err != nil {
		return err
	}
	return c.show(device, func() {
		say("%s is enrolled; send to it as %s:%[1]s. Describe its radio in %[3]s, and run `hayagane field district --config %[3]s` on site.", c.Name, c.Channel, c.Out)
	})
}

// giveKey enrols a station's device, puts its key in the table, and fills the file out. It
// returns the enrolment without the key, or else removes both the device and the file.
func (d *districtChannel) giveKey(ctx context.Context, station map[string]string, out string, content func(control.Enrolled, district.Enrolment) []byte) (device control.Enrolled, err error) {
	path := devicePath(station["name"])
	if err := d.api.Post(ctx, path+"?role=station", nil, &device); err != nil {
		return device, errors.Join(err, os.Remove(out))
	}
	var e district.Enrolment
	if station["key"], err = district.PublicKey(device.Key); err == nil {
		err = d.command(ctx, "enrol", station, &e)
	}
	if err == nil {
		err = os.WriteFile(out, content(device, e), 0o600)
	}
	if device.Key = ""; err != nil {
		return device, errors.Join(err, d.api.Delete(ctx, path), os.Remove(out))
	}
	return device, nil
}

func stationKeys(device control.Enrolled, e district.Enrolment) string {
	return fmt.Sprintf("device: %d\nkey: %q\ncentre_key: %q\n# The centre sends later tables by itself.\ntable: %q\n", device.Number, device.Key, e.CentreKey, e.Table)
}

// addToDirectory keeps whatever an entry of that id has already.
func (c *districtEnrolCommand) addToDirectory(ctx context.Context) error {
	path, entry := "/v1/recipients/"+url.PathEscape(c.Name), directory.Entry{Name: c.Name, Device: true}
	if err := c.api.Get(ctx, path, &entry); err != nil && !isNotFound(err) {
		return err
	}
	entry.ID = c.Name
	if address := c.Channel + ":" + c.Name; !slices.Contains(entry.Addresses, address) {
		entry.Addresses = append(entry.Addresses, address)
	}
	for _, group := range c.Group {
		if !slices.Contains(entry.Groups, group) {
			entry.Groups = append(entry.Groups, group)
		}
	}
	return c.api.Put(ctx, path, entry)
}

// No wiring is guessed, since a wrong guess could key the transmitter.
const stationConfig = `# The district station %s. This file holds its key, so keep it private.
# After each change, run ` + "`hayagane field district check`" + `.

%s
downlink: %s

# To report by SMS when the second network is down:
# paths:
#   sms: {centre: "+819055550100", plugin: gsm, config: {device: /dev/ttyUSB2}}

# Describe the transmitter. Its board needs a guard: pulse, watchdog or heartbeat.
# radio:
#   boards:
#     port: {serial: /dev/ttyUSB1, heartbeat: {line: dtr, every: 250ms}}
#   outputs:
#     key: {line: rts, active: high}
#   play: [aplay, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1"]
#   calls:
#     default: {zvei: "12345"}
`

func (c *districtEnrolCommand) config(device control.Enrolled, e district.Enrolment) []byte {
	downlink := fmt.Sprintf("{device: %s, baud: %d}", quote(c.Device), e.Baud)
	if e.Group.IsValid() {
		downlink = fmt.Sprintf("{interface: %s, group: %q}", quote(c.Interface), e.Group)
	}
	return fmt.Appendf(nil, stationConfig, c.Name, stationKeys(device, e), downlink)
}

type districtRemoveCommand struct {
	Name string `arg:""`
	districtChannel
}

func (c *districtRemoveCommand) Run(ctx context.Context) error {
	if err := c.find(ctx); err != nil {
		return err
	}
	if err := c.api.Delete(ctx, devicePath(c.Name)); err != nil && !isNotFound(err) {
		return err
	}
	var t district.Table
	if err := c.command(ctx, "remove", map[string]string{"name": c.Name}, &t); err != nil {
		return err
	}
	return c.show(t, func() {
		say("%s is out of the table, and its key is revoked. Its entry stays in the directory.", c.Name)
	})
}

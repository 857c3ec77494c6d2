package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

type pluginDescribeCommand struct {
	pluginProgram
	jsonFlag
}

type pluginDescription struct {
	Name string `json:"name"`
	// Program is the file that SHA256 would pin. A built-in plugin has neither.
	Program string `json:"program,omitempty"`
	SHA256  string `json:"sha256,omitempty"`
	// Capabilities may depend on the settings, so there are none beside Problems.
	Capabilities *pluginCapabilities `json:"capabilities,omitempty"`
	Problems     []string            `json:"problems,omitempty"`
	Schema       json.RawMessage     `json:"config_schema,omitempty"`
}

// pluginCapabilities has the names that channel.proto gives them.
type pluginCapabilities struct {
	Carries      []string          `json:"carries"`
	AddressKinds []string          `json:"address_kinds,omitempty"`
	Highest      string            `json:"highest"`
	Concurrency  int               `json:"concurrency"`
	WaitingRoom  int               `json:"waiting_room"`
	MaxText      int               `json:"max_text,omitempty"`
	LeadTime     string            `json:"lead_time,omitempty"`
	Features     []string          `json:"features,omitempty"`
	Commands     map[string]string `json:"commands,omitempty"`
}

func (c *pluginDescribeCommand) Run(ctx context.Context) error {
	spec, err := c.spec()
	if err != nil {
		return err
	}
	given, refusal, err := c.check(ctx, spec)
	if c.Settings != "" {
		err = cmp.Or(err, refusal)
	}
	if err != nil {
		return err
	}
	d := pluginDescription{Name: given.Plugin, Schema: given.Schema}
	if len(d.Schema) > 0 && !json.Valid(d.Schema) {
		return fmt.Errorf("the config schema of %s is not JSON; report this to its author", d.Name)
	}
	for _, problem := range config.Problems(refusal) {
		d.Problems = append(d.Problems, problem.Error())
	}
	if refusal == nil {
		d.Capabilities = capabilitiesOf(given)
	}
	if !c.builtIn {
		d.Program = programPath(spec)
		if d.SHA256, err = checksum(d.Program); err != nil {
			return err
		}
	}
	return c.show(d, func() { d.say(len(c.Command) > 1) })
}

// programPath is empty if the command is not found.
func programPath(spec host.Spec) string {
	path, err := exec.LookPath(spec.Command[0])
	if err != nil {
		return ""
	}
	return path
}

func checksum(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), err
}

func capabilitiesOf(d host.Description) *pluginCapabilities {
	c := &pluginCapabilities{
		Carries:      append([]string{"text"}, namesOfSet(map[string]bool{"audio": d.Audio, "image": d.Image, "signal": d.Signal, "digits": d.Digits})...),
		AddressKinds: d.AddressKinds, Highest: d.Highest.String(), Concurrency: d.Concurrency, WaitingRoom: d.WaitingRoom,
		MaxText: d.MaxText, Commands: d.Commands,
		Features: namesOfSet(map[string]bool{
			"late_receipts": d.LateReceipts, "replies": d.Replies, "live_audio": d.Live, "open_audience": d.OpenAudience,
			"withdraws": d.Withdraws, "shared": d.Shared, "sms_segments": d.SMS,
		}),
	}
	if d.LeadTime > 0 {
		c.LeadTime = d.LeadTime.String()
	}
	return c
}

func namesOfSet(flags map[string]bool) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(flags)) {
		if flags[name] {
			names = append(names, name)
		}
	}
	return names
}

func (d pluginDescription) say(hasArguments bool) {
	facts := newTable("Plugin", d.Name)
	fact := func(name, value string) {
		if value != "" {
			facts.row(name, value)
		}
	}
	if hasArguments {
		d.Program += " (sha256 pins this file, and none that its arguments name)"
	}
	fact("Program", d.Program)
	fact("sha256", d.SHA256)
	if c := d.Capabilities; c != nil {
		fact("Carries", strings.Join(c.Carries, ", "))
		fact("Addresses", cmp.Or(strings.Join(c.AddressKinds, ", "), "any"))
		fact("Best receipt", c.Highest)
		fact("At once", count(c.Concurrency, "attempt"))
		if c.MaxText > 0 {
			fact("Longest text", count(c.MaxText, "character"))
		}
		fact("Lead time", c.LeadTime)
		fact("Features", strings.Join(c.Features, ", "))
		for _, name := range slices.Sorted(maps.Keys(c.Commands)) {
			fact("Command", name+": "+c.Commands[name])
		}
	} else {
		fact("Capabilities", "depend on its settings; give some with --settings")
		for _, problem := range d.Problems {
			fact("Needs", problem)
		}
	}
	facts.print()
	say("")
	saySettings(d.Schema)
}

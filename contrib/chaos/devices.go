//go:build linux && amd64

package main

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
	radio "github.com/hayagane/hayagane/plugins/district/sim"
	network "github.com/hayagane/hayagane/plugins/gsm/sim"
	equipment "github.com/hayagane/hayagane/plugins/siren/sim"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// A siren has a contact for each of some patterns, which alerts take in turn, so that an edge
// tells which alert was obeyed. One more contact is only ever named by the impostor.
const (
	tones               = 6
	toneLasts, sirenGap = 3 * time.Second, 5 * time.Second
	sirenGuard          = 3 * time.Second
	// These are the simulated radio's guard, and longer than any broadcast of the load.
	radioGuard, broadcastLasts = 3 * time.Second, 10 * time.Second
)

func tone(n int) string { return fmt.Sprint("tone-", n) }

// A unit is a device that takes envelopes by SMS.
type unit struct {
	modem  *network.Modem
	number int
	key    envelope.Key
	// latest is the last true command that was sent to it.
	latest atomic.Pointer[string]
}

type siren struct {
	*unit
	board *equipment.Board
}

// formCrew comes before the gateway starts, which reads the roster.
func (t *town) formCrew() {
	t.command("roster", "add", gateway, "--role", "sender", "--interface", "lo")
	t.command("roster", "add", keeper, "--role", "keeper", "--interface", "lo")
	t.install(keeper, "keeper", "")
	for _, name := range terminalNames {
		t.command("roster", "add", name, "--person", name, "--interface", "lo")
		t.install(name, "terminal", fmt.Sprintf(`page: "127.0.0.1:0"
play_device: %s
speech: {command: ["${DEMO_PROGRAM}", demo-voice]}`, t.save(name+".pcm", "")))
	}
}

func (t *town) equipDevices() {
	t.command("import", t.save("people.csv", `id,phone,groups,addresses
mayor,+819055550109,,
fumi,+819055550201,,
harbour,+819055550301,coast,
cape,+819055550302,coast,
kai,,,crew:kai
mei,,,crew:mei
ren,,,crew:ren`))
	t.modem.Add("+819055550109", network.Handset{})
	for i, name := range sirenNames {
		t.erect(name, fmt.Sprint("+81905555030", i+1))
	}
	for i, name := range stationNames {
		var receiver string
		t.try(func() (err error) { t.radios[name], err = radio.Start(); return err })
		if t.try(func() (err error) { receiver, err = t.mast.Receiver(name); return err }); t.err == nil {
			t.command("district", "enrol", name, "--group", "valley", "--address", fmt.Sprint("127.0.0.1:", 8476+i), "--device", receiver)
			t.install(name, "district", "radio: "+t.radios[name].Config("chime: none", `calls: {default: {zvei: "12345"}}`))
		}
	}
	t.fumi = t.enrol(caller, "+819055550201", "device", "--trunk", t.exchange.URI(), "--listen", "127.0.0.1:0")
	t.install(caller, "alarm", fmt.Sprintf(`voice: {config: {digit_time: 50ms}}
on_notice: [sh, -c, 'echo "$(cat)" >> %s']`, t.save(caller+".notices", "")))
}

// enrol gives a device a modem that reaches the centre's, and learns its key.
func (t *town) enrol(name, phone, command string, flags ...string) *unit {
	u := &unit{}
	if t.try(func() (err error) { u.modem, err = network.Start(); return err }); t.err != nil {
		return u
	}
	t.modem.Add(phone, network.Handset{Reply: func(text string) string {
		if e, isEnvelope := envelope.Read(text); isEnvelope && (e.Kind == envelope.Sound || e.Kind == envelope.Notice) {
			u.latest.Store(&text)
		}
		u.modem.Receive(centreSMS, text)
		return ""
	}})
	u.modem.Add(centreSMS, network.Handset{Reply: func(text string) string { t.modem.Receive(phone, text); return "" }})
	t.command(append([]string{command, "enrol", name, "--out", name + ".yaml", "--modem", u.modem.Device()}, flags...)...)
	var enrolled struct {
		Device int
		Key    string
	}
	t.load(name+".yaml", &enrolled)
	t.try(func() (err error) {
		u.number = enrolled.Device
		u.key, err = envelope.ReadKey(enrolled.Key)
		return err
	})
	return u
}

func (t *town) erect(name, phone string) {
	s := &siren{unit: t.enrol(name, phone, "siren")}
	if t.try(func() (err error) { s.board, err = equipment.Start(equipment.Options{Pulse: true}); return err }); t.err != nil {
		return
	}
	var outputs, patterns []string
	for n := range tones + 1 {
		outputs = append(outputs, fmt.Sprintf("%s: {line: %d, active: high}", tone(n), n))
		patterns = append(patterns, fmt.Sprintf("%s: {steps: [sound: %v]}", tone(n), toneLasts))
	}
	t.sirens[name] = s
	t.install(name, "siren", fmt.Sprintf(`link: {centre: %q}
boards: {io: {modbus_tcp: %q, pulse: %v}}
outputs: {%s}
patterns: {%s}
presets: []
limits: {duty: 1h}
texts_per_hour: 3600`, linkAddress, s.board.Address(), sirenGuard, strings.Join(outputs, ", "), strings.Join(patterns, ", ")))
}

func (t *town) awaitDevices() {
	t.try(func() error {
		return rig.Await(t.ctx, "the sirens to report, and the stations to listen", func() bool {
			shown, _ := t.api.Sirens(t.ctx) // It is asked again.
			for _, name := range sirenNames {
				if shown[name].State != "idle" || len(shown[name].Patterns) <= tones {
					return false
				}
			}
			return t.mast.Listening() == len(stationNames)
		})
	})
}

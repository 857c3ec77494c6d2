//go:build linux && amd64

package main

import (
	"context"
	_ "embed" // For the config.
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"

	"github.com/goccy/go-yaml"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	"github.com/hayagane/hayagane/contrib/demo"
	"github.com/hayagane/hayagane/internal/rig"
	radio "github.com/hayagane/hayagane/plugins/district/sim"
	network "github.com/hayagane/hayagane/plugins/gsm/sim"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
	carrier "github.com/hayagane/hayagane/plugins/smpp/sim"
)

//go:embed town.yaml
var townConfig string

// These are as in the config.
const (
	centreSMS, centreVoice                      = "+819055550119", "+81355550119"
	linkAddress, panelsAddress                  = "127.0.0.1:8473", "127.0.0.1:8409"
	carrierAddress, hookAddress, multicastGroup = "127.0.0.1:2775", "127.0.0.1:9000", "239.255.84.70:8471"
)

const gateway, keeper, caller = "gateway", "keeper", "fumi"

var (
	sirenNames    = []string{"harbour", "cape"}
	stationNames  = []string{"north", "east"}
	terminalNames = []string{"kai", "mei", "ren"}
	// pastRecall counts the less urgent attempts that may reach a far end first. Four calls can be under way,
	// and three more be given their lines beside the urgent one, since each is spoken before it is dialled.
	pastRecall = map[string]int{"voice": 4 + 3, "sms": 2}
	// pluginOf names each channel's plugin.
	pluginOf = map[string]string{
		"voice": "sip", "sms": "gsm", "link": "siren", "crew": "multicast", "radio": "district", "carrier": "smpp", "hook": "webhook", "panels": "alarm",
	}
)

// A town is the gateway, the field programs and the far ends. While it is being
// built its first error sticks, and it then does nothing.
type town struct {
	ctx      context.Context
	abort    context.CancelCauseFunc
	api      *rig.Gateway
	machines map[string]*machine
	exchange *exchange.Exchange
	modem    *network.Modem
	smsc     *carrier.SMSC
	mast     *radio.Mast
	sirens   map[string]*siren
	radios   map[string]*radio.Radio
	fumi     *unit
	err      error

	mu     sync.Mutex
	record promise.Record
	// orders are by alert, and unsettled lists the accepted alerts that have not been seen to end.
	orders    map[string][]*promise.Order
	unsettled map[string]bool
	// phones holds the order for each number that is called.
	phones map[string]*promise.Order
	// blasts lists the alerts for sirens.
	blasts []string
}

func (t *town) note(change func(*promise.Record)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(&t.record)
}

func (t *town) try(act func() error) {
	if t.err == nil {
		t.err = act()
	}
}

// settle builds the town, and switches it on. The far ends last as long as this process.
func settle(ctx context.Context, dir string) *town {
	t := &town{
		machines: map[string]*machine{}, smsc: carrier.New(), sirens: map[string]*siren{}, radios: map[string]*radio.Radio{},
		orders: map[string][]*promise.Order{}, unsettled: map[string]bool{}, phones: map[string]*promise.Order{},
		record: promise.Record{Reports: map[string]promise.Report{}, Lines: pastRecall},
	}
	t.ctx, t.abort = context.WithCancelCause(ctx)
	t.try(func() error { return os.Setenv("TMPDIR", dir) }) // For the radios' tapes.
	t.try(func() (err error) { t.exchange, err = exchange.Start(); return err })
	t.try(func() (err error) { t.modem, err = network.Start(); return err })
	t.try(func() (err error) { t.mast, err = radio.Raise(); return err })
	t.listen(carrierAddress, t.smsc.Listen)
	t.listen(hookAddress, func(l net.Listener) { go http.Serve(l, http.HandlerFunc(t.takePost)) }) //nolint:errcheck // Its failure shows as loss.
	if t.err != nil {
		return t
	}
	t.api = &rig.Gateway{Program: programIn(dir), Dir: dir, Env: []string{
		"DEMO_PROGRAM=" + programIn(dir), "DEMO_TRUNK=" + t.exchange.URI(), "DEMO_MODEM=" + t.modem.Device(), "DEMO_INTERFACE=lo",
	}}
	t.try(func() (err error) { t.machines[gateway], err = newMachine(t.api, gateway, ""); return err })
	t.formCrew()
	t.openCentre()
	t.connectPhones()
	t.equipDevices()
	for _, m := range t.machines {
		if !m.isGateway() {
			t.try(func() error { return m.start(ctx) })
		}
	}
	t.awaitDevices()
	return t
}

func (t *town) listen(address string, serve func(net.Listener)) {
	t.try(func() error {
		listener, err := net.Listen("tcp", address)
		if err == nil {
			serve(listener)
		}
		return err
	})
}

func (t *town) openCentre() {
	config, geoJSON := demo.Whole()
	t.save("whole.geojson", geoJSON)
	t.save("mast.txt", t.mast.Device())
	t.save("centre.txt", "127.0.0.1:8474")
	t.amend(t.save("hayagane.yaml", config), townConfig)
	t.try(func() error { return t.machines[gateway].start(t.ctx) })
	t.try(func() error { return t.api.AwaitChannels(t.ctx) })
}

// install gives a field program, whose config has been written, a machine and more settings.
func (t *town) install(name, role, settings string) {
	t.try(func() (err error) {
		t.machines[name], err = newMachine(t.api.Another(t.api.Dir), name, role)
		return err
	})
	t.amend(name+".yaml", fmt.Sprintf("state: %s/disk/state\n%s", name, settings))
}

func (t *town) leave() (err error) {
	for _, m := range t.machines {
		err = errors.Join(err, m.switchOff())
	}
	return err
}

func (t *town) command(args ...string) {
	t.try(func() error { _, err := t.api.Output(t.ctx, args...); return err })
}

func (t *town) path(name string) string { return filepath.Join(t.api.Dir, name) }

func (t *town) save(name, content string) string {
	t.try(func() error { return os.WriteFile(t.path(name), []byte(content), 0o600) })
	return name
}

func (t *town) load(name string, settings any) {
	t.try(func() error {
		content, err := os.ReadFile(t.path(name))
		return errors.Join(err, yaml.Unmarshal(content, settings))
	})
}

// amend lays settings over a config.
func (t *town) amend(name, settings string) {
	var under, over map[string]any
	t.load(name, &under)
	t.try(func() error { return yaml.Unmarshal([]byte(settings), &over) })
	t.try(func() error {
		content, err := yaml.MarshalWithOptions(merge(under, over), yaml.JSON())
		t.save(name, string(content))
		return errors.Join(err, t.err)
	})
}

func merge(under, over map[string]any) map[string]any {
	for key, value := range over {
		below, wasMap := under[key].(map[string]any)
		if above, isMap := value.(map[string]any); isMap && wasMap {
			value = merge(below, above)
		}
		under[key] = value
	}
	return under
}

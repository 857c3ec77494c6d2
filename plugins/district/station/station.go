// Package station is the program in a district: `hayagane field district`.
//
// It joins package protocol, which makes every decision, to the disk, the two
// networks and the transmitter. The keying line is released before anything else at
// start, even if the rest of the config is broken, and first of all at exit. No
// network, plugin or full disk keeps a good copy off the air. Start at [Run].
package station

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/netip"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/district/internal/air"
	"github.com/hayagane/hayagane/plugins/district/internal/bearer"
	"github.com/hayagane/hayagane/plugins/district/internal/local"
	"github.com/hayagane/hayagane/plugins/district/internal/protocol"
	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/relay"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	tick = 20 * time.Millisecond
	// settling is how long equipment may take to answer before that is worth a report.
	settling = 5 * time.Second
	// gcPercent trades a little time for memory, of which a station has little.
	gcPercent = 25
)

// A station is the protocol's [protocol.Site].
type station struct {
	setup
	*disk
	bearer.Network
	log         hclog.Logger
	life        context.Context
	parts       sync.WaitGroup
	transmitter *air.Transmitter
	desk        *local.Desk
	// ready is closed once the transmitter's events have somewhere to go.
	ready chan struct{}
	// unread has the ids of items whose copy failed when it was last opened.
	unread sync.Map

	mu      sync.Mutex
	machine *protocol.Station
	lines   map[string]*line
	// faults are by what they are of.
	faults map[string]string
}

// Run serves until ctx ends.
func Run(ctx context.Context, configFile string, builtins host.Builtins, logs io.Writer) (err error) {
	debug.SetGCPercent(gcPercent)
	dir, err := stateFolder(configFile)
	if err != nil {
		return err
	}
	// A second copy must leave the key of the first alone.
	release, noLock := durable.Claim(filepath.Join(dir, "lock"))
	defer release()
	if errors.Is(noLock, durable.ErrInUse) {
		return noLock
	}
	s := &station{log: hclog.New(&hclog.LoggerOptions{Output: logs}), ready: make(chan struct{}), lines: map[string]*line{}, faults: map[string]string{}}
	var only struct {
		Radio *air.Settings `config:"radio,required"`
	}
	configDir, noDir := filepath.Abs(filepath.Dir(configFile))
	if err = cmp.Or(noDir, field.ReadPart(configFile, &only, "radio")); err == nil {
		s.transmitter, err = air.Open(*only.Radio, configDir, s.log, s.observe)
	}
	var refusal error
	s.setup, refusal = prepare(ctx, configFile, builtins) // It places each problem in the file.
	if err = cmp.Or(refusal, err); err != nil {
		s.giveUp(only.Radio)
		return err
	}
	if trouble := errors.Join(noLock, s.lacking); trouble != nil {
		s.log.Error("going on in spite of trouble", "cause", trouble)
	}
	var end context.CancelFunc
	s.life, end = context.WithCancel(context.WithoutCancel(ctx))
	defer s.parts.Wait()
	defer end()
	defer func() { err = errors.Join(err, s.transmitter.Close()) }()
	if err := s.start(builtins); err != nil {
		return err
	}
	s.log.Info("the station is running", "name", s.status().Name)
	<-ctx.Done()
	return nil
}

// giveUp leaves the key released, giving the board a moment to be reached.
func (s *station) giveUp(radio *air.Settings) {
	if s.transmitter != nil {
		_ = s.transmitter.Close() // It may not have reached the board yet.
	}
	if radio == nil || radio.Wiring.Check() != nil {
		return
	}
	ctx, answered := context.WithTimeout(context.Background(), time.Second)
	defer answered()
	bank := relay.Open(radio.Wiring, func(state relay.State) {
		if state.Ready {
			answered()
		}
	})
	<-ctx.Done()
	_ = bank.Close() // The config's fault is the one to tell.
}

func (s *station) start(builtins host.Builtins) (err error) {
	defer close(s.ready)
	s.disk = newDisk(s.State)
	s.do(func(now time.Time) { s.machine, err = protocol.NewStation(now, s.protocol, s, s.saved()...) })
	if err != nil {
		return err
	}
	used := func(words string) { s.do(func(now time.Time) { s.machine.Used(now, words) }) }
	if s.desk, err = local.Open(s.life, s.Local, s.dir, s.State, builtins, s.transmitter, s.log, used); err != nil {
		return err
	}
	s.run(func() {
		<-s.life.Done()
		s.desk.Close()
	})
	for name, channel := range s.channels {
		l := &line{Services: field.ServicesOf(s.State, name), station: s, centre: s.Paths[name].Centre}
		s.lines[name], channel.Log = l, s.log.Named(name) // Nothing reads the map until the clock starts.
		s.run(func() { host.Supervise(s.life, channel.Spec, l) })
	}
	s.run(s.keepDownlink)
	s.run(s.keepNetwork)
	s.run(s.takeCommands)
	return nil
}

func (s *station) run(part func()) {
	s.parts.Go(func() {
		defer s.releaseOnPanic()
		part()
	})
}

// releaseOnPanic does not wait for Close, which may be waiting for the one who panicked.
func (s *station) releaseOnPanic() {
	if cause := recover(); cause != nil {
		s.log.Error("releasing the key after a panic", "stack", string(debug.Stack()))
		go s.transmitter.Close()
		time.Sleep(time.Second)
		panic(cause)
	}
}

// do is also called on the goroutines of links and plugins.
func (s *station) do(change func(now time.Time)) {
	defer s.releaseOnPanic()
	s.mu.Lock()
	defer s.mu.Unlock()
	change(time.Now())
}

func (s *station) Log(event string, pairs ...any) { s.log.Info(event, pairs...) }

func (s *station) setFault(of string, err error) {
	s.do(func(time.Time) {
		if delete(s.faults, of); err != nil {
			s.faults[of] = err.Error()
		}
	})
}

func (s *station) keepDownlink() {
	s.Downlink.Keep(s.life, func(line bearer.Line) error {
		return line.Listen(func(packet []byte) { s.do(func(now time.Time) { s.machine.Hear(now, packet) }) })
	}, func(err error) { s.setFault("downlink", err) })
}

// keepNetwork starts the clock once the socket has been tried, so that the first sweep is not lost.
func (s *station) keepNetwork() {
	startClock := sync.OnceFunc(func() { s.run(s.keepTime) })
	s.Keep(s.life, s.Listen, func(packet []byte, _ netip.AddrPort) {
		s.do(func(now time.Time) { s.machine.Receive(now, packet) })
	}, func(err error) {
		s.setFault("network", err)
		startClock()
	})
}

func (s *station) keepTime() {
	for began := time.Now(); clock.Pause(s.life, tick); {
		s.do(func(now time.Time) {
			if s.faults["radio"] = s.transmitter.Fault(); now.Sub(began) > settling {
				faults := slices.DeleteFunc(slices.Sorted(maps.Values(s.faults)), func(fault string) bool { return fault == "" })
				s.machine.SetEquipment(strings.Join(faults, ". "))
			}
			s.machine.Tick(now)
		})
	}
}

// Status is how a station stands.
type Status = protocol.Status

// A Request is a local broadcast, or with no field set asks what is waiting.
type Request = local.Request

// An Answer has the words for a request, and the station's status.
type Answer struct {
	Words string `json:"local"`
	Status
}

func (s *station) status() (status Status) {
	s.do(func(time.Time) { status = s.machine.Status() })
	status.Trouble = cmp.Or(status.Trouble, s.transmitter.Fault())
	return status
}

func (s *station) takeCommands() {
	if err := field.Serve(s.life, s.State, func(r Request) (Answer, error) {
		words, err := s.desk.Obey(r)
		return Answer{words, s.status()}, err
	}); err != nil {
		s.log.Error("commands cannot be given on site; check the state folder", "cause", err)
	}
}

// Ask gives a request to the station that is running on a config.
func Ask(configFile string, r Request) (Answer, error) {
	dir, err := stateFolder(configFile)
	if err != nil {
		return Answer{}, err
	}
	return field.Ask[Answer](dir, r)
}

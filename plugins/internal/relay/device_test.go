package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/hayagane/hayagane/plugins/internal/gpio"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// wires stand in for the kernel's GPIO and modem lines. Each line is a bit.
type wires struct {
	mu      sync.Mutex
	levels  int
	history []int
	claimed int
}

func (w *wires) drive(lines int, high bool) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.levels = w.levels&^lines | lines*bit(high)
	w.history = append(w.history, w.levels)
	return nil
}

func (w *wires) status() (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.levels, nil
}

func (w *wires) Close() error { return nil }

// trace is the levels that a line has been at since the first write, without repeats.
func (w *wires) trace(line int) (levels []bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, all := range w.history {
		levels = append(levels, all&line != 0)
	}
	return slices.Compact(levels)
}

type wire struct {
	*wires
	line int
}

func (w wire) SetValue(value int) error { return w.drive(w.line, value == 1) }

func (w wire) Value() (int, error) {
	levels, err := w.status()
	return bit(levels&w.line != 0), err
}

func (w wire) Close() error {
	w.claimed &^= w.line
	return nil
}

func (w *wires) claimInput(_ string, line int, _ string) (gpio.Pin, error) {
	if w.claimed&(1<<line) != 0 {
		return nil, unix.EBUSY
	}
	w.claimed |= 1 << line
	return wire{w, 1 << line}, nil
}

func (w *wires) claimOutput(chip string, line, value int) (gpio.Pin, error) {
	p, err := w.claimInput(chip, line, "")
	if err != nil {
		return nil, err
	}
	return p, p.SetValue(value)
}

func (w *wires) dial(_ context.Context, l *layout) (c connection, err error) {
	if l.GPIO != "" {
		c.device, err = claimChip(l, w.claimOutput, w.claimInput)
	} else {
		c.device, err = takeModemLines(l, w)
	}
	return c, err
}

const chipPins = `
boards: {io: {gpio: gpiochip0, heartbeat: {line: 4, every: 100ms}}}
outputs: {key: {line: 1, active: low}}
inputs: {busy: {line: 2, active: high}}`

func TestLocalLinesAreReleasedFirstKeyedUnderLeaseAndKeepTheirHeartbeat(t *testing.T) {
	const serialPins = `
boards: {io: {serial: /dev/ttyS0, heartbeat: {line: dtr, every: 100ms}}}
outputs: {key: {line: RTS, active: high}}
inputs: {busy: {line: dcd, active: high}}`
	for _, c := range []struct {
		yaml                     string
		atOpen, key, pulse, busy int
		rest                     bool
	}{
		{chipPins, 0, 1 << 1, 1 << 4, 1 << 2, true},
		{serialPins, unix.TIOCM_RTS | unix.TIOCM_DTR, unix.TIOCM_RTS, unix.TIOCM_DTR, unix.TIOCM_CD, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, w := newRig(t, guards["unguarded"]), &wires{levels: c.atOpen}
			r.bank = open(wiring(t, c.yaml), r.record, w.dial)
			r.expectWell()
			r.hold(time.Second, "key")
			_ = w.drive(c.busy, true)
			r.advance(2 * settle)
			if s := r.state(); !s.Energised["key"] || !s.Inputs["busy"] {
				t.Errorf("keyed on a busy channel: %+v", s)
			}
			r.advance(1950 * ms)
			if err := r.bank.Close(); err != nil || w.claimed != 0 {
				t.Errorf("closing gave %v and kept lines %b", err, w.claimed)
			}
			if got := w.trace(c.key); !slices.Equal(got, []bool{c.rest, !c.rest, c.rest}) {
				t.Errorf("the key line went %v", got)
			}
			if beats := len(w.trace(c.pulse)) - 1; beats != 21 {
				t.Errorf("the heartbeat changed %d times in 2 s", beats)
			}
		})
	}
}

func TestALineHeldByAnotherProgramIsNamedAndTheRestAreLetGo(t *testing.T) {
	boards, _ := wiring(t, chipPins).layOut()
	w := &wires{claimed: 1 << 2}
	_, err := w.dial(t.Context(), boards["io"])
	if !errors.Is(err, unix.EBUSY) || !strings.Contains(err.Error(), "line 2") || w.claimed != 1<<2 {
		t.Errorf("got %v, with lines %b claimed", err, w.claimed)
	}
}

func TestEquipmentThatIsNotWhatTheConfigSaysIsAFaultWithACure(t *testing.T) {
	master, terminal, err := pty.Open()
	sdktest.Need(t, "a pseudo-terminal", err)
	defer master.Close()
	defer terminal.Close()
	for _, c := range []struct{ kind, line, cure string }{
		{"serial: " + terminal.Name(), "rts", "has modem lines"},
		{"gpio: gpiochip-absent", "0", "line 0"},
		{"modbus_rtu: " + t.TempDir() + "/absent", "0", "check its power"},
	} {
		yaml := fmt.Sprintf("boards: {io: {%s, %s}}\noutputs: {key: {line: %s, active: high}}", c.kind, unguarded, c.line)
		_, await := openLive(t, yaml)
		if s := await(func(s State) bool { return s.Fault != "" }); s.Ready || !strings.Contains(s.Fault, c.cure) {
			t.Errorf("%s gave %+v", c.kind, s)
		}
	}
}

func TestPortLeftOddByAnotherProgramStillDropsItsLinesAtAKill(t *testing.T) {
	master, terminal, err := pty.Open()
	sdktest.Need(t, "a pseudo-terminal", err)
	defer master.Close()
	defer terminal.Close()
	fd := int(terminal.Fd())
	left, err := unix.IoctlGetTermios(fd, getTermios)
	if err == nil {
		left.Cflag = left.Cflag&^(unix.HUPCL|unix.CLOCAL) | unix.CRTSCTS
		err = unix.IoctlSetTermios(fd, setTermios, left)
	}
	if err != nil {
		t.Fatal(err)
	}
	p, err := openModemPort(terminal.Name())
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if got, err := unix.IoctlGetTermios(fd, getTermios); err != nil || got.Cflag&(unix.HUPCL|unix.CLOCAL|unix.CRTSCTS) != unix.HUPCL|unix.CLOCAL {
		t.Errorf("the port has %+v, %v", got, err)
	}
}

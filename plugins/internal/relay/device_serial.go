package relay

import (
	"os"

	"golang.org/x/sys/unix"
)

// A serial line's number is its bit in the port's modem status.
var (
	modemOutputs = map[string]int{"rts": unix.TIOCM_RTS, "dtr": unix.TIOCM_DTR}
	modemInputs  = map[string]int{"cts": unix.TIOCM_CTS, "dsr": unix.TIOCM_DSR, "dcd": unix.TIOCM_CD, "ri": unix.TIOCM_RI}
)

// A modemPort is the control lines of a serial port, as masks of bits.
type modemPort interface {
	drive(lines int, high bool) error
	status() (int, error)
	Close() error
}

type modemLines struct{ modemPort }

// takeModemLines undoes at once what opening the port did: it raised RTS and DTR.
func takeModemLines(l *layout, p modemPort) (device, error) {
	raised := 0
	for line, high := range l.releasedLevels() {
		if !high {
			raised |= line
		}
	}
	if err := p.drive(raised, false); err != nil {
		_ = p.Close()
		return nil, err
	}
	return modemLines{p}, nil
}

func (m modemLines) set(line int, high bool) error { return m.drive(line, high) }

func (m modemLines) readOutputs(lines []int) ([]bool, error) { return m.readInputs(lines) }

func (m modemLines) readInputs(lines []int) ([]bool, error) {
	status, err := m.status()
	high := make([]bool, len(lines))
	for i, line := range lines {
		high[i] = status&line != 0
	}
	return high, err
}

// A tty is opened without the serial library, which cannot read RTS and DTR back.
type tty struct{ *os.File }

func openModemPort(path string) (modemPort, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	t := tty{file}
	if err := t.control(claimModemLines); err != nil {
		_ = t.Close()
		return nil, err
	}
	return t, nil
}

// claimModemLines undoes what another program may have left set. Without HUPCL a kill
// leaves the lines up, without CLOCAL a drop of DCD hangs the port up, and with CRTSCTS
// the kernel drives RTS itself.
func claimModemLines(fd int) error {
	settings, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return err
	}
	found := settings.Cflag
	if settings.Cflag = found&^unix.CRTSCTS | unix.HUPCL | unix.CLOCAL; settings.Cflag == found {
		return nil // The lines are up until this returns.
	}
	return unix.IoctlSetTermios(fd, setTermios, settings)
}

func (t tty) drive(lines int, high bool) error {
	return t.control(func(fd int) error {
		if high {
			return unix.IoctlSetPointerInt(fd, unix.TIOCMBIS, lines)
		}
		return unix.IoctlSetPointerInt(fd, unix.TIOCMBIC, lines)
	})
}

func (t tty) status() (lines int, err error) {
	err = t.control(func(fd int) (err error) {
		lines, err = unix.IoctlGetInt(fd, unix.TIOCMGET)
		return err
	})
	return lines, err
}

func (t tty) control(ioctl func(fd int) error) error {
	raw, err := t.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	if err := raw.Control(func(fd uintptr) { result = ioctl(int(fd)) }); err != nil {
		return err
	}
	return result
}

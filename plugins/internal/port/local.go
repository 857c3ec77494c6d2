package port

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// A local port is only set up by the serial library, and is read and written as a file.
// The library's own descriptor is inherited by child processes, its Write cannot be
// interrupted, and after Close that Write goes to whichever file has the number next.
type local struct{ *os.File }

func openLocal(device string, f Framing) (Timed, error) {
	file, err := os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	p := local{file}
	if err = setUp(device, f); err == nil {
		err = p.ioctl(unix.TIOCEXCL)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("set up %s: %w", device, err)
	}
	return p, nil
}

// setUp needs the port to be open already, or closing it again would drop DTR.
func setUp(device string, f Framing) error {
	mode := &serial.Mode{
		BaudRate: f.Baud,
		Parity:   map[string]serial.Parity{"even": serial.EvenParity, "odd": serial.OddParity}[f.Parity],
	}
	if f.StopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	p, err := serial.Open(device, mode)
	if err != nil {
		return err
	}
	return p.Close()
}

func (p local) Close() error {
	_ = p.ioctl(unix.TIOCNXCL) // It fails on a port that has gone.
	return p.File.Close()
}

func (p local) ioctl(request uint) error {
	raw, err := p.SyscallConn()
	if err != nil {
		return err
	}
	var refusal error
	err = raw.Control(func(fd uintptr) { refusal = unix.IoctlSetInt(int(fd), request, 0) })
	return errors.Join(err, refusal)
}

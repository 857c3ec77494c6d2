// Package port opens a serial port, on this machine or behind a serial server.
package port

import (
	"context"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/sdk/config"
)

const tcpScheme = "tcp://"

// Check judges the value of a device key.
func Check(device string) error {
	valid := device != "" && !strings.Contains(device, "://")
	if address, overTCP := strings.CutPrefix(device, tcpScheme); overTCP {
		host, port, _ := net.SplitHostPort(address) // Both are empty after an error.
		number, err := strconv.ParseUint(port, 10, 16)
		valid = host != "" && err == nil && number > 0
	}
	if !valid {
		return config.Invalid("device", "%q is not a device; write it like /dev/ttyUSB0 or tcp://127.0.0.1:4001", device)
	}
	return nil
}

// A Timed port gives up a read or a write at its deadline, with [os.ErrDeadlineExceeded],
// or when it is closed.
type Timed interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// Framing is how a port sends its 8-bit bytes. A serial server keeps its own.
type Framing struct {
	Baud int
	// Parity is "none", "even" or "odd".
	Parity   string
	StopBits int
}

// Open is [OpenTimed] with no parity and one stop bit.
func Open(ctx context.Context, device string, baud int, timeout time.Duration) (io.ReadWriteCloser, error) {
	return OpenTimed(ctx, device, Framing{Baud: baud}, timeout)
}

// OpenTimed opens a device that has passed [Check]. The timeout is for reaching a server.
func OpenTimed(ctx context.Context, device string, f Framing, timeout time.Duration) (Timed, error) {
	if address, overTCP := strings.CutPrefix(device, tcpScheme); overTCP {
		return (&net.Dialer{Timeout: timeout}).DialContext(ctx, "tcp", address)
	}
	return openLocal(device, f)
}

package port

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

// openPTY returns a port, and the equipment at its other end.
func openPTY(t *testing.T, f Framing) (p Timed, equipment *os.File, name string) {
	t.Helper()
	equipment, device, err := pty.Open()
	sdktest.Need(t, "a pseudo-terminal", err)
	t.Cleanup(func() { _ = equipment.Close() })
	defer device.Close()
	if p, err = OpenTimed(t.Context(), device.Name(), f, time.Second); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return p, equipment, device.Name()
}

func TestPortIsRawAndKeepsItsFraming(t *testing.T) {
	p, equipment, _ := openPTY(t, Framing{Baud: 19200, StopBits: 2})
	const binary = "\r\n\x00\x03\x11\x13\xff"
	for from, to := range map[io.Writer]io.Reader{p: equipment, equipment: p} {
		got := make([]byte, len(binary))
		if _, err := io.WriteString(from, binary); err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadFull(to, got); err != nil || string(got) != binary {
			t.Errorf("got %q, %v", got, err)
		}
	}
	settings, err := unix.IoctlGetTermios(int(equipment.Fd()), unix.TCGETS)
	if err != nil || settings.Cflag&unix.CBAUD != unix.B19200 || settings.Cflag&unix.CSTOPB == 0 {
		t.Errorf("the port has %+v, %v", settings, err)
	}
}

// A child that held the port would make an adapter come back under another name.
func TestChildProcessDoesNotInheritThePort(t *testing.T) {
	_, _, name := openPTY(t, Framing{Baud: 9600})
	held, err := exec.Command("ls", "-l", "/proc/self/fd/").Output()
	if err != nil || strings.Contains(string(held), name+"\n") {
		t.Errorf("a child holds %s%v", held, err)
	}
}

func TestWriteToEquipmentThatTakesNothingEndsAtTheDeadlineOrAtClose(t *testing.T) {
	p, _, _ := openPTY(t, Framing{Baud: 9600})
	flood := make([]byte, 1<<20)
	_ = p.SetDeadline(time.Now().Add(10 * time.Millisecond))
	if _, err := p.Write(flood); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("at the deadline: %v", err)
	}
	_ = p.SetDeadline(time.Time{})
	time.AfterFunc(10*time.Millisecond, func() { _ = p.Close() })
	if _, err := p.Write(flood); !errors.Is(err, os.ErrClosed) {
		t.Errorf("at Close: %v", err)
	}
}

func TestWriteAfterCloseReachesNoOtherFile(t *testing.T) {
	p, _, _ := openPTY(t, Framing{Baud: 9600})
	_ = p.Close()
	for range 8 { // One of them takes the port's descriptor.
		other, err := os.CreateTemp(t.TempDir(), "")
		if err != nil {
			t.Fatal(err)
		}
		defer other.Close()
	}
	if n, err := p.Write([]byte("on")); n > 0 || err == nil {
		t.Errorf("%d bytes were written: %v", n, err)
	}
}

func TestReadEndsAtTheDeadlineAndWhenTheEquipmentGoes(t *testing.T) {
	p, equipment, _ := openPTY(t, Framing{Baud: 9600})
	_ = p.SetDeadline(time.Now().Add(time.Millisecond))
	if _, err := p.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("at the deadline: %v", err)
	}
	_, _ = p.SetDeadline(time.Time{}), equipment.Close()
	if _, err := p.Read(make([]byte, 1)); err == nil {
		t.Error("a port that has gone was read")
	}
}

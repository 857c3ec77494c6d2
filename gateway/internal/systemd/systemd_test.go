package systemd

import (
	"context"
	"crypto/rand"
	"net"
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"
)

// listen returns a function that reads the next datagram.
func listen(t *testing.T, name string) func() string {
	t.Helper()
	t.Chdir(t.TempDir()) // A socket's path is limited in length.
	socket, err := net.ListenPacket("unixgram", name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	t.Setenv("NOTIFY_SOCKET", name)
	return func() string {
		datagram := make([]byte, 100)
		_ = socket.SetDeadline(time.Now().Add(time.Minute))
		n, _, err := socket.ReadFrom(datagram)
		if err != nil {
			t.Fatal(err)
		}
		return string(datagram[:n])
	}
}

func TestTheManagerHearsOfTheStartAndTheStop(t *testing.T) {
	names := []string{"notify"}
	if runtime.GOOS == "linux" {
		names = append(names, "@"+rand.Text())
	}
	for _, name := range names {
		next := listen(t, name)
		if err := Find().Ready(); err != nil || next() != "READY=1" {
			t.Errorf("%s did not hear of the start: %v", name, err)
		}
		if err := Find().Stopping(); err != nil || next() != "STOPPING=1" {
			t.Errorf("%s did not hear of the stop: %v", name, err)
		}
	}
}

func TestTheWatchdogIsFedOnlyBySignsOfLife(t *testing.T) {
	next := listen(t, "notify")
	t.Setenv("WATCHDOG_USEC", "1000")
	t.Setenv("WATCHDOG_PID", strconv.Itoa(os.Getpid()))
	ctx, stop := context.WithCancel(t.Context())
	signs := []bool{true, false, false, true, false}
	Find().Feed(ctx, func(context.Context) (alive bool) {
		if alive, signs = signs[0], signs[1:]; len(signs) == 0 {
			stop()
		}
		return alive
	})
	stop()
	if err := Find().Stopping(); err != nil {
		t.Fatal(err)
	}
	if heard := next() + " " + next() + " " + next(); heard != "WATCHDOG=1 WATCHDOG=1 STOPPING=1" {
		t.Errorf("the manager heard %s", heard)
	}
}

func TestAWatchdogThatIsNotOursIsLeftAlone(t *testing.T) {
	for _, c := range [][3]string{{"", "1000", ""}, {"notify", "", ""}, {"notify", "0", ""}, {"notify", "-1", ""}, {"notify", "soon", ""}, {"notify", "1000", "0"}} {
		t.Setenv("NOTIFY_SOCKET", c[0])
		t.Setenv("WATCHDOG_USEC", c[1])
		t.Setenv("WATCHDOG_PID", c[2])
		Find().Feed(t.Context(), func(context.Context) bool {
			t.Fatalf("with %q it looks for life", c)
			return false
		})
	}
}

func TestOnlyAManagerThatHasGoneIsAnError(t *testing.T) {
	if err := (Manager{}).Ready(); err != nil {
		t.Error(err)
	}
	if (Manager{socket: t.TempDir() + "/gone"}).Ready() == nil {
		t.Error("nobody listens, and nothing says so")
	}
}

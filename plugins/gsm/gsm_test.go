package gsm

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/hayagane/hayagane/plugins/gsm/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// The tests in this file run the plugin in a process of its own, on real ports.

const (
	warden = "+819055550101"
	deputy = "+819055550102"
	ctrlZ  = "\x1a"
)

func TestMain(m *testing.M) {
	// These tests mostly wait for another process, so several can share a core.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	sdktest.Main(m, Plugin())
}

// tcpModem returns a modem and the config that reaches it.
func tcpModem(t *testing.T) (*sim.Modem, string) {
	modem, err := sim.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { modem.Close() })
	modem.Add(warden, sim.Handset{})
	return modem, fmt.Sprintf("device: %q\n", modem.Device())
}

// serialModem returns a modem and the path of the pseudo-terminal that it is on.
func serialModem(t *testing.T) (*sim.Modem, string) {
	master, port, err := pty.Open()
	sdktest.Need(t, "a pseudo-terminal", err)
	// Until a program sets the port up, it would echo the modem back to itself.
	if _, err := term.MakeRaw(int(port.Fd())); err != nil {
		t.Fatal(err)
	}
	modem := sim.New()
	modem.Add(warden, sim.Handset{})
	go modem.Serve(master)
	t.Cleanup(func() {
		port.Close()
		modem.Close()
	})
	return modem, port.Name()
}

func TestConformance(t *testing.T) {
	t.Parallel()
	sdktest.Conform(t, Plugin(), func(t *testing.T) sdktest.FarEnd {
		modem, config := tcpModem(t)
		return sdktest.FarEnd{
			Config:     config,
			Address:    warden,
			BadAddress: "the-warden",
			Received:   func() []string { return modem.Inbox(warden) },
			Stall: func() (string, <-chan struct{}) {
				stalled := make(chan struct{})
				modem.Intercept(func(line string) (string, bool) {
					if strings.HasSuffix(line, ctrlZ) {
						close(stalled)
						return "", true
					}
					return "", false
				})
				return warden, stalled
			},
		}
	})
}

func TestSampleIsValid(t *testing.T) {
	sample, err := os.ReadFile("sample.yaml")
	if err == nil {
		err = errors.Join(sdktest.Check(t, Plugin(), string(sample)), sdktest.Check(t, Plugin(), "{device: /dev/ttyUSB0}"))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestMaxLengthHasALimit(t *testing.T) {
	if err := sdktest.Check(t, Plugin(), "{device: /dev/modem, max_length: 8001}"); err == nil || !strings.Contains(err.Error(), "8000") {
		t.Errorf("got %v", err)
	}
}

func TestBadSettingsAreRefusedByName(t *testing.T) {
	err := sdktest.Check(t, Plugin(), `{device: "tcp://modem", sim_pin: "12\"\rATZ", smsc: centre}`)
	for _, want := range []string{"device: ", "sim_pin: must be 4 to 8 digits", "smsc: "} {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "ATZ") {
			t.Errorf("wanted %q in: %v", want, err)
		}
	}
}

func TestAlertIsDeliveredAndAnsweredOverASerialPort(t *testing.T) {
	t.Parallel()
	modem, port := serialModem(t)
	modem.Add(warden, sim.Handset{Reply: func(string) string { return "4821" }})
	g := sdktest.Start(t, Plugin(), "device: "+port)
	g.AwaitHealth(sdk.Up)

	result, err := g.Send(sdk.Attempt{Address: warden, Text: "津波警報 Reply 4821"})
	if err != nil || !slices.Equal(modem.Inbox(warden), []string{"津波警報 Reply 4821"}) {
		t.Fatalf("the phone has %q (%v)", modem.Inbox(warden), err)
	}
	if report := g.NextReport(); report.Receipt != sdk.Delivered || !slices.Equal(result.References, []string{report.Reference}) {
		t.Errorf("sent %+v, and heard %+v", result, report)
	}
	if reply := g.NextMessage(); reply.From != warden || reply.Text != "4821" || reply.Incomplete {
		t.Errorf("the reply is %+v", reply)
	}
}

func TestSerialModemIsFoundWhenPluggedInAndMissedWhenPulledOut(t *testing.T) {
	link := t.TempDir() + "/modem"
	g := sdktest.Start(t, Plugin(), "poll: 100ms\ndevice: "+link)
	for range 2 {
		g.AwaitHealth(sdk.Down)
		modem, port := serialModem(t)
		if err := os.Symlink(port, link); err != nil {
			t.Fatal(err)
		}
		g.AwaitHealth(sdk.Up)
		if _, err := g.Send(sdk.Attempt{Address: warden, Text: "Flood"}); err != nil || len(modem.Inbox(warden)) != 1 {
			t.Fatalf("the phone has %q (%v)", modem.Inbox(warden), err)
		}
		if err := errors.Join(os.Remove(link), modem.Close()); err != nil {
			t.Fatal(err)
		}
	}
	g.AwaitHealth(sdk.Down)
}

func TestNothingIsDeletedWhileTheStoreIsBroken(t *testing.T) {
	t.Parallel()
	modem, config := tcpModem(t)
	g := sdktest.Start(t, Plugin(), config+"poll: 100ms")
	g.AwaitHealth(sdk.Up)

	g.BreakStore(errors.New("disk full"))
	modem.Receive(warden, "HELP")
	modem.Receive(deputy, strings.Repeat("long ", 40))
	if _, err := g.Send(sdk.Attempt{Address: warden, Text: "Flood"}); err != nil {
		t.Fatalf("sending must go on, but: %v", err)
	}
	if health := g.AwaitHealth(sdk.Degraded); !strings.Contains(health.Detail, "disk full") {
		t.Errorf("the operator is told %q", health.Detail)
	}
	g.Restart()
	g.AwaitHealth(sdk.Degraded)
	if left := modem.Undeleted(); left != 4 {
		t.Fatalf("%d of a message, two parts and a report are left", left)
	}

	g.BreakStore(nil)
	texts := []string{g.NextMessage().Text, g.NextMessage().Text}
	if slices.Sort(texts); !slices.Equal(texts, []string{"HELP", strings.Repeat("long ", 40)}) {
		t.Errorf("got %q", texts)
	}
	if report := g.NextReport(); report.Receipt != sdk.Delivered {
		t.Errorf("got %+v", report)
	}
}

func TestWrongPINIsRememberedByTheNextProcess(t *testing.T) {
	t.Parallel()
	modem, config := tcpModem(t)
	modem.LockSIM("2468", 3)
	asked := make(chan struct{}, 1)
	modem.Intercept(func(line string) (string, bool) {
		if line == "AT+CPIN?" {
			nudge(asked)
		}
		return "", false
	})
	g := sdktest.Start(t, Plugin(), config+"poll: 100ms\nsim_pin: \"1357\"")
	for range 2 {
		for range 4 {
			select {
			case <-asked:
			case <-time.After(time.Minute):
				t.Fatal("the channel stopped looking at the SIM")
			}
		}
		health := g.AwaitHealth(sdk.Down)
		if left := modem.PINTriesLeft(); left != 2 || !strings.Contains(health.Detail, "refused sim_pin") {
			t.Fatalf("%d tries are left, and the operator is told %q", left, health.Detail)
		}
		g.Restart()
	}
}

package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/internal/testport"
	gsm "github.com/hayagane/hayagane/plugins/gsm/sim"
)

func sms(name, device, more string) string {
	return fmt.Sprintf("  %s: {plugin: gsm, config: {device: %q, %s}}\n", name, device, more)
}

// A serialServer counts its clients, each of which finds a modem of its own.
type serialServer struct {
	device  string
	clients atomic.Int32
}

func startLine(t *testing.T) *serialServer {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	server := &serialServer{device: "tcp://" + listener.Addr().String()}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			server.clients.Add(1)
			go gsm.New().Serve(conn)
		}
	}()
	return server
}

func TestDoctorFindsBrokenModemsAndSpendsNoPIN(t *testing.T) {
	t.Parallel()
	d, channels := newDesk(t), "channels:\n"
	var modems []*gsm.Modem
	add := func(name, more string) *gsm.Modem {
		modem := startModem(t)
		channels, modems = channels+sms(name, modem.Device(), more), append(modems, modem)
		return modem
	}
	answering := func(command, reply string) func(string) (string, bool) {
		return func(line string) (string, bool) { return "\r\n" + reply + "\r\n", line == command }
	}
	add("silent", "timeout: 1s").Intercept(func(string) (string, bool) { return "", true })
	add("empty", "").Intercept(answering("AT+CPIN?", "+CME ERROR: 10"))
	add("blocked", "").LockSIM("1234", 0)
	add("locked", "").LockSIM("1234", 3)
	add("guarded", "sim_pin: '9999'").LockSIM("1234", 3)
	add("last", "sim_pin: '1234'").LockSIM("1234", 1)
	add("remote", "").SetSignal(0)
	add("weak", "").SetSignal(3)
	add("barred", "").Intercept(answering("AT+CREG?", "+CREG: 0,3\r\nOK"))
	add("centreless", "").Intercept(answering("AT+CSCA?", "+CSCA: \"\",129\r\nOK"))
	written := add("written", "")
	written.Receive("+819055550101", "Help")
	d.configure(channels + sms("unplugged", "ttyNone", "") + sms("refusing", fmt.Sprint("tcp://127.0.0.1:", testport.Take(t)), ""))

	d.doctor().has(checkup.Fail, "silent modem", "check the modem's power").has(checkup.Fail, "empty modem", "no SIM; insert one").
		has(checkup.Fail, "blocked modem", "unlock it in a phone").has(checkup.Fail, "locked modem", "set sim_pin").
		has(checkup.Warn, "guarded modem", "only the gateway enters").has(checkup.Fail, "last modem", "one wrong PIN would lock").
		has(checkup.Fail, "remote modem", "check its antenna").has(checkup.Warn, "weak modem", "move the antenna").
		has(checkup.Fail, "barred modem", "ask the carrier").has(checkup.Warn, "centreless modem", "set smsc").has(checkup.OK, "written modem", "home").
		has(checkup.Fail, "unplugged modem", "cannot open ttyNone").has(checkup.Fail, "refusing modem", "connection refused")
	for _, modem := range modems {
		for _, line := range modem.Heard() {
			if strings.Contains(line, "=") && line != "AT+CMEE=1" && !strings.HasPrefix(line, "AT+CPINR=") {
				t.Errorf("a modem was told %q", line)
			}
		}
	}
	if written.Undeleted() != 1 {
		t.Error("a waiting message is gone")
	}
}

func TestDoctorNeverOpensTheModemOfARunningGateway(t *testing.T) {
	t.Parallel()
	line := startLine(t)
	channels := "channels:\n" + sms("sms", line.device, "")
	d := serve(t, channels)
	d.doctor().has(checkup.OK, "sms channel", "up")
	d.save("stale.token", "nonsense")
	d.doctor("--token-file", "stale.token").has(checkup.Fail, "gateway", "refuses the token")
	d.doctor("--token-file", "absent.token").has(checkup.Fail, "gateway", "no token")

	// From another folder and store, only the API's port gives the gateway away.
	other := newDesk(t)
	other.ok(other.Configure("listen: " + strings.TrimPrefix(d.URL(), "http://") + "\n" + channels))
	other.doctor().has(checkup.Skipped, "sms modem", "left to the running gateway")
	if runtime.GOOS == "linux" {
		// With a wrong address, only the store does, and with neither, only its connection.
		d.doctor("--url", fmt.Sprint("http://127.0.0.1:", testport.Take(t))).has(checkup.Fail, "gateway", "is taken").has(checkup.Skipped, "sms modem", "running")
		other.configure(channels)
		other.doctor().has(checkup.Warn, "sms modem", "in use by a program on this machine")
	}
	if clients := line.clients.Load(); clients != 1 {
		t.Errorf("the modem had %d clients", clients)
	}
}

func TestDoctorLeavesAClustersModemAlone(t *testing.T) {
	t.Parallel()
	d, line := newDesk(t), startLine(t)
	d.configure(fmt.Sprintf("store: postgres://127.0.0.1:%d/town\nchannels:\n%s", testport.Take(t), sms("sms", line.device, "")))
	d.doctor().has(checkup.Skipped, "sms modem", "a gateway elsewhere")
	if line.clients.Load() > 0 {
		t.Error("the modem was opened")
	}
}

func TestDoctorOpensNoPortThatCouldKeyATransmitter(t *testing.T) {
	t.Parallel()
	d, board, downlink := newDesk(t), startLine(t), startLine(t)
	d.configure("channels:\n" + sms("sms", board.device, "") + fmt.Sprintf(`
  valley: {plugin: district, config: {downlink: {device: %q}, speech: {command: [%q, demo-voice]}}}
  mast:
    plugin: district
    config:
      speech: {command: []}
      radio: {boards: {io: {modbus_tcp: %q, pulse: 1s}}, outputs: {key: {line: 0, active: high}}, play_device: /dev/null}
`, downlink.device, d.Program, strings.TrimPrefix(board.device, "tcp://")))
	d.doctor().has(checkup.OK, "config", "good").has(checkup.Fail, "sms modem", "also in the settings of mast").
		has(checkup.Skipped, "mast radio", "never opened").has(checkup.OK, "valley speech", "speaks en")
	if board.clients.Load()+downlink.clients.Load() > 0 {
		t.Error("a port was opened")
	}
}

func TestDoctorOpensASerialPortOnlyWhileNobodyHasIt(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux shows who has a file open")
	}
	t.Parallel()
	d, modem := newDesk(t), gsm.New()
	far, near, err := pty.Open()
	d.ok(err)
	defer far.Close()
	d.ok(os.Symlink(near.Name(), filepath.Join(d.Dir, "modem")))
	// Hidden in a socket's queue, the port stays up without any process having it.
	hide := func() {
		sockets, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_DGRAM, 0)
		d.ok(err)
		t.Cleanup(func() { _, _ = syscall.Close(sockets[0]), syscall.Close(sockets[1]) })
		d.ok(syscall.Sendmsg(sockets[0], []byte{0}, syscall.UnixRights(int(near.Fd())), nil, 0))
		d.ok(near.Close())
	}
	go modem.Serve(far)

	d.configure("channels:\n" + sms("sms", "modem", ""))
	d.doctor().has(checkup.Warn, "sms modem", "in use by process")
	hide()
	d.configure("channels:\n" + sms("sms", "modem", "") + sms("twin", near.Name(), ""))
	d.doctor().has(checkup.Fail, "sms modem", "also in the settings of twin")
	if heard := modem.Heard(); len(heard) > 0 {
		t.Errorf("the modem was told %q", heard)
	}
	d.configure("channels:\n" + sms("sms", "modem", ""))
	d.doctor().has(checkup.OK, "sms modem", "home network")
	if !slices.Contains(modem.Heard(), "AT+CSQ") {
		t.Error("the modem was not asked")
	}
}

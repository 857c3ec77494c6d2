package alarm

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/plugins/alarm/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestMain(m *testing.M) { sdktest.Main(m, Plugin()) }

// start runs the plugin on a free port, and returns its address.
func start(t *testing.T, more string) (*sdktest.Gateway, string) {
	g := sdktest.Start(t, Plugin(), fmt.Sprintf("listen: 127.0.0.1:0\naccounts: {%s: {key: %s}, %s: {}}\n%s", keyed, testKey, plain, more))
	return g, addressOf(g)
}

func addressOf(g *sdktest.Gateway) string {
	return strings.TrimPrefix(g.AwaitHealth(sdk.Up).Detail, "listening on ")
}

func dial(t *testing.T, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err == nil {
		t.Cleanup(func() { conn.Close() })
		err = conn.SetDeadline(time.Now().Add(time.Minute))
	}
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

// exchange returns the reply to a frame, or nil if the connection has been closed.
func exchange(t *testing.T, conn net.Conn, raw []byte) []byte {
	t.Helper()
	_, _ = conn.Write(raw) // Reading shows whether it is closed.
	replies := scanFrames(conn)
	if replies.Scan(); errors.Is(replies.Err(), os.ErrDeadlineExceeded) {
		t.Fatalf("%.80q got neither an answer nor a hang-up", raw)
	}
	return replies.Bytes()
}

var heartbeat = dc09.Frame{Token: dc09.Heartbeat, Sequence: "0000", Line: "0", Account: plain}.Encode(nil)

func TestAPanelIsHeardOverTCPAndUDP(t *testing.T) {
	g, address := start(t, "")
	for _, network := range []string{"tcp", "udp"} {
		for account, key := range map[string]string{plain: "", keyed: testKey} {
			panel := sim.Panel{Network: network, Receiver: address, Account: account, Key: key}
			if err := errors.Join(panel.Heartbeat(t.Context()), panel.SIA(t.Context(), "NFA1"), panel.ContactID(t.Context(), "1120 01 002")); err != nil {
				t.Fatalf("%s over %s: %v", account, network, err)
			}
			for _, event := range []string{"110", "120"} {
				if got := g.NextMessage().Fields; got[sdk.FieldEvent] != event || got[sdk.FieldAccount] != account {
					t.Errorf("%s over %s gave %v", account, network, got)
				}
			}
		}
	}
	forger := sim.Panel{Receiver: address, Account: keyed}
	if err := forger.SIA(t.Context(), "NFA1"); !errors.Is(err, sim.ErrRefused) || !g.NextMessage().Incomplete {
		t.Errorf("a clear frame gave %v", err)
	}
}

func TestAPanelLearnsTheTimeFromTheNAK(t *testing.T) {
	g, address := start(t, "")
	panel := sim.Panel{Receiver: address, Account: keyed, Key: testKey, ClockError: -9 * time.Hour}
	if err := panel.Heartbeat(t.Context()); err != nil || panel.ClockError.Abs() > maxAhead {
		t.Errorf("its clock is %v out, after %v", panel.ClockError, err)
	}
	g.AwaitHealthOf(keyed, sdk.Up)
}

func TestTheACKWaitsForTheStoreAndHoldsUpNobodyElse(t *testing.T) {
	for _, network := range []string{"tcp", "udp"} {
		g, address := start(t, "")
		writing, release := context.WithCancel(t.Context())
		g.Answer(func(sdk.Message) sdk.Reply {
			<-writing.Done()
			return sdk.Reply{}
		})
		acknowledged := make(chan error, 1)
		go func() {
			acknowledged <- (&sim.Panel{Network: network, Receiver: address, Account: plain}).SIA(t.Context(), "NFA1")
		}()
		g.NextMessage()
		other := sim.Panel{Network: network, Receiver: address, Account: keyed, Key: testKey}
		if err := other.Heartbeat(t.Context()); err != nil || len(acknowledged) > 0 {
			t.Errorf("during the write over %s: %d answers to the alarm, and %v for another panel", network, len(acknowledged), err)
		}
		release()
		if err := <-acknowledged; err != nil {
			t.Error(err)
		}
	}
}

func TestSilenceIsNoticedWithoutAnyTraffic(t *testing.T) {
	sdktest.Start(t, Plugin(), "{listen: '127.0.0.1:0', accounts: {abc: {heartbeat: 1s}}}").AwaitHealthOf("ABC", sdk.Down)
}

func TestIdleConnectionsCannotShutOutAPanel(t *testing.T) {
	_, address := start(t, "max_connections: 3")
	panel := dial(t, address)
	exchange(t, panel, heartbeat)
	idle := dial(t, address)
	for range 10 {
		dial(t, address)
	}
	if exchange(t, dial(t, address), heartbeat) == nil || exchange(t, panel, heartbeat) == nil {
		t.Error("a panel was shut out")
	}
	if exchange(t, idle, heartbeat) != nil {
		t.Error("more than three connections are open")
	}
}

func TestDatagramPastThoseWaitingForTheStoreIsReadLater(t *testing.T) {
	g, address := start(t, "")
	writing, release := context.WithCancel(t.Context())
	defer release()
	g.Answer(func(sdk.Message) sdk.Reply {
		<-writing.Done()
		return sdk.Reply{}
	})
	conn, err := net.Dial("udp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	panel := newDesk(t)
	for zone := range maxDatagrams + 1 {
		f := panel.frame(plain, fmt.Sprint("NFA", zone+1))
		f.Stamp = ""
		_, _ = conn.Write(f.Encode(nil)) // The message shows that it went.
		if zone == maxDatagrams {
			release()
		}
		if got := g.NextMessage().Text; !strings.HasSuffix(got, fmt.Sprint("zone ", zone+1)) {
			t.Fatalf("datagram %d gave %q", zone+1, got)
		}
	}
}

func TestJunkEndsAConnectionButReportsNeverDo(t *testing.T) {
	_, address := start(t, "")
	conn := dial(t, address)
	for range 20 {
		if exchange(t, conn, append(make([]byte, maxJunk/8), heartbeat...)) == nil {
			t.Fatal("a working connection was closed")
		}
	}
	if reply := exchange(t, conn, append(make([]byte, maxJunk), heartbeat...)); reply != nil {
		t.Errorf("it was answered %q", reply)
	}
}

func TestATakenPortIsAFaultUntilItIsFree(t *testing.T) {
	taken, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", testport.Take(t))) // Nobody else is given it once it is free.
	if err != nil {
		t.Fatal(err)
	}
	g := sdktest.Start(t, Plugin(), "listen: "+taken.Addr().String())
	if got := g.AwaitHealth(sdk.Down).Detail; !strings.Contains(got, "free the port") {
		t.Errorf("the fault is %q", got)
	}
	taken.Close()
	if exchange(t, dial(t, addressOf(g)), heartbeat) == nil {
		t.Error("it does not answer")
	}
}

func TestItKeepsThePluginContractAsAReceiver(t *testing.T) {
	g, address := start(t, "")
	if err := sdktest.Check(t, Plugin(), "listen: "+address); err != nil {
		t.Errorf("a check beside the running channel gave %v", err)
	}
	if _, err := g.Send(sdk.Attempt{Address: plain, Text: "Flood"}); sdk.ClassOf(err) != sdk.ClassPermanent || !strings.Contains(err.Error(), "only receives") {
		t.Errorf("sending gave %v", err)
	}

	alarm := dc09.Frame{Token: dc09.SIA, Sequence: "0001", Account: plain, Data: "NFA1", Stamp: dc09.Stamp(time.Now())}.Encode(nil)
	exchange(t, dial(t, address), alarm)
	g.Restart() // With that connection open.
	exchange(t, dial(t, addressOf(g)), alarm)
	if before, after := g.NextMessage(), g.NextMessage(); before.ID != after.ID {
		t.Errorf("one frame was %s before the restart and %s after it", before.ID, after.ID)
	}
}

func TestTheSampleIsValidAndMistakesAreNamed(t *testing.T) {
	sample, err := os.ReadFile("sample.yaml")
	if err == nil {
		err = sdktest.Check(t, Plugin(), string(sample))
	}
	if err != nil {
		t.Error(err)
	}
	for yaml, words := range map[string]string{
		"no_such_key: 1":                    "no_such_key",
		"listen: 8409":                      "like 0.0.0.0:8409",
		"accounts: {shop: {}}":              "accounts.shop: is not an account number",
		"accounts: {0123: {}, 123: {}}":     "same account as 0123",
		"accounts: {123: {key: too-short}}": "accounts.123.key: has 9 characters",
		"codes: {BA: 130}":                  "like BA: 1130",
	} {
		if err := sdktest.Check(t, Plugin(), yaml); err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "too-short") {
			t.Errorf("%s gave %v", yaml, err)
		}
	}
}

package link

import (
	"net/netip"
	"os/exec"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func TestABatchStillGoesWhereTheKernelCannotSegment(t *testing.T) {
	m := start(t, newGroup(t))
	// Segmenting needs checksums.
	if err := setOption(m.unicast.udp, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1); err != nil {
		t.Fatal(err)
	}
	if err := m.Send(m.Addr(), []byte("first"), []byte("one"), []byte("two")); err != nil {
		t.Fatal(err)
	}
	for _, packet := range []string{"first", "one", "two"} {
		m.expect(packet, m.Addr(), false)
	}
	if !m.unsegmented.Load() {
		t.Error("it will try to segment again")
	}
}

// isolate moves the test to a network namespace of its own, and returns a way
// to configure it. The thread stays locked, so that it ends with the test.
func isolate(t *testing.T) (shell func(script string)) {
	t.Helper()
	runtime.LockOSThread()
	if _, err := exec.LookPath("ip"); err != nil {
		t.Skip("needs iproute2")
	}
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skip("needs the right to make a network namespace:", err)
	}
	shell = func(script string) {
		t.Helper()
		if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", script, err, out)
		}
	}
	shell("ip link set lo up")
	return shell
}

const plugIn = "ip link add wire type veth peer name far; ip addr add 192.0.2.1/24 dev wire; ip link set far up; ip link set wire up"

var wired = Options{Interface: "wire", Group: netip.MustParseAddrPort("239.255.77.1:7700")}

func TestTheSameGroupOnAnotherInterfaceIsNotHeard(t *testing.T) {
	isolate(t)(plugIn)
	us, them := start(t, Options{Interface: "lo", Group: wired.Group}), start(t, wired)

	them.say(wired.Group, "theirs")
	them.expect("theirs", them.Addr(), true)
	us.say(wired.Group, "ours")
	us.expect("ours", us.Addr(), true)
}

func TestRenewalFindsAnAdapterThatWasPluggedInAgain(t *testing.T) {
	shell := isolate(t)
	shell(plugIn)
	m := start(t, wired)
	shell("ip link del wire")
	if m.membership.renew() == nil {
		t.Error("renewed without the interface")
	}
	shell(plugIn)
	if err := m.membership.renew(); err != nil {
		t.Fatal(err)
	}
	m.say(wired.Group, "back")
	m.expect("back", m.Addr(), true)
}

package link

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

func loopback(t *testing.T) string {
	t.Helper()
	devices, err := net.Interfaces()
	i := slices.IndexFunc(devices, func(d net.Interface) bool { return d.Flags&net.FlagLoopback != 0 })
	if i < 0 {
		t.Fatal("no loopback interface", err)
	}
	return devices[i].Name
}

// newGroup is on a port that no other test is given while this one runs.
func newGroup(t *testing.T) Options {
	t.Helper()
	holder, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { holder.Close() })
	port := addrPort(holder.LocalAddr()).Port()
	return Options{Interface: loopback(t), Group: netip.AddrPortFrom(netip.MustParseAddr("239.255.77.1"), port)}
}

type heard struct {
	packet    string
	from      netip.AddrPort
	multicast bool
}

type member struct {
	*Link
	t     *testing.T
	heard chan heard
}

func open(t *testing.T, o Options) *Link {
	t.Helper()
	l, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func start(t *testing.T, o Options) member {
	t.Helper()
	m := member{open(t, o), t, make(chan heard, 1000)}
	ended := make(chan error)
	go func() {
		ended <- m.Run(func(packet []byte, from netip.AddrPort, multicast bool) {
			m.heard <- heard{string(packet), from, multicast}
		})
	}()
	t.Cleanup(func() {
		if err := errors.Join(m.Close(), <-ended); err != nil {
			t.Error(err)
		}
	})
	return m
}

func (m member) say(to netip.AddrPort, packet string) {
	m.t.Helper()
	if err := m.Send(to, []byte(packet)); err != nil {
		m.t.Fatal(err)
	}
}

// expect checks the next packet, so it also shows that none came before it.
func (m member) expect(packet string, from netip.AddrPort, multicast bool) {
	m.t.Helper()
	select {
	case got := <-m.heard:
		if want := (heard{packet, from, multicast}); got != want {
			m.t.Fatalf("heard %+v, want %+v", got, want)
		}
	case <-time.After(time.Minute):
		m.t.Fatalf("never heard %q", packet)
	}
}

func TestEveryMemberHearsTheGroupOnceAndCanAnswerTheSource(t *testing.T) {
	o := newGroup(t)
	sender, members := start(t, o), []member{start(t, o), start(t, o)}
	for _, packet := range []string{"one", "two"} {
		sender.say(o.Group, packet)
		for _, m := range append(members, sender) {
			m.expect(packet, sender.Addr(), true)
		}
	}
	for _, m := range members {
		m.say(sender.Addr(), "here")
		sender.expect("here", m.Addr(), false)
	}
}

func TestAnotherGroupOnTheSamePortIsNotHeard(t *testing.T) {
	ours := newGroup(t)
	theirs := ours
	theirs.Group = netip.AddrPortFrom(ours.Group.Addr().Next(), ours.Group.Port())
	us, them := start(t, ours), start(t, theirs)

	them.say(theirs.Group, "theirs")
	them.expect("theirs", them.Addr(), true)
	us.say(ours.Group, "ours")
	us.expect("ours", us.Addr(), true)
}

func TestABatchArrivesAsTheSamePacketsInOrder(t *testing.T) {
	var packets [][]byte
	for i, size := range slices.Concat(slices.Repeat([]int{MaxPacket}, maxSegments+6), []int{9, 0, 0, 9, 9, 30, 30, 9}) {
		packets = append(packets, bytes.Repeat([]byte{byte(i)}, size))
	}
	for _, unsegmented := range []bool{false, true} {
		o := newGroup(t)
		sender, m := open(t, o), start(t, o)
		unsegmented = unsegmented || sender.unsegmented.Load()
		sender.unsegmented.Store(unsegmented)
		for _, to := range []netip.AddrPort{o.Group, m.Addr()} {
			if err := sender.Send(to, packets...); err != nil {
				t.Fatal(err)
			}
			for _, p := range packets {
				m.expect(string(p), sender.Addr(), to == o.Group)
			}
		}
		if sender.unsegmented.Load() != unsegmented {
			t.Error("the kernel refused to segment")
		}
	}
}

func TestAnOverlongPacketIsNeitherSentNorHeardCutShort(t *testing.T) {
	m := start(t, newGroup(t))
	long := make([]byte, MaxPacket+1)
	if m.Send(m.Addr(), []byte("short"), long) == nil {
		t.Error("it was sent")
	}
	if _, err := m.unicast.udp.WriteToUDPAddrPort(long, m.Addr()); err != nil {
		t.Fatal(err)
	}
	m.say(m.Addr(), "next")
	m.expect("next", m.Addr(), false)
}

func TestAMemberThatHasGoneDoesNotDisturbTheSender(t *testing.T) {
	o := newGroup(t)
	sender, gone := start(t, o), open(t, o)
	gone.Close()
	sender.say(gone.Addr(), "anyone?")
	sender.say(sender.Addr(), "still here")
	sender.expect("still here", sender.Addr(), false)
}

func TestRenewalRestoresALapsedMembership(t *testing.T) {
	o := newGroup(t)
	m := start(t, o)
	if err := m.group.ip.LeaveGroup(m.membership.device, m.membership.group); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if err := m.membership.renew(); err != nil {
			t.Fatal(err)
		}
		m.say(o.Group, "again")
		m.expect("again", m.Addr(), true)
	}
}

func TestReceiveIsNeverConcurrentAndMayCloseTheLink(t *testing.T) {
	const each = 50
	o := newGroup(t)
	l := open(t, o)
	var senders sync.WaitGroup
	for _, to := range []netip.AddrPort{o.Group, l.Addr()} {
		senders.Go(func() {
			if err := l.Send(to, slices.Repeat([][]byte{{1}}, each)...); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()

	var inside sync.Mutex
	calls := 0
	err := l.Run(func([]byte, netip.AddrPort, bool) {
		if !inside.TryLock() {
			t.Error("two calls at once")
			return
		}
		defer inside.Unlock()
		runtime.Gosched()
		if calls++; calls == each {
			l.Close()
		}
	})
	if err != nil || calls != each {
		t.Errorf("%d calls, then %v", calls, err)
	}
}

func TestRunEndsWithTheCauseWhenASocketFails(t *testing.T) {
	l := open(t, newGroup(t))
	l.group.udp.Close()
	if err := l.Run(func([]byte, netip.AddrPort, bool) {}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	good := newGroup(t)
	taken := open(t, good).Addr()
	for want, spoil := range map[string]func(*Options){
		"no network interface": func(o *Options) { o.Interface = "" },
		"check its name":       func(o *Options) { o.Interface = "absent0" },
		"not an IPv4 multi":    func(o *Options) { o.Group = taken },
		"address and port":     func(o *Options) { o.Group = netip.AddrPortFrom(o.Group.Addr(), 0) },
		"give an IPv4 address": func(o *Options) { o.Listen = o.Group },
		"already in use":       func(o *Options) { o.Listen = taken },
		"TTL of 256":           func(o *Options) { o.TTL = 256 },
	} {
		o := good
		spoil(&o)
		if _, err := Open(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLinkIsBackloggedUntilItsPacketsAreRead(t *testing.T) {
	o := newGroup(t)
	l := open(t, o)
	if l.Backlogged() {
		t.Fatal("a new link is backlogged")
	}
	if err := l.Send(o.Group, []byte("flood")); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); !l.Backlogged(); runtime.Gosched() {
		if time.Now().After(deadline) {
			t.Fatal("the packet does not show")
		}
	}
	err := l.Run(func([]byte, netip.AddrPort, bool) {
		if l.Backlogged() {
			t.Error("it is backlogged with nothing left to read")
		}
		l.Close()
	})
	if err != nil {
		t.Error(err)
	}
}

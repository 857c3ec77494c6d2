package link

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// BufferSize is asked of the kernel for each socket, which uses it only while
// packets wait. It holds the answers of thousands of terminals, or a third of a
// second at 100 Mbit/s.
const BufferSize = 4 << 20

// socket is two views of one UDP socket.
type socket struct {
	udp *net.UDPConn
	ip  *ipv4.PacketConn
}

func newSocket(udp *net.UDPConn) socket {
	// Linux trims a size that is over its limit, and the BSDs refuse it.
	for size := BufferSize; size > MaxPacket; size /= 2 {
		if errors.Join(udp.SetReadBuffer(size), udp.SetWriteBuffer(size)) == nil {
			break
		}
	}
	forceBuffer(udp)
	return socket{udp, ipv4.NewPacketConn(udp)}
}

func (s socket) isReadable() (readable bool) {
	raw, err := s.udp.SyscallConn()
	if err != nil {
		return false
	}
	_ = raw.Control(func(fd uintptr) { // It fails only once the socket is closed.
		asked := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
		_, err := unix.Poll(asked, 0)
		readable = err == nil && asked[0].Revents&unix.POLLIN != 0
	})
	return readable
}

func openUnicast(device *net.Interface, listen netip.AddrPort, ttl int) (socket, error) {
	if !listen.Addr().IsValid() {
		addr, err := addressOf(device)
		if err != nil {
			return socket{}, err
		}
		listen = netip.AddrPortFrom(addr, listen.Port())
	}
	udp, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(listen))
	if err != nil {
		return socket{}, err
	}
	s := newSocket(udp)
	// A keeper or terminal on the sender's own host needs the loopback.
	err = errors.Join(s.ip.SetMulticastInterface(device), s.ip.SetMulticastTTL(ttl), s.ip.SetMulticastLoopback(true))
	if err != nil {
		udp.Close()
	}
	return s, err
}

// openGroup binds to the group's own address, so that the kernel keeps out other
// groups and unicast. Package net would bind to every address instead.
func openGroup(group netip.AddrPort) (socket, error) {
	syscall.ForkLock.RLock()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, unix.IPPROTO_UDP)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return socket{}, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), group.String())
	defer file.Close()

	if err := shareGroup(fd); err != nil {
		return socket{}, os.NewSyscallError("setsockopt", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: group.Addr().As4(), Port: int(group.Port())}); err != nil {
		return socket{}, os.NewSyscallError("bind", err)
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return socket{}, err
	}
	return newSocket(conn.(*net.UDPConn)), nil
}

// addressOf is an interface's first IPv4 address.
func addressOf(device *net.Interface) (netip.Addr, error) {
	addrs, err := device.Addrs()
	if err != nil {
		return netip.Addr{}, err
	}
	for _, a := range addrs {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil && prefix.Addr().Is4() {
			return prefix.Addr(), nil
		}
	}
	return netip.Addr{}, errors.New("it has no IPv4 address; give it one")
}

func addrPort(a net.Addr) netip.AddrPort {
	udp, _ := a.(*net.UDPAddr)
	p := udp.AddrPort()
	return netip.AddrPortFrom(p.Addr().Unmap(), p.Port())
}

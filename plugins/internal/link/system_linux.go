package link

import (
	"encoding/binary"
	"errors"
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// shareGroup lets other sockets bind to the same group and port. It also stops
// this one hearing the group on interfaces where only others have joined it.
func shareGroup(fd int) error {
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0),
	)
}

// forceBuffer goes past net.core.rmem_max, which is often 208 kB, if the process
// has CAP_NET_ADMIN. Otherwise that setting is the limit.
func forceBuffer(udp *net.UDPConn) {
	_ = setOption(udp, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, BufferSize)
}

// canSegment must be asked first: a kernel older than 4.18 would ignore
// segmentEvery, and send a whole batch as one datagram.
func canSegment(udp *net.UDPConn) bool {
	return setOption(udp, unix.IPPROTO_UDP, unix.UDP_SEGMENT, 0) == nil
}

// segmentEvery is the control message that splits a datagram into packets.
func segmentEvery(size int) []byte {
	const length = 2
	control := make([]byte, unix.CmsgSpace(length))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.IPPROTO_UDP, unix.UDP_SEGMENT
	header.SetLen(unix.CmsgLen(length))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], uint16(size))
	return control
}

func setOption(udp *net.UDPConn, level, option, value int) error {
	raw, err := udp.SyscallConn()
	if err != nil {
		return err
	}
	var refusal error
	err = raw.Control(func(fd uintptr) { refusal = unix.SetsockoptInt(int(fd), level, option, value) })
	return errors.Join(err, refusal)
}

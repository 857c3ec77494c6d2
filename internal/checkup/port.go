package checkup

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Port gives one spelling to all the names of a serial port, here or behind a
// serial server. It is empty for a name that is neither. A relative one starts at dir.
func Port(dir, name string) string {
	path := name
	if !filepath.IsAbs(path) {
		path, _ = filepath.Abs(filepath.Join(dir, name)) // A failure shows below.
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		path, _ = filepath.EvalSymlinks(path) // It has just been followed.
		return path
	}
	host, port, err := net.SplitHostPort(strings.TrimPrefix(name, "tcp://"))
	if _, notNumber := strconv.ParseUint(port, 10, 16); err != nil || notNumber != nil || strings.Contains(host, "/") {
		return ""
	}
	return net.JoinHostPort(strings.ToLower(host), port)
}

// Holder names a process that has a file open, or is empty. It looks without
// opening, and sees other users' processes only as root, and only on Linux.
func Holder(path string) string {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return ""
	}
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*") // The pattern is good.
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); target == path {
			process := filepath.Dir(filepath.Dir(descriptor))
			name, _ := os.ReadFile(filepath.Join(process, "comm")) // The number alone will do.
			return strings.TrimSpace(fmt.Sprintf("process %s %s", filepath.Base(process), name))
		}
	}
	return ""
}

// Connected reports whether this machine has a TCP connection to HOST:PORT. It
// looks without connecting, and only on Linux.
func Connected(ctx context.Context, address string) bool {
	host, service, _ := net.SplitHostPort(address) // After any of these errors, nothing matches.
	port, _ := strconv.Atoi(service)
	ips, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	tcp4, _ := os.ReadFile("/proc/net/tcp")
	tcp6, _ := os.ReadFile("/proc/net/tcp6")
	table := string(tcp4) + string(tcp6)
	return slices.ContainsFunc(ips, func(ip netip.Addr) bool {
		var words []byte
		for word := range slices.Chunk(ip.Unmap().AsSlice(), 4) {
			words = fmt.Appendf(words, "%08X", binary.NativeEndian.Uint32(word))
		}
		// The far address is followed by the state, and 01 is established.
		return strings.Contains(table, fmt.Sprintf("%s:%04X 01 ", words, port))
	})
}

package node

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/link"
)

// echoPatience is long for a packet that has only to cross this machine's own stack.
const echoPatience = 2 * time.Second

// TryGroup joins the group and hears a packet of its own, which no member reads,
// since it lacks the protocol's header. Beside a running member it takes any free port.
func (n *Node) TryGroup(ctx context.Context, beside bool) (group netip.AddrPort, err error) {
	options := n.wanted
	group, options.TTL = options.Group, 1
	if beside {
		options.Listen = netip.AddrPortFrom(options.Listen.Addr(), 0)
	}
	switch face, err := net.InterfaceByName(options.Interface); {
	case err != nil:
		return group, fmt.Errorf("this machine has no interface %q; `ip link` lists those that it has", options.Interface)
	case face.Flags&net.FlagRunning == 0:
		return group, fmt.Errorf("%s is down; check its cable, or bring it up", face.Name)
	}
	l, err := link.Open(options)
	if err != nil {
		return group, fmt.Errorf("%w; check interface and listen", err)
	}
	defer l.Close()
	ctx, cancel := context.WithTimeout(ctx, echoPatience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()

	probe, heard := []byte("doctor "+rand.Text()), false
	if err := l.Send(group, probe); err != nil {
		return group, fmt.Errorf("cannot send to %s: %w; check the firewall", group, err)
	}
	err = l.Run(func(packet []byte, _ netip.AddrPort, multicast bool) {
		if multicast && bytes.Equal(packet, probe) {
			heard = true
			cancel()
		}
	})
	if !heard && err == nil {
		err = fmt.Errorf("a packet to %s was not heard on %s itself; let UDP port %d through this machine's firewall", group, options.Interface, group.Port())
	}
	return group, err
}

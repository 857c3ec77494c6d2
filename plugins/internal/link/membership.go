package link

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// A switch that snoops without a querier forgets a member after 260 s
	// (RFC 3376, 8.4). Renewing every 60 to 120 s survives one lost report.
	renewEvery = time.Minute
	retryEvery = time.Second
)

// membership keeps a link in its group.
type membership struct {
	link  *Link
	group net.Addr

	mu     sync.Mutex
	device *net.Interface
	timer  *time.Timer
}

func join(l *Link, device *net.Interface, group netip.AddrPort) (*membership, error) {
	m := &membership{link: l, group: net.UDPAddrFromAddrPort(group), device: device}
	if err := l.group.ip.JoinGroup(device, m.group); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timer = time.AfterFunc(spread(renewEvery), func() { _ = m.renew() }) // It retries by itself.
	return m, nil
}

// renew reminds the network of this member. A packet that arrives in the same instant may be lost.
func (m *membership) renew() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.link.closed.Load() {
		return net.ErrClosed
	}
	if err := m.rejoin(); err != nil {
		m.timer.Reset(spread(retryEvery))
		return fmt.Errorf("cannot rejoin group %s on interface %s: %w", m.group, m.device.Name, err)
	}
	m.timer.Reset(spread(renewEvery))
	return nil
}

// rejoin leaves first, because only a new membership is reported unasked.
func (m *membership) rejoin() error {
	// An adapter that was plugged in again has the same name and a new index.
	device, err := net.InterfaceByName(m.device.Name)
	if err != nil {
		return err
	}
	_ = m.link.group.ip.LeaveGroup(m.device, m.group) // It may have lapsed already.
	m.device = device
	if err := m.link.group.ip.JoinGroup(device, m.group); err != nil {
		return err
	}
	return m.link.unicast.ip.SetMulticastInterface(device)
}

func (m *membership) stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.timer.Stop()
}

// spread keeps members that started together from renewing together.
func spread(d time.Duration) time.Duration { return d + rand.N(d) }

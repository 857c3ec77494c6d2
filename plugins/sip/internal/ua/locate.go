package ua

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	maxHops = 8
	// shunTime is how long a server that failed is tried after the others.
	shunTime = 10 * time.Minute
	// callPatience is how long a call waits for DNS when there is an earlier answer.
	callPatience = 500 * time.Millisecond
)

// A Resolver is the part of [net.Resolver] that finds servers.
type Resolver interface {
	LookupSRV(ctx context.Context, service, proto, name string) (string, []*net.SRV, error)
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// A Hop is one server to send to.
type Hop struct {
	Address   netip.AddrPort
	transport string
	name      string // What its certificate must say, over TLS.
}

// A location is an answer from DNS.
type location struct {
	hops  []Hop
	bySRV bool
}

// Locate lists the servers for a call, best first: every SRV target and each of
// its addresses (RFC 3263), with those that lately failed at the end. While DNS
// is slow or out of reach, the last answer for an account's server stands.
func (a *Agent) Locate(ctx context.Context, peer Peer) ([]Hop, error) {
	if a.lastLocation(peer).hops != nil {
		return a.locate(ctx, peer, callPatience)
	}
	return a.locate(ctx, peer, a.Timeout)
}

func (a *Agent) locate(ctx context.Context, peer Peer, patience time.Duration) ([]Hop, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	server, last := peer.nextHop(), a.lastLocation(peer)
	found, err := a.resolve(ctx, server, last.bySRV)
	a.mu.Lock()
	defer a.mu.Unlock()
	if err != nil {
		if found = last; found.hops == nil {
			return nil, fmt.Errorf("cannot find %s in DNS: %w", server.Host, err)
		}
	} else if peer.Trunk {
		a.located[server] = found
	}
	maps.DeleteFunc(a.failed, func(_ Hop, at time.Time) bool { return time.Since(at) > shunTime })
	return slices.SortedStableFunc(slices.Values(found.hops), func(x, y Hop) int { return a.failed[x].Compare(a.failed[y]) }), nil
}

func (a *Agent) lastLocation(peer Peer) location {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.located[peer.nextHop()]
}

// Servers is the latest answer of [Agent.Locate] for a trunk, which its checks
// keep fresh. If there is none yet, it asks DNS only if told to look.
func (a *Agent) Servers(ctx context.Context, trunk Peer, look bool) []Hop {
	hops := slices.Clone(a.lastLocation(trunk).hops)
	if hops == nil && look {
		hops, _ = a.Locate(ctx, trunk) // A trunk that cannot be found has no servers.
	}
	return hops
}

// resolve falls back on the name's own address only if that has never had SRV records,
// or DNS says that it has none. It is often a web server's.
func (a *Agent) resolve(ctx context.Context, uri URI, hadSRV bool) (found location, _ error) {
	service, proto := "sip", uri.Transport
	if uri.Transport == TLS {
		service, proto = "sips", TCP
	}
	targets := []*net.SRV{{Target: uri.Host, Port: uint16(uri.PortOrDefault())}}
	if ip, err := netip.ParseAddr(uri.Host); err == nil {
		return location{hops: []Hop{{netip.AddrPortFrom(ip.Unmap(), targets[0].Port), uri.Transport, uri.Host}}}, nil
	}
	if uri.Port == 0 {
		_, records, err := a.Resolver.LookupSRV(ctx, service, proto, uri.Host)
		fault, isFault := errors.AsType[*net.DNSError](err)
		if found.bySRV = len(records) > 0; found.bySRV {
			targets = records[:min(len(records), maxHops)]
		} else if ctx.Err() != nil || hadSRV && isFault && !fault.IsNotFound {
			return location{}, cmp.Or(err, ctx.Err())
		}
	}
	failure := errors.New("it has no address")
	for _, target := range targets {
		ips, err := a.Resolver.LookupNetIP(ctx, "ip"+a.family(), target.Target)
		failure = cmp.Or(err, failure)
		for _, ip := range ips {
			found.hops = append(found.hops, Hop{netip.AddrPortFrom(ip.Unmap(), target.Port), uri.Transport, uri.Host})
		}
	}
	if found.hops == nil || hadSRV && ctx.Err() != nil { // Some of the list must not replace the whole.
		return location{}, cmp.Or(ctx.Err(), failure)
	}
	found.hops = found.hops[:min(len(found.hops), maxHops)]
	return found, nil
}

// rate remembers whether a server worked, for [Agent.Locate].
func (a *Agent) rate(hop Hop, failure *Failure) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if delete(a.failed, hop); failure.Unreachable() {
		a.failed[hop] = time.Now()
	}
}

// PublicHost is the address at which hop can reach us.
func (a *Agent) PublicHost(hop Hop) netip.Addr {
	switch host := a.Listen.Addr(); {
	case a.Public.IsValid():
		return a.Public
	case !host.IsUnspecified():
		return host
	}
	// Connecting a UDP socket sends nothing, but makes the system choose a route.
	conn, err := net.DialUDP("udp"+a.family(), nil, net.UDPAddrFromAddrPort(hop.Address))
	if err != nil {
		return a.Listen.Addr() // With no route, the request will fail and say so.
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}

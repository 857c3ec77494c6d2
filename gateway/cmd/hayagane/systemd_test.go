package main

import (
	"crypto/rand"
	"net"
	"runtime"
	"slices"
	"sync"
	"testing"
)

func TestSystemdHearsThatTheGatewayIsReadyAliveAndStopping(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has systemd")
	}
	t.Parallel()
	d, name := newDesk(t), "@"+rand.Text()
	manager, err := net.ListenPacket("unixgram", name)
	d.ok(err)
	defer manager.Close()
	var mu sync.Mutex
	var heard []string
	go func() {
		datagram := make([]byte, 100)
		for n, _, err := manager.ReadFrom(datagram); err == nil; n, _, err = manager.ReadFrom(datagram) {
			mu.Lock()
			heard = append(heard, string(datagram[:n]))
			mu.Unlock()
		}
	}()
	await := func(what string, happened func() bool) {
		d.await(what, func() bool {
			mu.Lock()
			defer mu.Unlock()
			return happened()
		})
	}
	_, channels := hook(t)
	d.configure(channels)
	d.Env = []string{"NOTIFY_SOCKET=" + name, "WATCHDOG_USEC=200000"}
	d.ok(d.Start(t.Context()))
	await("three feeds", func() bool { return len(heard) > 3 })
	d.ok(d.Stop())
	await("the stop", func() bool { return slices.Contains(heard, "STOPPING=1") })
	if heard = slices.Compact(heard); !slices.Equal(heard, []string{"READY=1", "WATCHDOG=1", "STOPPING=1"}) {
		t.Errorf("systemd heard %q", heard)
	}
}

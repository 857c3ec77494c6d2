//go:build linux

package cluster

import (
	"bytes"
	"context"
	"net"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
)

// A cable carries one node's connections to the primary. While it is cut, nothing
// crosses, not even a close, and neither end is told. What was sent meanwhile crosses
// when it is mended, as TCP would have it.
type cable struct {
	address string
	// midWrite is taken and called when the node next has a write transaction open.
	midWrite atomic.Pointer[func()]

	mu    sync.Mutex
	whole chan struct{} // Closed unless it is cut.
}

func layCable(t *testing.T, to string) *cable {
	t.Helper()
	c := &cable{whole: make(chan struct{})}
	c.mend()
	c.address = accept(t, func(ctx context.Context, near net.Conn) {
		if !c.awaitWhole(ctx) {
			return
		}
		far, err := new(net.Dialer).DialContext(ctx, "tcp", to)
		if err != nil {
			return
		}
		var both sync.WaitGroup
		both.Go(func() { c.carry(ctx, near, far) })
		c.carry(ctx, far, near)
		both.Wait()
	})
	return c
}

func (c *cable) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.whole = make(chan struct{})
}

func (c *cable) mend() {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.whole)
}

func (c *cable) awaitWhole(ctx context.Context) bool {
	c.mu.Lock()
	whole := c.whole
	c.mu.Unlock()
	select {
	case <-whole:
		return true
	case <-ctx.Done():
		return false
	}
}

func (c *cable) carry(ctx context.Context, from, to net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for writes := false; ; {
		n, err := from.Read(buffer)
		// A node may send all its changes along with the commit, so any open transaction
		// counts once the connection is known to be one that writes.
		if writes = writes || rowsChanged.Match(buffer[:n]); writes && bytes.HasSuffix(buffer[:n], inTransaction) {
			if do := c.midWrite.Swap(nil); do != nil {
				(*do)()
			}
		}
		if !c.awaitWhole(ctx) || err != nil {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// In PostgreSQL's protocol: CommandComplete for changed rows, and ReadyForQuery within a transaction.
var (
	rowsChanged   = regexp.MustCompile(`(INSERT 0|UPDATE|DELETE) [1-9]\d*\x00`)
	inTransaction = []byte("Z\x00\x00\x00\x05T")
)

// accept serves each connection to a new address of loopback, and closes it after that
// or when the test's cleanup comes to it.
func accept(t *testing.T, serve func(context.Context, net.Conn)) (address string) {
	t.Helper()
	listener, err := net.Listen("tcp", loopback(0))
	ok(t, err)
	// The test's own context ends before the nodes have been stopped.
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(ctx, func() { conn.Close() })()
				serve(ctx, conn)
			})
		}
	})
	t.Cleanup(func() {
		cancel()
		listener.Close()
		serving.Wait()
	})
	return listener.Addr().String()
}

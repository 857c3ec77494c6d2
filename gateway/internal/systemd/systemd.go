// Package systemd tells a service manager that this program is ready, alive or
// stopping, by the protocol of sd_notify(3).
//
// With no manager it does nothing, and a manager that does not listen holds
// nothing up. What counts as alive is the caller's to say. Start at [Find].
package systemd

import (
	"context"
	"net"
	"os"
	"strconv"
	"time"
)

const (
	// sendPatience bounds the wait for a manager whose queue is full.
	sendPatience = 5 * time.Second
	// feedsPerTimeout leaves nearly all of the timeout for a slow sign of life.
	feedsPerTimeout = 10
)

// A Manager is what started this process. The zero value is none.
type Manager struct {
	socket   string
	watchdog time.Duration
}

// Find reads the environment. Plugins do not inherit these variables, so none can speak for us.
func Find() Manager {
	m := Manager{socket: os.Getenv("NOTIFY_SOCKET")}
	micros, err := strconv.ParseUint(os.Getenv("WATCHDOG_USEC"), 10, 50)
	if watched := os.Getenv("WATCHDOG_PID"); err == nil && (watched == "" || watched == strconv.Itoa(os.Getpid())) {
		m.watchdog = time.Duration(micros) * time.Microsecond
	}
	return m
}

// Ready ends the start, and begins the watchdog's time.
func (m Manager) Ready() error { return m.send("READY=1") }

// Stopping says that the exit to come is on purpose.
func (m Manager) Stopping() error { return m.send("STOPPING=1") }

// Feed feeds the watchdog after each call of alive that returns true, until ctx
// ends. So it starves if alive blocks. It returns at once if there is no watchdog.
func (m Manager) Feed(ctx context.Context, alive func(context.Context) bool) {
	if m.socket == "" || m.watchdog == 0 {
		return
	}
	ticker := time.NewTicker(m.watchdog / feedsPerTimeout)
	defer ticker.Stop()
	for ctx.Err() == nil {
		if alive(ctx) {
			_ = m.send("WATCHDOG=1") // The next may get through.
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// send connects each time, since a manager that is upgraded makes its socket anew.
func (m Manager) send(state string) error {
	if m.socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", m.socket) // To package net too, a leading @ is an abstract name.
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(sendPatience)) // It is open.
	_, err = conn.Write([]byte(state))
	return err
}

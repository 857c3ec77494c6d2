package field

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
)

// Commands on site reach a running program through a socket in its state folder,
// which only that folder's owner can open. Unlike a file, a request cannot lie in
// wait and be obeyed after whoever gave it has left.
const (
	socketName     = "control"
	socketPatience = 10 * time.Second
	acceptRest     = 100 * time.Millisecond
	maxExchange    = 1 << 20
	longestAddress = 100
)

// ErrNotRunning says that nothing is listening in a state folder.
var ErrNotRunning = errors.New("the program is not running on this config; start it first")

// socketAddress gets round the limit on an address's length, on Linux.
func socketAddress(dir string) (address string, release func()) {
	address = filepath.Join(dir, socketName)
	if len(address) > longestAddress {
		if folder, err := os.Open(dir); err == nil {
			return fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName), func() { _ = folder.Close() }
		}
	}
	return address, func() {}
}

type outcome[Answer any] struct {
	Answer Answer `json:"answer"`
	Error  string `json:"error,omitempty"`
}

// Serve answers requests until ctx ends. The caller must hold the folder's lock.
func Serve[Request, Answer any](ctx context.Context, dir string, answer func(Request) (Answer, error)) error {
	address, release := socketAddress(dir)
	defer release()
	_ = os.Remove(address) // A killed program leaves it behind.
	listener, err := net.Listen("unix", address)
	if err != nil {
		return err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	if err := os.Chmod(address, 0o600); err != nil {
		return err
	}
	var answering sync.WaitGroup
	defer answering.Wait()
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil { // It is closed, or out of files for now.
			clock.Pause(ctx, acceptRest)
			continue
		}
		answering.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			answerOne(conn, answer)
		})
	}
	return nil
}

// answerOne speaks first, so that a request is only ever made of a program that is
// running then, and not left waiting for one that is frozen.
func answerOne[Request, Answer any](conn net.Conn, answer func(Request) (Answer, error)) {
	_ = conn.SetDeadline(time.Now().Add(socketPatience)) // If it is closed, what follows fails.
	var request Request
	if _, err := io.WriteString(conn, "\n"); err != nil || json.NewDecoder(io.LimitReader(conn, maxExchange)).Decode(&request) != nil {
		return
	}
	given, err := answer(request)
	reply := outcome[Answer]{Answer: given}
	if err != nil {
		reply.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(reply) // Whoever asked has gone.
}

// Ask gives a request to the program that is running on a state folder.
func Ask[Answer any](dir string, request any) (answer Answer, err error) {
	address, release := socketAddress(dir)
	defer release()
	conn, err := net.DialTimeout("unix", address, socketPatience)
	if errors.Is(err, syscall.ENOENT) || errors.Is(err, syscall.ECONNREFUSED) {
		return answer, ErrNotRunning
	} else if err != nil {
		return answer, fmt.Errorf("cannot reach the program; run this as the user that it runs as: %w", err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(socketPatience)) // If it is closed, what follows fails.
	var reply outcome[Answer]
	if _, err = conn.Read(make([]byte, 1)); err == nil {
		err = json.NewEncoder(conn).Encode(request)
	}
	if err == nil {
		err = json.NewDecoder(io.LimitReader(conn, maxExchange)).Decode(&reply)
	}
	if err != nil {
		return answer, fmt.Errorf("the program did not answer; look at its log: %w", err)
	}
	if reply.Error != "" {
		err = errors.New(reply.Error)
	}
	return reply.Answer, err
}

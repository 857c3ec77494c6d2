package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
)

// StartServer runs someone else's program, and returns once it listens on a TCP
// address. Stop kills it, and returns when it has gone.
func StartServer(ctx context.Context, address, program string, args ...string) (stop func(), err error) {
	var log transcript
	life, end := context.WithCancel(ctx)
	command, exited := exec.CommandContext(life, program, args...), make(chan struct{})
	command.Stdout, command.Stderr, command.SysProcAttr = &log, &log, dieWithParent()
	if err := command.Start(); err != nil {
		end()
		return nil, err
	}
	go func() {
		defer close(exited)
		_ = command.Wait() // It is killed, or else its log says why it went.
		end()
	}()
	stop = func() { end(); <-exited }
	err = Await(life, "it to listen", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	if err != nil {
		stop()
		return nil, errors.Join(fmt.Errorf("%s did not start:\n%s", program, log.String()), err)
	}
	return stop, nil
}

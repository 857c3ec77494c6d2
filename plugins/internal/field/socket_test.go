package field

import (
	"context"
	"errors"
	"syscall"
	"testing"
	"time"
)

func TestCommandsOnSiteOutlastAShortageOfDescriptors(t *testing.T) {
	dir := t.TempDir()
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- Serve(ctx, dir, func(request string) (string, error) { return request, nil }) }()
	for _, err := Ask[string](dir, ""); errors.Is(err, ErrNotRunning); _, err = Ask[string](dir, "") {
		time.Sleep(time.Millisecond)
	}

	var limit syscall.Rlimit
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err = errors.Join(err, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit)); err != nil {
		t.Fatal(err)
	}
	defer syscall.Close(fd)
	address, release := socketAddress(dir)
	defer release()
	err = errors.Join(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}), syscall.Connect(fd, &syscall.SockaddrUnix{Name: address}))
	time.Sleep(acceptRest / 2) // If it has not tried to accept by then, this only proves less.
	if err = errors.Join(err, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)); err != nil {
		t.Fatal(err)
	}

	if answer, err := Ask[string](dir, "stop"); answer != "stop" || err != nil {
		t.Errorf("got %q, %v", answer, err)
	}
	if stop(); <-served != nil {
		t.Error("it gave up")
	}
}

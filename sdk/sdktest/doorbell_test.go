package sdktest

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/hayagane/hayagane/sdk"
)

// A doorbell only receives: a number on a socket, which it acknowledges. It is
// sound but for the flaw in its config.
type doorbell struct {
	Socket string `config:"socket,required"`
	Flaw   string `config:"flaw"`
	net.Listener
}

var doorbellPlugin = sdk.Define("doorbell", func(ctx context.Context, host *sdk.Host, d doorbell) (_ sdk.Channel, err error) {
	if d.Listener, err = net.Listen("unix", d.Socket); err == nil {
		go d.listen(ctx, host)
	}
	return d, err
})

func (d doorbell) listen(ctx context.Context, host *sdk.Host) {
	for count := 1; ; count++ {
		conn, err := d.Accept()
		if err != nil {
			return
		}
		var id string
		_, _ = fmt.Fscanln(conn, &id)
		switch d.Flaw {
		case "gives every message one id":
			id = "ring"
		case "numbers messages as they come":
			id = fmt.Sprint(count)
		case "puts its process in the id":
			id += fmt.Sprint("@", os.Getpid())
		}
		if host.Receive(ctx, sdk.Message{ID: id, From: "door", Text: "Ring"}) == nil || d.Flaw == "acknowledges whatever happens" {
			fmt.Fprintln(conn, "ok")
		}
		conn.Close()
	}
}

func (d doorbell) Send(context.Context, sdk.Attempt) (sdk.Result, error) {
	if d.Flaw == "pretends to send" {
		return sdk.Result{}, nil
	}
	return sdk.Result{}, sdk.Permanent("a doorbell only receives")
}

func doorbellFarEnd(t *testing.T, flaw string) FarEnd {
	dir, err := os.MkdirTemp("", "bell") //nolint:usetesting // A test's own folder is too long for a socket.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	socket := filepath.Join(dir, "bell")
	return FarEnd{
		Config: fmt.Sprintf("{socket: %q, flaw: %q}", socket, flaw),
		Speak: func(n int) error {
			conn, err := net.Dial("unix", socket)
			if err != nil {
				return err
			}
			defer conn.Close()
			fmt.Fprintln(conn, n)
			_, err = fmt.Fscanln(conn, new(string))
			return err
		},
	}
}

package control_test

import (
	"bytes"
	"io"
	"net"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
)

// inDoubt plays a test on PostgreSQL, behind a relay that hangs up in place of answering
// the next commit once doubt has been called.
func inDoubt(t *testing.T, play func(w *world, doubt func())) {
	t.Helper()
	location := storetest.Postgres(t)
	server, _ := pgconn.ParseConfig(location)
	relay, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	var armed atomic.Bool
	go func() {
		for near, err := relay.Accept(); err == nil; near, err = relay.Accept() {
			go relayUntil(near, server, func(answer []byte) bool { return bytes.Contains(answer, []byte("COMMIT\x00")) && armed.Swap(false) })
		}
	}()

	address, _ := url.Parse(location)
	query := address.Query()
	query.Set("sslmode", "disable")
	query.Del("host")
	query.Del("port")
	address.Host, address.RawQuery = relay.Addr().String(), query.Encode()
	inWorld(t, load(t, limited), address.String(), func(w *world) { play(w, func() { armed.Store(true) }) })
}

func relayUntil(near net.Conn, server *pgconn.Config, hangUp func(answer []byte) bool) {
	defer near.Close()
	network, address := pgconn.NetworkAddress(server.Host, server.Port)
	far, err := net.Dial(network, address)
	if err != nil {
		return
	}
	go func() {
		defer far.Close()
		_, _ = io.Copy(far, near)
	}()
	answer := make([]byte, 64<<10)
	for n, err := far.Read(answer); err == nil && !hangUp(answer[:n]); n, err = far.Read(answer) {
		_, _ = near.Write(answer[:n])
	}
}

func TestCancelWhoseCommitSeemedToFailStillHangsUp(t *testing.T) {
	inDoubt(t, func(w *world, doubt func()) {
		id := w.send(order("Mistake", "call", 5, "tel:"+ben))
		call := w.expect("voice", ben, "")
		doubt()
		equal(w, "whether the cancel seemed to fail", w.Cancel(w.ctx, duty, id, "") != nil, true)
		w.advance(time.Second)
		equal(w, "why the call ended", call.aborted, sdk.Cancelled)
	})
}

func TestUrgentAlertWhoseCommitSeemedToFailStillTakesALine(t *testing.T) {
	inDoubt(t, func(w *world, doubt func()) {
		w.send(order("Notice", "call", 3, crowd(2)...))
		w.advance(time.Second)
		attempts("voice", w)
		doubt()
		_, err := w.Send(w.ctx, duty, order("Fire", "call", 9, "tel:"+ben))
		equal(w, "whether sending seemed to fail", err != nil, true)
		w.advance(time.Second)
		w.expect("voice", ben, "Fire")
	})
}

package link

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk/envelope"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// listen serves one connection, and gives what came of it.
func listen(t *testing.T, serve func(net.Conn, *tls.Config) error) (address string, outcome <-chan error) {
	t.Helper()
	config, err := ServerConfig()
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	done := make(chan error, 1)
	go func() {
		conn, err := listener.Accept()
		if err == nil {
			defer conn.Close()
			err = serve(conn, config)
		}
		done <- err
	}()
	return listener.Addr().String(), done
}

// centre answers a hello under a key, and then echoes a frame.
func centre(key envelope.Key, alter func(*envelope.Envelope)) func(net.Conn, *tls.Config) error {
	return func(plain net.Conn, config *tls.Config) error {
		conn, greeting, err := Greet(plain, config)
		if err != nil {
			return err
		}
		hello, _ := envelope.Read(greeting.Text)
		answer := envelope.Envelope{Direction: envelope.ToDevice, Device: greeting.Device, Kind: envelope.Answer, Text: hello.Text}.Stamped(1)
		alter(&answer)
		text, _ := answer.Seal(envelope.Text, key)
		_ = conn.Write(Frame{Text: text})
		frame, err := conn.Read()
		return errors.Join(err, conn.Write(frame))
	}
}

func unaltered(*envelope.Envelope) {}

type tapped struct {
	net.Conn
	heard *bytes.Buffer
}

func (c tapped) Read(p []byte) (int, error) { return io.TeeReader(c.Conn, c.heard).Read(p) }

func TestLinkCarriesFramesThatTheNetworkCannotRead(t *testing.T) {
	key, heard := envelope.NewKey(), &bytes.Buffer{}
	address, outcome := listen(t, func(plain net.Conn, config *tls.Config) error {
		return centre(key, unaltered)(tapped{plain, heard}, config)
	})
	conn, err := Dial(t.Context(), address, 7, key)
	must(t, err)
	defer conn.Close()
	sent := Frame{ID: 3, Text: "a line\nand another"}
	must(t, conn.Write(sent))
	echo, err := conn.Read()
	must(t, errors.Join(err, <-outcome))
	if echo != sent || heard.Len() == 0 || bytes.Contains(heard.Bytes(), []byte("HYG1")) || bytes.Contains(heard.Bytes(), []byte("a line")) {
		t.Errorf("got %+v, and the wire carried %q", echo, heard)
	}
}

func TestOverlongLineIsRefused(t *testing.T) {
	if _, err := readFrame(scan(strings.NewReader("{" + strings.Repeat(" ", maxFrame) + "}\n"))); !errors.Is(err, bufio.ErrTooLong) {
		t.Errorf("got %v", err)
	}
}

func TestUnitRefusesACentreThatCannotProveItself(t *testing.T) {
	key := envelope.NewKey()
	for name, serve := range map[string]func(net.Conn, *tls.Config) error{
		"another key":          centre(envelope.NewKey(), unaltered),
		"an earlier answer":    centre(key, func(e *envelope.Envelope) { e.Text = strings.Repeat("0", 48) }),
		"its own hello echoed": centre(key, func(e *envelope.Envelope) { e.Direction = envelope.FromDevice }),
	} {
		address, _ := listen(t, serve)
		if _, err := Dial(t.Context(), address, 7, key); !errors.Is(err, ErrUnproven) {
			t.Errorf("with %s: %v", name, err)
		}
	}
}

func TestPartyInTheMiddleIsFoundOut(t *testing.T) {
	key := envelope.NewKey()
	genuine, outcome := listen(t, centre(key, unaltered))
	middle, _ := listen(t, func(plain net.Conn, config *tls.Config) error {
		onward, err := tls.Dial("tcp", genuine, &tls.Config{InsecureSkipVerify: true})
		if err != nil {
			return err
		}
		defer onward.Close()
		opened := tls.Server(plain, config)
		go io.Copy(onward, opened) //nolint:errcheck // It ends with the connection.
		_, err = io.Copy(opened, onward)
		return err
	})
	if _, err := Dial(t.Context(), middle, 7, key); err == nil || !errors.Is(<-outcome, ErrUnproven) {
		t.Errorf("a relayed hello was taken: %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add([]byte(`{"id":1,"text":"HYG1 AAAA.","later":[1]}` + "\n{}\n"))
	f.Add(bytes.Repeat([]byte("["), 2*maxFrame))
	f.Fuzz(func(t *testing.T, stream []byte) {
		for lines := scan(bytes.NewReader(stream)); ; {
			frame, err := readFrame(lines)
			if err != nil {
				return
			}
			if len(frame.Text) > MaxText {
				t.Fatalf("a text of %d bytes was let in", len(frame.Text))
			}
		}
	})
}

package mail

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// scripted returns the address of a server that plays its part on each connection.
func scripted(t *testing.T, part func(net.Conn)) net.Addr {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				part(conn)
			}()
		}
	}()
	return listener.Addr()
}

func TestOverlongAnswerIsCutOff(t *testing.T) {
	t.Parallel()
	server := scripted(t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, strings.Repeat("220-"+strings.Repeat("x", 996)+"\r\n", 2000))
	})
	g := sdktest.Start(t, Plugin(), fmt.Sprintf(`{from: %s, smtp: "smtp+clear://%s"}`, centre, server))
	if _, err := g.Send(sdk.Attempt{Address: warden, Text: "Flood"}); err == nil || !strings.Contains(err.Error(), "over 1 MiB") {
		t.Errorf("got %v", err)
	}
}

// go-imap would panic on the first, and make room for each mail of the second.
func TestImpossibleListOfMailsIsRefused(t *testing.T) {
	t.Parallel()
	for list, words := range map[string]string{"SEARCH 0": "listing mail", `ESEARCH (TAG "?") UID ALL 1:1000001`: "over 1000000 mails"} {
		server := scripted(t, func(conn net.Conn) {
			fmt.Fprint(conn, "* OK [CAPABILITY IMAP4rev1] Hello\r\n")
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				tag, command, _ := strings.Cut(lines.Text(), " ")
				if strings.HasPrefix(command, "UID SEARCH") {
					fmt.Fprintf(conn, "* %s\r\n", strings.Replace(list, "?", tag, 1))
				}
				fmt.Fprintf(conn, "%s OK [CAPABILITY IMAP4rev1] Done\r\n", tag)
			}
		})
		provider := provider(t)
		g := sdktest.Start(t, Plugin(), strings.Replace(provider.Account(centre), "imaps://"+provider.IMAP, fmt.Sprint("imap+clear://", server), 1))
		awaitDetail(t, g, words)
		send(t, g, warden, "Flood")
	}
}

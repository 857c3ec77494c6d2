package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const clients = 16

// An order asks for one text to be sent to the phones of some consecutive messages.
type order struct {
	first, count int
	urgent       bool
}

// text differs from order to order, so that nothing is taken for a duplicate.
func (o order) text() string { return fmt.Sprintf("Flood warning %d: move to high ground", o.first) }

func (o order) phones() []string {
	phones := make([]string, o.count)
	for i := range phones {
		phones[i] = phone(o.first + i)
	}
	return phones
}

func post(path, headers, body string) []byte {
	return fmt.Appendf(nil, "POST %s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: %d\r\n%s\r\n%s", path, len(body), headers, body)
}

// A client is one HTTP connection. It costs far less than an [http.Client].
type client struct {
	net.Conn
	in *bufio.Reader
}

// connect spreads clients over the addresses. They are closed when ctx ends.
func connect(ctx context.Context, addresses []string) ([]client, error) {
	all := make([]client, clients)
	for i := range all {
		conn, err := net.Dial("tcp", addresses[i%len(addresses)])
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { conn.Close() })
		all[i] = client{conn, bufio.NewReader(conn)}
	}
	return all, nil
}

func (c client) do(request []byte) error {
	const patience = 2 * time.Minute
	if err := c.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	if _, err := c.Write(request); err != nil {
		return err
	}
	response, err := http.ReadResponse(c.in, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		why, _ := io.ReadAll(response.Body) // The status may have to do.
		return fmt.Errorf("refused with %s: %s", response.Status, why)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

// share has each client make the next request as soon as its last is answered.
func share(all []client, requests [][]byte) error {
	var taken atomic.Int64
	var working sync.WaitGroup
	failures := make([]error, len(all))
	for i, c := range all {
		working.Go(func() {
			for next := taken.Add(1); failures[i] == nil && next <= int64(len(requests)); next = taken.Add(1) {
				failures[i] = c.do(requests[next-1])
			}
		})
	}
	working.Wait()
	return errors.Join(failures...)
}

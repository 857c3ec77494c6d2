package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"time"
)

// A sink is the far end for every contender: an SMSC, a webhook and a SIP trunk that
// accept all at once. It does as little as it can, since it shares their cores.
type sink struct {
	ledger
	smsc  net.Listener
	hook  *httptest.Server
	trunk *trunk
	// binds counts the SMPP sessions that are open.
	binds atomic.Int64
	// lastID is that of the latest submit_sm_resp.
	lastID atomic.Int64
}

func openSink() (*sink, error) {
	smsc, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &sink{ledger: ledger{opened: time.Now()}, smsc: smsc}
	if s.trunk, err = openTrunk(&s.ledger); err != nil {
		return nil, errors.Join(err, smsc.Close())
	}
	s.hook = httptest.NewServer(http.HandlerFunc(s.takePost))
	go func() {
		for conn, err := smsc.Accept(); err == nil; conn, err = smsc.Accept() {
			go s.converse(conn)
		}
	}()
	return s, nil
}

func (s *sink) close() {
	_ = s.smsc.Close() // It only ends the accepting.
	s.hook.Close()
	s.trunk.close()
}

func (s *sink) takePost(_ http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // What is cut short counts as a stray.
	_, rest, _ := bytes.Cut(body, []byte(`"`+phonePrefix))
	s.note(rest[:min(len(rest), phoneDigits)])
}

// From SMPP 3.4, sections 3.2 and 5.1.2.
const (
	headerSize      = 16
	bindTransceiver = 0x09
	submitSM        = 0x04
	responseBit     = 1 << 31
)

// converse answers each request with success, in one write for all that came together.
func (s *sink) converse(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReaderSize(conn, 64<<10)
	var out []byte
	for {
		header, err := in.Peek(headerSize)
		if err != nil {
			return
		}
		pdu, err := in.Peek(int(binary.BigEndian.Uint32(header)))
		if err != nil || len(pdu) < headerSize {
			return
		}
		if binary.BigEndian.Uint32(pdu[4:]) == bindTransceiver {
			s.binds.Add(1)
			defer s.binds.Add(-1)
		}
		out = s.appendResponse(out, pdu)
		if _, _ = in.Discard(len(pdu)); in.Buffered() == 0 { // What was peeked can be discarded.
			if _, err := conn.Write(out); err != nil {
				return
			}
			out = out[:0]
		}
	}
}

func (s *sink) appendResponse(out, pdu []byte) []byte {
	start, command := len(out), binary.BigEndian.Uint32(pdu[4:])
	if command&responseBit != 0 {
		return out
	}
	out = append(out, pdu[:headerSize]...)
	switch command {
	case bindTransceiver:
		out = append(out, "sink\x00"...)
	case submitSM:
		s.note(destination(pdu[headerSize:]))
		out = append(strconv.AppendInt(out, s.lastID.Add(1), 16), 0)
	}
	binary.BigEndian.PutUint32(out[start:], uint32(len(out)-start))
	binary.BigEndian.PutUint32(out[start+4:], command|responseBit)
	return out
}

// destination skips a submit_sm's service type and source. Each address follows
// its type of number and numbering plan.
func destination(body []byte) (field []byte) {
	for _, skip := range []int{0, 2, 2} {
		field, body, _ = bytes.Cut(body[min(skip, len(body)):], []byte{0})
	}
	return field
}

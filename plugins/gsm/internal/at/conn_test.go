package at

import (
	"bufio"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A script is a modem that only gives replies, a byte at a time.
type script struct {
	reply func(command string) string

	mu      sync.Mutex
	heard   []string
	notices []Notice
}

// agreeable says OK to whatever it has no reply for.
func agreeable(replies map[string]string) *script {
	return &script{reply: func(command string) string {
		if reply, ok := replies[command]; ok {
			return reply
		}
		return "\r\nOK\r\n"
	}}
}

// open is for use in a synctest bubble.
func (s *script) open(t *testing.T) *Conn {
	ours, theirs := net.Pipe()
	go func() {
		for input := bufio.NewReader(theirs); ; {
			line, err := input.ReadString('\r')
			if err != nil {
				return
			}
			if command := strings.TrimSpace(line); strings.HasPrefix(command, "AT") {
				s.locked(func() { s.heard = append(s.heard, command) })
				for _, b := range []byte(s.reply(command)) {
					_, _ = theirs.Write([]byte{b}) // A closed pipe ends the next read.
				}
			}
		}
	}()
	notify := func(notice Notice) { s.locked(func() { s.notices = append(s.notices, notice) }) }
	c, err := Open(t.Context(), ours, Options{Timeout: 10 * time.Second, SubmitTimeout: time.Minute, Notify: notify})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func (s *script) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func TestAnswersOwedToAnEarlierConnectionAreSkipped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, theirs) }()
		go func() {
			// The first is for a message of long ago, so each comes one command late.
			for _, answer := range []string{"+CMGS: 7\r\nOK", "OK", "+CMEE: 1\r\nOK", "+CSQ: 17,99\r\nOK"} {
				time.Sleep(100 * time.Millisecond)
				_, _ = io.WriteString(theirs, answer+"\r\n") // A failure shows below.
			}
		}()
		c, err := Open(t.Context(), ours, Options{Timeout: time.Second})
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		if signal, known, err := c.Signal(t.Context()); signal != 17 || !known {
			t.Errorf("read a signal of %d (%v)", signal, err)
		}
	})
}

func TestMissedDeadlineEndsTheConnectionAndKeepsThePINQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := agreeable(map[string]string{`AT+CPIN="1234"`: `AT+CPIN="1234"` + "\r\n"}).open(t)
		const want = "no answer to AT+CPIN within 10s"
		if err := c.EnterPIN(t.Context(), "1234"); err == nil || err.Error() != want {
			t.Errorf("got %v", err)
		}
		if _, err := c.SIMState(t.Context()); err == nil || err.Error() != want {
			t.Errorf("the next command got %v", err)
		}
	})
}

func TestOverlongLineIsReadInPiecesThatCountAsLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := agreeable(map[string]string{"AT+CSQ": strings.Repeat("x\n", maxLines-2) + strings.Repeat("x", 2*maxLine)}).open(t)
		if _, _, err := c.Signal(t.Context()); err == nil || !strings.Contains(err.Error(), "past 4096 lines") {
			t.Errorf("got %v", err)
		}
	})
}

func TestEndlessResponseIsCutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := agreeable(map[string]string{"AT+CSQ": strings.Repeat("x\n", 2*maxLines)}).open(t)
		if _, _, err := c.Signal(t.Context()); err == nil || !strings.Contains(err.Error(), "past 4096 lines") {
			t.Errorf("got %v", err)
		}
	})
}

// FuzzReplies gives the same reply to every query.
func FuzzReplies(f *testing.F) {
	f.Add("+CPMS: 1,3,(\"SM\r\n+CMGL: 2,0,,3\r\n00\r\n+CMGR: 0,,3\r\n00AB\r\nOK\r\n")
	f.Add("+CDS: 3\r\n+CMTI: \"SM\",1\r\n00\r\n> \r\n+CNMI: (1-,-),(\r\n+CSCA: 002B0\r\n+CREG: 0,1\r\nOK\r\n")
	f.Fuzz(func(t *testing.T, reply string) {
		synctest.Test(t, func(t *testing.T) {
			s := &script{reply: func(command string) string {
				if command == "ATQ0V1" || command == "AT+CMEE?" {
					return "+CMEE: 1\r\nOK\r\n"
				}
				return reply
			}}
			c, ctx := s.open(t), t.Context()
			// Any error will do: what counts is that each returns.
			_, _ = c.Greet(ctx)
			_, _ = c.SIMState(ctx)
			_, _, _ = c.PINTriesLeft(ctx)
			_, _, _ = c.Centre(ctx)
			_, _ = c.Registration(ctx)
			_, _ = c.SetUpMessaging(ctx, true)
			_, _ = c.Stores(ctx)
			_, _ = c.List(ctx, "SM")
			_, _ = c.Read(ctx, Slot{"SM", 1})
			if signal, known, _ := c.Signal(ctx); known && (signal < 0 || signal > BestSignal) {
				t.Errorf("read a signal of %d", signal)
			}
			_, _ = c.Submit(ctx, "00", 1)
			c.Close()
			for _, notice := range s.notices {
				if notice.PDU == "" && !isStoreName(notice.Slot.Store) {
					t.Errorf("%q could go into a command", notice.Slot.Store)
				}
			}
		})
	})
}

package smpp

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/clock"
	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
)

const (
	dialTimeout = 10 * time.Second
	// The pause between binds doubles from the first to the longest. A session that
	// lasted for the longest is bound again at once.
	firstPause   = time.Second
	longestPause = 10 * time.Second
	// loginPause keeps a wrong password from getting the account locked.
	loginPause = time.Minute
)

// A link keeps one connection bound, through one session after another.
type link struct {
	channel *channel
	bind    pdu.Command
	// turn picks the address. Connections start at different ones.
	turn int

	// These are guarded by the channel's mutex. Neither is set until a bind has
	// failed or worked.
	bound   bool
	trouble error

	mu      sync.Mutex
	session *session
	// parked are slots that wait for a session.
	parked []*slot
}

func newLink(c *channel, bind pdu.Command, turn int) *link {
	l := &link{channel: c, bind: bind, turn: turn}
	for bind != pdu.BindReceiver && len(l.parked) < c.Window {
		l.parked = append(l.parked, newSlot(l))
	}
	return l
}

// ready gives a slot the present session, or parks it until there is one.
func (l *link) ready(s *slot) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.session = l.session; s.session == nil || s.session.life.Err() != nil {
		l.parked = append(l.parked, s)
		return false
	}
	return true
}

func (l *link) use(s *session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, parked := range l.parked {
		parked.release()
	}
	l.session, l.parked = s, nil
}

// keep returns when the channel closes. It tries every address before it counts
// the link as failed, or pauses.
func (l *link) keep() {
	c, pause := l.channel, time.Duration(0)
	for untried := len(c.Addresses); ; l.turn++ {
		address := c.Addresses[l.turn%len(c.Addresses)]
		lasted, err := l.serve(address)
		if c.life.Err() != nil {
			return
		}
		if untried--; untried > 0 && lasted == 0 {
			c.host.Log().Warn("trying the next address", "error", err)
			continue
		}
		switch {
		case errors.Is(err, pdu.BadPassword), errors.Is(err, pdu.BadSystemID):
			pause = loginPause
		case lasted >= longestPause: // SMSCs end sessions as a routine, which is no outage yet.
			c.host.Log().Warn("binding again", "error", err)
			pause, err = 0, nil
		default:
			pause = min(max(2*pause, firstPause), longestPause)
		}
		c.note(l, false, err)
		if !clock.Pause(c.life, pause) {
			return
		}
		untried = len(c.Addresses)
	}
}

// serve returns how long a session was bound, or 0 if it never was, and why it ended.
func (l *link) serve(address string) (lasted time.Duration, err error) {
	c := l.channel
	ctx, cancel := context.WithTimeout(c.life, min(dialTimeout, c.Timeout))
	defer cancel()
	conn, err := c.dial(ctx, address)
	if err != nil {
		return 0, fmt.Errorf("cannot reach the SMSC at %s: %w", address, err)
	}
	s := startSession(c, conn)
	defer s.close()

	login := pdu.Login{SystemID: c.SystemID, Password: string(c.Password), SystemType: c.SystemType}
	if err := s.call(c.life, l.bind, login.Append(nil)); err != nil {
		return 0, fmt.Errorf("cannot bind to the SMSC at %s: %w", address, err)
	}
	began := time.Now()
	c.note(l, true, nil)
	l.use(s)
	err = s.keepAlive()
	return max(time.Since(began), 1), fmt.Errorf("lost the SMSC at %s: %w", address, err)
}

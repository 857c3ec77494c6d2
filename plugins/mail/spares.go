package mail

import (
	"slices"
	"sync"
	"time"
)

// linger is how long a connection waits for another mail. Providers lock out an account
// that logs in afresh for each of a thousand, or has too many connections at once.
const linger = 5 * time.Second

// spares are the SMTP connections that wait for another mail.
type spares struct {
	closing <-chan struct{}
	running *sync.WaitGroup

	mu      sync.Mutex
	waiting []spare
}

type spare struct {
	*submission
	taken chan struct{}
}

// keep has the connection ready before it returns, since the next mail may follow at once.
func (p *spares) keep(s *submission) {
	s.line.rest()
	kept := spare{s, make(chan struct{})}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = append(p.waiting, kept)
	p.running.Go(func() {
		select {
		case <-kept.taken:
		case <-p.closing:
			s.line.Close()
		case <-time.After(linger):
			if p.withdraw(kept) {
				s.quit()
			}
		}
	})
}

// withdraw reports false if a mail has taken the connection meanwhile.
func (p *spares) withdraw(kept spare) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	at := slices.Index(p.waiting, kept)
	if at >= 0 {
		p.waiting = slices.Delete(p.waiting, at, at+1)
	}
	return at >= 0
}

// take returns the latest to be used, so that those not needed lapse, or nil.
func (p *spares) take() *submission {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.waiting) - 1
	if last < 0 {
		return nil
	}
	kept := p.waiting[last]
	p.waiting = p.waiting[:last]
	close(kept.taken)
	kept.line.resume()
	return kept.submission
}

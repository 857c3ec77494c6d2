package mail

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

// An account is what both directions share.
type account struct {
	settings
	roots  *x509.CertPool
	host   *sdk.Host
	health *health
}

// A line is a TCP connection that closes itself when no byte has moved for a
// while. Deadlines would not do: both protocol libraries overwrite them, and a
// slow link that is still moving deserves its time.
type line struct {
	net.Conn
	server   server
	tls      *tls.Config
	timeout  time.Duration
	watchdog *time.Timer
	resting  atomic.Bool
	silent   atomic.Bool
	// answer counts the bytes that have come since we last wrote.
	answer atomic.Int64
}

// longestAnswer is by protocol, since neither library bounds what it keeps. IMAP's
// allows for a server that sends the whole of a mail when asked for a part.
var longestAnswer = map[string]int64{"smtp": 1 << 20, "imap": 64 << 20}

var errOverlong = errors.New("the answer is too long")

func (l *line) isOverrun() bool { return l.answer.Load() > longestAnswer[l.server.protocol] }

func (a *account) dial(ctx context.Context, to server) (*line, error) {
	dialer := net.Dialer{Timeout: a.Timeout}
	conn, err := dialer.DialContext(ctx, "tcp", to.address())
	if err != nil {
		return nil, fmt.Errorf("cannot reach the %s; check %s and the network: %w", to, to.protocol, err)
	}
	l := &line{Conn: conn, server: to, timeout: a.Timeout, tls: &tls.Config{ServerName: to.host, RootCAs: a.roots}}
	l.watchdog = time.AfterFunc(l.timeout, func() {
		if !l.resting.Load() {
			l.silent.Store(true)
			conn.Close()
		}
	})
	return l, nil
}

func (l *line) Read(p []byte) (int, error) {
	if l.isOverrun() {
		return 0, errOverlong
	}
	n, err := l.Conn.Read(p)
	l.answer.Add(int64(n))
	l.watchdog.Reset(l.timeout)
	return n, err
}

func (l *line) Write(p []byte) (int, error) {
	if l.isOverrun() {
		return 0, errOverlong
	}
	l.answer.Store(0)
	l.watchdog.Reset(l.timeout)
	return l.Conn.Write(p)
}

func (l *line) Close() error {
	l.watchdog.Stop()
	return l.Conn.Close()
}

// rest excuses silence until resume is called.
func (l *line) rest() { l.resting.Store(true) }

func (l *line) resume() {
	l.watchdog.Reset(l.timeout)
	l.resting.Store(false)
}

// closeWith interrupts whatever is using the line when ctx ends, until stop is called.
func (l *line) closeWith(ctx context.Context) (stop func() bool) {
	return context.AfterFunc(ctx, func() { l.Close() })
}

// fault words a failure to do something, giving cure unless the line itself is to blame.
func (l *line) fault(doing, cure string, err error) error {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("the %s has a certificate that cannot be trusted; check its name, ca_file and the clock: %w", l.server, err)
	}
	if l.isOverrun() {
		return fmt.Errorf("the %s gave an answer of over %d MiB while %s; %s", l.server, longestAnswer[l.server.protocol]>>20, doing, cure)
	}
	if l.silent.Load() {
		return fmt.Errorf("the %s was silent for %s while %s; check the network, and that the port suits the scheme", l.server, l.timeout, doing)
	}
	return fmt.Errorf("the %s failed while %s; %s: %w", l.server, doing, cure, err)
}

const (
	checkScheme = "check that the port suits the scheme, and that it offers TLS"
	checkLogin  = "check username and password"
	checkServer = "check the server and the network"
)

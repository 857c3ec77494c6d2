package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/hayagane/hayagane/plugins/mail/internal/letter"
	"github.com/hayagane/hayagane/sdk"
)

// A submission is a connection to the SMTP server, logged in.
type submission struct {
	line   *line
	client *smtp.Client
}

func (a *account) dialSMTP(ctx context.Context) (*submission, error) {
	l, err := a.dial(ctx, a.SMTP)
	if err != nil {
		return nil, err
	}
	defer l.closeWith(ctx)()
	s := &submission{line: l}
	if err = s.greet(letter.Domain(a.From.Address)); err != nil {
		err = l.fault("greeting", checkScheme, err)
	} else if err = s.logIn(a); err != nil {
		err = l.fault("logging in", checkLogin, err)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return s, nil
}

func (s *submission) greet(name string) (err error) {
	switch s.line.server.security {
	case implicitTLS:
		s.client = smtp.NewClient(tls.Client(s.line, s.line.tls))
	case startTLS:
		if s.client, err = smtp.NewClientStartTLS(s.line, s.line.tls); err != nil {
			return err
		}
	case cleartext:
		s.client = smtp.NewClient(s.line)
	}
	return s.client.Hello(name)
}

func (s *submission) logIn(a *account) error {
	if a.Password == "" {
		return nil
	}
	if mechanism := a.mechanism(s.client.SupportsAuth); mechanism != nil {
		return s.client.Auth(mechanism)
	}
	return errors.New("it offers neither AUTH PLAIN nor AUTH LOGIN")
}

// begin names the sender. It closes the connection if that fails.
func (s *submission) begin(ctx context.Context, from string) error {
	defer s.line.closeWith(ctx)()
	if err := s.client.Mail(from, nil); err != nil {
		s.line.Close()
		return s.line.fault("taking the sender", "check that this account may send as "+from, err)
	}
	return nil
}

func (s *submission) takes(size int) bool {
	limit, _ := s.client.MaxMessageSize()
	return limit == 0 || size <= limit
}

// finish hands over the mail. Its errors have a class.
func (s *submission) finish(ctx context.Context, to string, raw []byte) error {
	defer s.line.closeWith(ctx)()
	if err := s.client.Rcpt(to, nil); err != nil {
		return s.classify(ctx, "the address "+to, err, false)
	}
	data, err := s.client.Data()
	if err == nil {
		_, err = data.Write(raw)
	}
	if err != nil {
		return s.classify(ctx, "the mail", err, false)
	}
	if err := data.Close(); err != nil { // This writes the final dot.
		return s.classify(ctx, "the mail", err, true)
	}
	return nil
}

func (s *submission) classify(ctx context.Context, what string, err error, mayHaveLeft bool) error {
	if refusal, ok := errors.AsType[*smtp.SMTPError](err); ok && refusal.Code >= 400 {
		if refusal.Code < 500 || mayMend(refusal) {
			return sdk.Retryable("the %s will not take %s for now; if that lasts, ask the provider: %w", s.line.server, what, err)
		}
		return sdk.Permanent("the %s refused %s; check it, or ask the provider: %w", s.line.server, what, err)
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	} else {
		err = s.line.fault("taking "+what, checkServer, err)
	}
	if mayHaveLeft {
		return sdk.Uncertain("the mail may have left: %w", err)
	}
	return sdk.Retryable("the mail was not sent: %w", err)
}

// mayMend picks out the 5xx replies that are about our login (RFC 4954, section 6) or our
// sending quota, which some servers hold back until RCPT or DATA, or about a full mailbox.
func mayMend(refusal *smtp.SMTPError) bool {
	return refusal.Code/10 == 53 || refusal.EnhancedCode == smtp.EnhancedCode{5, 4, 5} || refusal.EnhancedCode == smtp.EnhancedCode{5, 2, 2}
}

// quit is a courtesy, so it does not wait long.
func (s *submission) quit() {
	s.client.CommandTimeout = 500 * time.Millisecond
	_ = s.client.Quit()
	s.line.Close()
}

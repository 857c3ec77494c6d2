// Package smpp sends and receives SMS through a carrier's SMSC, by SMPP 3.4.
//
// No message or receipt is acknowledged before the gateway has it on disk, and no
// connection has more than its window of messages unanswered. A connection that is
// lost is bound again for as long as the channel is open. Retries, rates and matching
// receipts to messages belong to the gateway.
package smpp

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"

	"github.com/hayagane/hayagane/internal/pemfile"
	"github.com/hayagane/hayagane/plugins/internal/trust"
	"github.com/hayagane/hayagane/sdk"
)

// Plugin returns the smpp plugin.
func Plugin() sdk.Plugin {
	return sdk.Define("smpp", func(ctx context.Context, host *sdk.Host, s settings) (sdk.Channel, error) {
		return open(ctx, host, s, s.dial), nil
	})
}

// dial reads the certificates each time, so that renewed ones need no restart.
func (s *settings) dial(ctx context.Context, address string) (net.Conn, error) {
	if !s.TLS {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	roots, err := trust.Roots(s.CAFile)
	if err != nil {
		return nil, err
	}
	dialer := tls.Dialer{Config: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}
	if s.CertFile != "" {
		ours, err := pemfile.KeyPair(s.CertFile, s.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot use cert_file and key_file: %w", err)
		}
		dialer.Config.Certificates = []tls.Certificate{ours}
	}
	return dialer.DialContext(ctx, "tcp", address)
}

// Package trust reads the ca_file setting of plugins that speak TLS.
package trust

import (
	"crypto/x509"
	"fmt"

	"github.com/hayagane/hayagane/internal/pemfile"
)

// Roots returns the certificates in a PEM file. With no file it returns nil, which
// stands for the system's own.
func Roots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	certificates, err := pemfile.Read(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read ca_file: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("ca_file %s holds no certificate; give it in PEM form", file)
	}
	return pool, nil
}

// Package pemfile reads certificates and keys as people save and join them.
//
// encoding/pem passes over a block whose first line is not exactly right, so a
// byte-order mark would drop a bundle's first certificate without a word.
package pemfile

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/hayagane/hayagane/internal/textfile"
)

// maxSize is several times a system's whole bundle.
const maxSize = 4 << 20

var (
	lineBreak = regexp.MustCompile(`[\s\x{feff}]*[\r\n][\s\x{feff}]*`)
	boundary  = regexp.MustCompile(`-----(BEGIN|END) [A-Z0-9 ]+-----`)
)

// Read returns a file as plain PEM. It may be in UTF-16, indented, or joined
// from several, or be the DER that Windows exports a certificate in.
func Read(name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if len(content) > maxSize {
		return nil, fmt.Errorf("%s is larger than the limit of 4 MiB; check the path", name)
	}
	return tidy(content), err
}

func tidy(content []byte) []byte {
	if _, err := x509.ParseCertificate(content); err == nil {
		return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: content})
	}
	if text, _, err := textfile.Unicode(content); err == nil { // Otherwise only its remarks are in a code page.
		content = text
	}
	return lineBreak.ReplaceAll(boundary.ReplaceAll(content, []byte("\n$0\n")), []byte("\n"))
}

// KeyPair is [tls.LoadX509KeyPair] for files that [Read] takes.
func KeyPair(certFile, keyFile string) (tls.Certificate, error) {
	certificates, err := Read(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := Read(keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificates, key)
}

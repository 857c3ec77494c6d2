package doctor

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"os"
	"time"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/internal/pemfile"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	certificateCheck = "certificate"
	// notice is shortened for a short-lived certificate, which is renewed later than that.
	notice = 30 * 24 * time.Hour
)

// examineChannelCertificates goes by the keys that the built-in plugins share.
func examineChannelCertificates(now time.Time, spec host.Spec) (findings []checkup.Finding) {
	var files struct {
		CA   string `json:"ca_file"`
		Cert string `json:"cert_file"`
		Key  string `json:"key_file"`
	}
	_ = json.Unmarshal(spec.Config, &files) // The plugin has judged its settings.
	if files.CA != "" {
		findings = append(findings, examineRoots(now, resolve(spec.Dir, files.CA)))
	}
	if files.Cert != "" {
		findings = append(findings, examinePair(now, resolve(spec.Dir, files.Cert), resolve(spec.Dir, files.Key)))
	}
	return findings
}

// examinePair goes by the link of the chain that ends first.
func examinePair(now time.Time, certFile, keyFile string) checkup.Finding {
	pair, err := pemfile.KeyPair(certFile, keyFile)
	if err != nil {
		return checkup.Fail.Of(certificateCheck, "%s cannot be used (%v); give a certificate and its own key, in PEM, that this user can read", certFile, err)
	}
	first := pair.Leaf
	for _, der := range pair.Certificate[1:] {
		if link, err := x509.ParseCertificate(der); err == nil && link.NotAfter.Before(first.NotAfter) {
			first = link
		}
	}
	finding := judgeDates(now, certFile, first)
	if info, err := os.Stat(keyFile); finding.Verdict == checkup.OK && err == nil && info.Mode()&0o004 != 0 {
		return checkup.Warn.Of(certificateCheck, "any user may read %s; run `chmod o-r` on it", keyFile)
	}
	return finding
}

// examineRoots goes by the one that lasts longest, since a bundle may keep old ones.
func examineRoots(now time.Time, file string) checkup.Finding {
	content, err := pemfile.Read(file)
	if err != nil {
		return checkup.Fail.Of(certificateCheck, "%v; check ca_file", err)
	}
	var last *x509.Certificate
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		if root, err := x509.ParseCertificate(block.Bytes); err == nil && (last == nil || root.NotAfter.After(last.NotAfter)) {
			last = root
		}
	}
	if last == nil {
		return checkup.Fail.Of(certificateCheck, "%s holds no certificate; give it in PEM form", file)
	}
	return judgeDates(now, file, last)
}

func judgeDates(now time.Time, file string, c *x509.Certificate) checkup.Finding {
	switch end := c.NotAfter.UTC().Format(time.RFC3339); {
	case now.Before(c.NotBefore):
		return checkup.Fail.Of(certificateCheck, "%s is not valid until %s; check this machine's clock", file, c.NotBefore.UTC().Format(time.RFC3339))
	case now.After(c.NotAfter):
		return checkup.Fail.Of(certificateCheck, "%s expired at %s; renew it", file, end)
	case c.NotAfter.Sub(now) < min(notice, c.NotAfter.Sub(c.NotBefore)/4):
		return checkup.Warn.Of(certificateCheck, "%s expires at %s; renew it", file, end)
	default:
		return checkup.OK.Of(certificateCheck, "%s is valid until %s", file, end)
	}
}

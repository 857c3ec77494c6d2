package pemfile

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestAChainReadsTheSameHoweverItWasSaved(t *testing.T) {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	save := func(content string) string {
		name := filepath.Join(t.TempDir(), "file.pem")
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
	secret, _ := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	key := save("\ufeff" + string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})))
	der := donor.Certificate().Raw
	one := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(one+one, "\n", "\r\n"))
	for form, content := range map[string]string{
		"marked":           "\ufeff" + one + "\ufeff" + one,
		"UTF-16":           wide,
		"no last line end": strings.Repeat(strings.TrimSpace(one), 2),
		"indented":         strings.ReplaceAll("\n"+one+one, "\n", " \n    "),
		"CR":               strings.ReplaceAll(one+one, "\n", "\r"),
		"Latin-1 remark":   "Autorit\xe9\n" + one + one,
	} {
		if pair, err := KeyPair(save(content), key); err != nil || len(pair.Certificate) != 2 || !bytes.Equal(pair.Certificate[1], der) {
			t.Errorf("%s: got %d certificates: %v", form, len(pair.Certificate), err)
		}
	}
	if _, err := KeyPair(save(string(der)), key); err != nil {
		t.Errorf("DER: %v", err)
	}
	if _, err := Read("/dev/zero"); err == nil || !strings.Contains(err.Error(), "4 MiB") {
		t.Errorf("an endless file: %v", err)
	}
}

func FuzzTidyKeepsABlock(f *testing.F) {
	f.Add([]byte("key"))
	f.Fuzz(func(t *testing.T, content []byte) {
		tidy(content)
		if block, _ := pem.Decode(tidy(pem.EncodeToMemory(&pem.Block{Type: "KEY", Bytes: content}))); block == nil || !bytes.Equal(block.Bytes, content) {
			t.Errorf("%q became %v", content, block)
		}
	})
}

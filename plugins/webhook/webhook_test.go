package webhook

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/webhook/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestMain(m *testing.M) { sdktest.Main(m, Plugin()) }

func receiver(t *testing.T) *sim.Receiver {
	r := sim.Start()
	t.Cleanup(r.Close)
	return r
}

func TestConformance(t *testing.T) {
	sdktest.Conform(t, Plugin(), func(t *testing.T) sdktest.FarEnd {
		r := receiver(t)
		return sdktest.FarEnd{
			Config:  "url: " + r.URL,
			Address: "ops",
			Received: func() (texts []string) {
				for _, post := range r.Posts() {
					texts = append(texts, post.Text)
				}
				return texts
			},
			Stall: func() (string, <-chan struct{}) {
				stalled := make(chan struct{})
				r.AnswerNext(func(_ http.ResponseWriter, request *http.Request) {
					close(stalled)
					<-request.Context().Done()
				})
				return "ops", stalled
			},
		}
	})
}

func TestSampleIsValid(t *testing.T) {
	sample, err := os.ReadFile("sample.yaml")
	if err == nil {
		err = sdktest.Check(t, Plugin(), string(sample))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestOpenSSLAgreesWithTheSignature(t *testing.T) {
	_, err := exec.LookPath("openssl")
	sdktest.Need(t, "openssl", err)
	r := receiver(t)
	g := sdktest.Start(t, Plugin(), fmt.Sprintf("{url: %q, secret: correct-horse}", r.URL))

	result, err := g.Send(sdk.Attempt{AlertID: "flood", DeliveryID: "flood.1", Address: "ops", Text: "津波", Priority: 9})
	if err != nil || result.Receipt != sdk.Delivered {
		t.Fatalf("got %+v, %v", result, err)
	}
	post := r.Posts()[0]
	if post.AlertID != "flood" || post.DeliveryID != "flood.1" || post.Address != "ops" || post.Priority != 9 {
		t.Errorf("posted %s", post.Body)
	}
	stamp, mac, _ := strings.Cut(strings.TrimPrefix(post.Header.Get("Hayagane-Signature"), "t="), ",v1=")
	openssl := exec.CommandContext(t.Context(), "openssl", "dgst", "-sha256", "-hmac", "correct-horse", "-r")
	openssl.Stdin = strings.NewReader(stamp + "." + string(post.Body))
	out, err := openssl.Output()
	if want, _, _ := strings.Cut(string(out), " "); err != nil || mac != want {
		t.Errorf("signature is %q, openssl says %q (%v)", mac, out, err)
	}
}

func TestAnswersGetTheirClass(t *testing.T) {
	r := receiver(t)
	g := sdktest.Start(t, Plugin(), "url: "+r.URL)
	for _, c := range []struct {
		status        int
		header, value string
		class         sdk.Class
		rest          time.Duration
	}{
		{429, "Retry-After", "120", sdk.ClassRetryable, 2 * time.Minute},
		{503, "Retry-After", "soon", sdk.ClassRetryable, 0},
		{404, "Retry-After", "5", sdk.ClassPermanent, 0},
		{307, "Location", r.URL + "/elsewhere", sdk.ClassPermanent, 0},
	} {
		r.AnswerNext(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(c.header, c.value)
			w.WriteHeader(c.status)
		})
		_, err := g.Send(sdk.Attempt{Text: "Flood"})
		if err == nil || sdk.ClassOf(err) != c.class || sdk.RestOf(err) != c.rest {
			t.Errorf("HTTP %d gave %v (%v, rest %v)", c.status, err, sdk.ClassOf(err), sdk.RestOf(err))
		}
	}
	if got := len(r.Posts()); got != 4 {
		t.Errorf("four attempts made %d requests", got)
	}
}

func TestFailureSaysWhetherTheAlertMayHaveLeft(t *testing.T) {
	r := receiver(t)
	g := sdktest.Start(t, Plugin(), "url: "+r.URL+"/hook/token-in-path")

	r.AnswerNext(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	if _, err := g.Send(sdk.Attempt{Text: "Flood"}); sdk.ClassOf(err) != sdk.ClassUncertain {
		t.Errorf("a connection cut after the request gave %v", err)
	}
	r.Close()
	_, err := g.Send(sdk.Attempt{Text: "Flood"})
	if err == nil || sdk.ClassOf(err) != sdk.ClassRetryable || strings.Contains(err.Error(), "token-in-path") {
		t.Errorf("a refused connection gave %v", err)
	}
}

// net/http lets a dial outlive its request, and by default gives it no deadline.
func TestHandshakeThatNeverEndsLeavesNoConnection(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	g := sdktest.Start(t, Plugin(), fmt.Sprintf(`{url: "https://%s", timeout: 2s}`, listener.Addr()))
	if _, err := g.Send(sdk.Attempt{Text: "Flood"}); err == nil || sdk.ClassOf(err) != sdk.ClassRetryable {
		t.Errorf("got %v", err)
	}
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(20 * time.Second))
	if _, err := io.Copy(io.Discard, conn); err != nil {
		t.Errorf("the plugin did not hang up: %v", err)
	}
}

// Over HTTP/2 it would, and a connection that a NAT has forgotten would swallow every later alert.
func TestConnectionThatGaveNoAnswerIsNotUsedAgain(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE works on Linux only")
	}
	clients := make(chan string, 2)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(io.Discard, request.Body)
		clients <- request.RemoteAddr
		<-request.Context().Done()
	}))
	server.EnableHTTP2, server.TLS = true, &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	server.StartTLS()
	t.Cleanup(server.Close)
	roots := filepath.Join(t.TempDir(), "roots.pem")
	if err := os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SSL_CERT_FILE", roots)
	g := sdktest.Start(t, Plugin(), "timeout: 1m\nurl: "+server.URL)
	unanswered := func() (client string) {
		id := g.Begin(sdk.Attempt{Text: "Flood"})
		client = <-clients
		g.Abort(id, sdk.Expired)
		_, _ = g.Finish(id)
		return client
	}
	if first, second := unanswered(), unanswered(); first == second {
		t.Errorf("both requests came from %s", first)
	}
}

func TestOversizedHeaderIsNotRead(t *testing.T) {
	r := receiver(t)
	r.AnswerNext(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Padding", strings.Repeat("x", 1<<20)) })
	if _, err := sdktest.Start(t, Plugin(), "url: "+r.URL).Send(sdk.Attempt{Text: "Flood"}); sdk.ClassOf(err) != sdk.ClassUncertain {
		t.Errorf("got %v", err)
	}
}

func FuzzRetryAfter(f *testing.F) {
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	if got := retryAfter("Thu, 01 Jan 2026 00:01:30 GMT", now); got != 90*time.Second {
		f.Errorf("a date 90 s ahead read as %v", got)
	}
	for _, seed := range []string{"0", "-1", "4294967295", "Sunday, 06-Nov-94 08:49:37 GMT"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if got := retryAfter(value, now); got < 0 {
			t.Errorf("%q read as %v", value, got)
		}
	})
}

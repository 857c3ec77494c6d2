package smpp

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	gateway "github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/plugins/internal/selfsigned"
	"github.com/hayagane/hayagane/plugins/smpp/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestMain(m *testing.M) { sdktest.Main(m, Plugin()) }

func listen(tb testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(tb, err)
	tb.Cleanup(func() { listener.Close() })
	return listener
}

func serve(tb testing.TB, listener net.Listener) *sim.SMSC {
	smsc := sim.New()
	smsc.Listen(listener)
	tb.Cleanup(smsc.Close)
	return smsc
}

func configFor(address any) string {
	return fmt.Sprintf("address: %q\nsystem_id: %s\npassword: %s\nfrom: \"100\"\nwindow: 10\n", address, sim.SystemID, sim.Password)
}

func TestConforms(t *testing.T) {
	sdktest.Conform(t, Plugin(), func(t *testing.T) sdktest.FarEnd {
		listener := listen(t)
		smsc := serve(t, listener)
		return sdktest.FarEnd{
			Config: configFor(listener.Addr()), Address: warden, BadAddress: "nobody",
			Received: func() []string { return smsc.Inbox(warden) },
			Stall: func() (string, <-chan struct{}) {
				stalled := make(chan struct{})
				smsc.Behave(sim.Behaviour{HoldResponses: true, Refuse: func(string) uint32 {
					close(stalled)
					return 0
				}})
				return warden, stalled
			},
		}
	})
}

func TestSampleIsValidAndBadSettingsAreRefusedByName(t *testing.T) {
	sample, err := os.ReadFile("sample.yaml")
	must(t, err)
	must(t, sdktest.Check(t, Plugin(), string(sample)))

	for yaml, wants := range map[string][]string{
		`{address: "smpp://u:hunter2@host", system_id: "a\0b", password: "hunter2\n", from: Town, key_file: k}`: {
			"address: is not HOST:PORT", "system_id: must be", "password: must be", "tls: must be true", "cert_file: and key_file",
		},
		`{address: "h:1", system_id: a, from: Shimoda Town Hall, window: 0, bind: both}`: {"from: ", "window: ", "bind: "},

		`{address: "h:1", system_id: a, from: Town, connections: 17, window: 501, max_length: 8001}`: {"16", "500", "8000"},
		`{address: [` + strings.Repeat(`"h:1", `, 17) + `], system_id: a, from: Town}`:               {"a list of up to 16"},
	} {
		err := sdktest.Check(t, Plugin(), yaml)
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("wanted %q in: %v", want, err)
			}
		}
	}
}

func TestOnlyWhatCanComeBackIsPromised(t *testing.T) {
	s := usualSettings("smsc:2775")
	must(t, s.From.UnmarshalText([]byte("+81 3-5555-0100")))
	equal(t, "the sender", s.source().String(), "+81355550100")
	equal(t, "replies to a number", s.Capabilities().Replies, true)
	must(t, s.From.UnmarshalText([]byte("Town Hall")))
	equal(t, "replies to a name", s.Capabilities().Replies, false)
	equal(t, "the highest receipt", s.Capabilities().Highest, sdk.Delivered)
	s.Bind = "transmitter"
	equal(t, "a transmitter's highest receipt", s.Capabilities().Highest, sdk.Sent)
}

func TestTLSChecksBothEndsBeforeThePasswordIsSent(t *testing.T) {
	certificate, key, err := selfsigned.New(time.Now())
	must(t, err)
	pair, err := tls.X509KeyPair(certificate, key)
	must(t, err)
	file := filepath.Join(t.TempDir(), "both.pem")
	must(t, os.WriteFile(file, append(certificate, key...), 0o600))
	listener := tls.NewListener(listen(t), &tls.Config{Certificates: []tls.Certificate{pair}, ClientAuth: tls.RequireAnyClientCert})
	smsc := serve(t, listener)

	config := configFor(listener.Addr()) + fmt.Sprintf("tls: true\ncert_file: %q\nkey_file: %[1]q\n", file)
	if health := sdktest.Start(t, Plugin(), config).AwaitHealth(sdk.Down); !strings.Contains(health.Detail, "certificate") {
		t.Errorf("got %+v", health)
	}
	equal(t, "the binds to an unknown SMSC", smsc.Counts().Binds, 0)
	_, err = sdktest.Start(t, Plugin(), config+fmt.Sprintf("ca_file: %q", file)).Send(sdk.Attempt{Address: warden, Text: "Flood"})
	must(t, err)
	equalTexts(t, "the phone's inbox", smsc.Inbox(warden), "Flood")
}

func TestBusyChannelSurvivesCutsAndKeepsItsWindow(t *testing.T) {
	story(t, func(r *rig) {
		r.settings.Connections, r.settings.Window = 3, 4
		r.start()
		var sending sync.WaitGroup
		for phone := range 20 {
			sending.Go(func() {
				to := fmt.Sprintf("+8190555501%02d", phone)
				for n := 0; n < 50; {
					if phone == 0 && n%10 == 9 {
						r.smsc.Drop()
						time.Sleep(longestPause)
					}
					if _, err := r.channel.Send(r.Context(), sdk.Attempt{Address: to, Text: fmt.Sprint(n)}); err != nil {
						time.Sleep(time.Second)
					} else if inbox := r.smsc.Inbox(to); inbox[len(inbox)-1] == fmt.Sprint(n) {
						n++
					} else {
						r.Errorf("%d was called sent, but %s has %q", n, to, inbox)
						return
					}
				}
			})
		}
		sending.Wait()
		if widest := r.counts().MostUnanswered; widest > 4 {
			r.Errorf("%d were unanswered", widest)
		}
		equal(r, "the free places", len(r.channel.free), 12)
	})
}

// discarding is a gateway that stores at no cost.
type discarding struct{ quiet }

func (discarding) Report(context.Context, sdk.Report) error { return nil }

// BenchmarkSend includes the work of the SMSC, which shares the process.
func BenchmarkSend(b *testing.B) {
	for _, receipts := range []bool{false, true} {
		b.Run(fmt.Sprint("receipts=", receipts), func(b *testing.B) {
			listener := listen(b)
			smsc, s := serve(b, listener), usualSettings(listener.Addr().String())
			smsc.Behave(sim.Behaviour{NoReceipts: !receipts})
			c := open(b.Context(), discarding{quiet{&memory{}}}, s, s.dial)
			defer c.Close()
			attempt := sdk.Attempt{Address: warden, Text: "Flood warning: move to high ground now", Expires: time.Now().Add(time.Hour)}
			var taken atomic.Int64
			var sending sync.WaitGroup
			b.ReportAllocs()
			b.ResetTimer()
			for range s.Window {
				sending.Go(func() {
					for taken.Add(1) <= int64(b.N) {
						if _, err := c.Send(b.Context(), attempt); err != nil {
							b.Error(err)
							return
						}
					}
				})
			}
			sending.Wait()
			must(b, gateway.Await(b.Context(), "the receipts", func() bool { return !receipts || smsc.Counts().Acknowledged == b.N }))
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
		})
	}
}

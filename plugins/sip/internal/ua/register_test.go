package ua

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
)

func TestRegistrationLearnsTheMinimumAndFindsItsOwnGrant(t *testing.T) {
	s := startServer(t)
	registration, granted := startAgent(t).Registration(s.peer(), time.Minute), make(chan time.Duration)
	go func() {
		for range 2 {
			d, _ := registration.Refresh(t.Context())
			granted <- d
		}
	}()
	s.reply(s.expect(sip.REGISTER), 423, "Min-Expires", "600")
	first := s.expect(sip.REGISTER)
	s.reply(first, 200, "Contact", "<sip:town@192.0.2.1>;expires=5, "+first.Contact().Value()+";expires=300", "Expires", "600")
	if got := <-granted; got != 300*time.Second || first.GetHeader("Expires").Value() != "600" {
		t.Errorf("granted %v after:\n%s", got, first)
	}
	second := s.expect(sip.REGISTER)
	s.reply(second, 200, "Expires", "40")
	if got := <-granted; got != 40*time.Second || *second.CallID() != *first.CallID() || second.CSeq().SeqNo <= first.CSeq().SeqNo {
		t.Errorf("granted %v after:\n%s", got, second)
	}
}

// A zone has SRV records, all for 127.0.0.1, or is out of reach if it has none.
type zone struct{ ports []int }

func (z *zone) LookupSRV(_ context.Context, service, proto, name string) (_ string, records []*net.SRV, _ error) {
	for _, port := range z.ports {
		records = append(records, &net.SRV{Target: service + proto + name, Port: uint16(port)})
	}
	return "", records, nil
}

func (z *zone) LookupNetIP(_ context.Context, _, host string) ([]netip.Addr, error) {
	if host != "sipudpcarrier.test" {
		return nil, errors.New("no such host")
	}
	return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
}

func TestOnlyTheFirstServersOfALongListAreUsed(t *testing.T) {
	a := startAgent(t, func(o *Options) { o.Resolver = &zone{[]int{1, 2, 3, 4, 5, 6, 7, 8, 9}} })
	hops, err := a.Locate(t.Context(), Peer{Server: URI{Host: "carrier.test", Transport: UDP}, Trunk: true})
	if err != nil || len(hops) != maxHops || hops[maxHops-1].Address.Port() != 8 {
		t.Errorf("got %v, %v", hops, err)
	}
}

func TestEverySRVTargetIsTriedAndRememberedThroughADNSOutage(t *testing.T) {
	full, spare := startServer(t), startServer(t)
	dns := &zone{[]int{full.uri.Port, spare.uri.Port}}
	a := startAgent(t, func(o *Options) { o.Resolver = dns })
	peer, done := Peer{Server: URI{Host: "carrier.test", Transport: UDP}, Trunk: true}, make(chan *Failure)
	go func() { done <- a.Probe(t.Context(), peer) }()
	full.reply(full.expect(sip.OPTIONS), 503)
	spare.reply(spare.expect(sip.OPTIONS), 405)
	if failure := <-done; failure != nil {
		t.Fatal(failure)
	}

	dns.ports = nil
	hops, err := a.Locate(t.Context(), peer)
	if err != nil || len(hops) != 2 || int(hops[0].Address.Port()) != spare.uri.Port {
		t.Errorf("got %v, %v; want the spare first", hops, err)
	}
	peer.Server.Host = "other.test"
	if _, err := a.Locate(t.Context(), peer); err == nil {
		t.Error("an unknown name was found")
	}
}

// An ailing resolver has an address for every name, but its SRV lookups go wrong.
type ailing func(context.Context) error

func (fault ailing) LookupSRV(ctx context.Context, _, _, _ string) (string, []*net.SRV, error) {
	return "", nil, fault(ctx)
}

func (ailing) LookupNetIP(context.Context, string, string) ([]netip.Addr, error) {
	return []netip.Addr{netip.MustParseAddr("127.0.0.80")}, nil
}

func TestCallIsNeitherDelayedNorMisledByAnAilingDNS(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := &Agent{Options: Options{Timeout: patience, Resolver: &zone{[]int{5062}}}, located: map[URI]location{}}
		peer := Peer{Server: URI{Host: "carrier.test", Transport: UDP}, Trunk: true}
		if _, err := a.Locate(t.Context(), peer); err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct {
			fault ailing
			want  string
		}{
			{func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }, "127.0.0.1:5062"},
			{func(context.Context) error { return &net.DNSError{IsTemporary: true} }, "127.0.0.1:5062"},
			{func(context.Context) error { return &net.DNSError{IsNotFound: true} }, "127.0.0.80:5060"},
		} {
			began := time.Now()
			a.Resolver = c.fault
			if hops, err := a.Locate(t.Context(), peer); err != nil || hops[0].Address.String() != c.want || time.Since(began) > time.Second {
				t.Errorf("got %v, %v after %v; want %s", hops, err, time.Since(began), c.want)
			}
		}
	})
}

func TestLoginIsTriedWithoutBindingAnAddress(t *testing.T) {
	s, a, done := startServer(t), startAgent(t), make(chan *Failure)
	go func() { done <- a.TryLogin(t.Context(), s.peer()) }()
	s.reply(s.expect(sip.REGISTER), 401, "WWW-Authenticate", `Digest realm="r", nonce="n"`)
	login := s.expect(sip.REGISTER)
	s.reply(login, 403)
	if failure := <-done; failure == nil || failure.Status != 403 || login.Contact() != nil || login.GetHeader("Authorization") == nil {
		t.Errorf("got %v after:\n%s", failure, login)
	}
}

func TestOutboundProxyTakesTheRequest(t *testing.T) {
	proxy := startServer(t)
	a := startAgent(t)
	go func() {
		_ = a.Probe(t.Context(), Peer{Server: URI{Host: "carrier.test", Transport: UDP}, Proxy: proxy.uri})
	}()
	if request := proxy.expect(sip.OPTIONS); request.Recipient.Host != "carrier.test" || request.Route().Value() != "<"+proxy.uri.String()+";lr>" {
		t.Errorf("got:\n%s", request)
	}
}

func TestURIs(t *testing.T) {
	for text, want := range map[string]string{
		"SIP:Bob@Example.org":             "sip:Bob@example.org",
		"sips:h;transport=tcp":            "sips:h",
		"sip:+81@[::1]:5;user=phone":      "sip:+81@[::1]:5;user=phone",
		"sip:h;transport=TLS":             "sip:h;transport=tls",
		"sips:h;transport=udp":            "",
		"sip:bob:password@h":              "",
		"sip:h?Route=x":                   "",
		"sip:h;maddr=x":                   "",
		"sip:h:70000":                     "",
		"sip:bob@h\n":                     "",
		"sip:%2B1900@h":                   "",
		"sip:" + strings.Repeat("h", 300): "",
	} {
		var u URI
		if err := u.UnmarshalText([]byte(text)); (err == nil) != (want != "") || err == nil && u.String() != want {
			t.Errorf("%q gives %s, %v", text, u, err)
		}
	}
}

func FuzzURI(f *testing.F) {
	f.Add("sips:+81@[::1]:5061;transport=tcp;user=phone")
	f.Fuzz(func(t *testing.T, text string) {
		var u, again URI
		if u.UnmarshalText([]byte(text)) != nil {
			return
		}
		if again.UnmarshalText([]byte(u.String())) != nil || again.String() != u.String() || strings.ContainsAny(u.String(), "\r\n <>\",?") {
			t.Errorf("%q is written as %q", text, u)
		}
	})
}

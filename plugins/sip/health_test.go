package sip

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

var (
	silence  = &ua.Failure{Err: ua.ErrSilent, Left: true}
	badLogin = &ua.Failure{Status: 401, Left: true}
)

func TestChecksNeverStopAndRecoveryIsSeenSoon(t *testing.T) {
	for failure, slowest := range map[*ua.Failure]time.Duration{silence: 10 * time.Second, badLogin: 2 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			const outage = 48 * time.Hour
			ctx, stop := context.WithCancel(t.Context())
			start, checks := time.Now(), 0
			watch(ctx, func(context.Context) (time.Duration, *ua.Failure) {
				if checks++; time.Since(start) < outage {
					return 0, failure
				}
				return time.Minute, nil
			}, func(failure *ua.Failure) {
				if failure == nil {
					stop()
				}
			})
			if late := time.Since(start) - outage; late > slowest || checks > int(outage/slowest)+10 {
				t.Errorf("%v: recovery was seen %v late, after %d checks", failure, late, checks)
			}
		})
	}
}

func TestDownOnlyWhenNoCallCouldWorkAndRecoveryWillBeSeen(t *testing.T) {
	for name, c := range map[string]struct {
		direct string
		checks [2][]*ua.Failure
		want   sdk.Status
	}{
		"both gone":           {"false", [2][]*ua.Failure{{nil, silence}, {nil, silence}}, sdk.Down},
		"one gone":            {"false", [2][]*ua.Failure{{nil, silence}, {nil}}, sdk.Degraded},
		"one ignores probes":  {"false", [2][]*ua.Failure{{nil, silence}, {silence}}, sdk.Degraded},
		"one refuses a login": {"false", [2][]*ua.Failure{{nil, silence}, {nil, badLogin}}, sdk.Degraded},
		"direct calls remain": {"true", [2][]*ua.Failure{{nil, silence}, {nil, silence}}, sdk.Degraded},
		"both back":           {"false", [2][]*ua.Failure{{silence, nil}, {badLogin, nil}}, sdk.Up},
	} {
		var got sdk.Health
		h := newHealth(mustRead(t, twoCarriers+"direct: "+c.direct), func(health sdk.Health) { got = health })
		for trunk, checks := range c.checks {
			for _, failure := range checks {
				h.setTrunk(trunk, failure)
			}
		}
		if got.Status != c.want {
			t.Errorf("%s: got %+v, want %v", name, got, c.want)
		}
	}
}

func TestFailingTrunksAreTriedLastUntilTheyRecover(t *testing.T) {
	h := newHealth(mustRead(t, twoCarriers), func(sdk.Health) {})
	var firsts []int
	for _, happen := range []func(){
		func() { h.noteCall(0, &ua.Failure{Status: 503, Left: true}) },
		func() { h.noteCall(0, silence) },
		func() { h.setTrunk(1, silence) },
		func() { h.setTrunk(0, nil) },
	} {
		happen()
		firsts = append(firsts, h.bestFirst([]route{{trunk: 0}, {trunk: 1}})[0].trunk)
	}
	if want := []int{0, 1, 1, 0}; !slices.Equal(firsts, want) {
		t.Errorf("got %v, want %v", firsts, want)
	}
}

func TestSpeechFaultStaysUntilThatLanguageWorks(t *testing.T) {
	var got sdk.Health
	h := newHealth(mustRead(t, "{}"), func(health sdk.Health) { got = health })
	h.setSpeech("ja-jp", errors.New("no voice"))
	if h.setSpeech("en", nil); got.Status != sdk.Degraded {
		t.Errorf("got %+v", got)
	}
	if h.setSpeech("ja", nil); got.Status != sdk.Up {
		t.Errorf("got %+v", got)
	}
}

// A registrar sends calls down the connection that the registration came by.
func TestRegistrationIsRenewedWhenItsConnectionHasGone(t *testing.T) {
	t.Parallel()
	registrar, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer registrar.Close()
	deadline := time.Now().Add(time.Minute)
	must(t, registrar.SetDeadline(deadline))
	sdktest.Start(t, Plugin(), fmt.Sprintf("%strunk: sip:%s;transport=tcp\nusername: town\nregister: true\nprobe: 500ms", voiced(), registrar.Addr()))
	for range 2 {
		conn, err := registrar.Accept()
		must(t, err)
		must(t, conn.SetDeadline(deadline))
		for request, registered := make([]byte, 2048), false; !registered; {
			n, err := conn.Read(request)
			must(t, err)
			first, headers, _ := strings.Cut(string(request[:n]), "\r\n")
			registered = strings.HasPrefix(first, "REGISTER")
			fmt.Fprint(conn, "SIP/2.0 200 OK\r\n", headers)
		}
		time.AfterFunc(100*time.Millisecond, func() { conn.Close() }) // Between two checks, so that none fails.
	}
}

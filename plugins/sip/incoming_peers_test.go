package sip

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/sip/internal/media"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
	"github.com/hayagane/hayagane/plugins/sip/peertest"
	"github.com/hayagane/hayagane/plugins/sip/sim"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/dtmf"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

func buildSpandspSender(t *testing.T) string {
	t.Helper()
	probe := exec.CommandContext(t.Context(), "gcc", "-E", "-")
	probe.Stdin = strings.NewReader("#include <spandsp.h>\n")
	sdktest.Need(t, "gcc with libspandsp-dev", probe.Run())
	program := filepath.Join(t.TempDir(), "sender")
	if output, err := exec.CommandContext(t.Context(), "gcc", "-o", program, "testdata/contact-id-sender.c", "-lspandsp").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return program
}

// bareCall places a call that sends nothing unless told, and yields each packet's sound.
func bareCall(t *testing.T, uri string) (call, <-chan []int16) {
	t.Helper()
	var to ua.URI
	must(t, to.UnmarshalText([]byte(uri)))
	here, heard := netip.MustParseAddr(to.Host), make(chan []int16, 10_000)
	agent, err := ua.Start(ua.Options{Listen: netip.AddrPortFrom(here, 0), Timeout: time.Minute, Log: hclog.NewNullLogger()})
	must(t, err)
	t.Cleanup(func() { agent.Close() })
	stream, err := media.Open(media.Options{Host: here, Public: here, Ports: media.DefaultPorts, Hear: func(sound []int16) { heard <- slices.Clone(sound) }})
	must(t, err)
	peer := ua.Peer{Server: to, User: resident}
	hops, err := agent.Locate(t.Context(), peer)
	must(t, err)
	dialog, failure := agent.Dial(t.Context(), ua.Call{Peer: peer, Hop: hops[0], To: to, Session: session{stream}, RingTimeout: time.Minute})
	if failure != nil {
		t.Fatal(failure)
	}
	t.Cleanup(call{dialog, stream}.hangUp)
	return call{dialog, stream}, heard
}

func TestSpandspsContactIDSenderGetsItsKissOffs(t *testing.T) {
	t.Parallel()
	sender := exec.CommandContext(t.Context(), buildSpandspSender(t))
	var complaint strings.Builder
	sender.Stderr = &complaint
	ear, earErr := sender.StdinPipe()
	mouth, mouthErr := sender.StdoutPipe()
	must(t, errors.Join(earErr, mouthErr, sender.Start()))
	g, uri := listening(t, `incoming: {allow: 127.0.0.1, numbers: {"*": {expect: contact-id}}}`)

	panel, heard := bareCall(t, uri)
	for quiet, err := 0, error(nil); err == nil; {
		select {
		case sound := <-heard:
			if quiet += len(sound); slices.Max(sound) > 100 {
				quiet = 0
			}
			if len(heard) > 2 && quiet > audio.Samples(gap) {
				continue // Or each stall of this machine would stay in the line as delay, until no kiss-off was in time.
			}
			err = errors.Join(binary.Write(ear, binary.NativeEndian, sound), binary.Read(mouth, binary.NativeEndian, sound), panel.stream.PlayKeys(t.Context(), sound))
		case <-panel.dialog.Ended():
			err = errHungUp
		}
	}
	ear.Close()
	if err := sender.Wait(); err != nil {
		t.Fatalf("%v: %s", err, &complaint)
	}
	first := g.NextMessage()
	got := []string{first.Text, nextEvent(g, first).Text}
	if want := []string{
		"Burglary alarm (131), new: account 1234, partition 01, zone 015", "Fire alarm (110), restored: account 70B9, partition 00, zone 002",
	}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// multimon returns the keys that multimon-ng finds. It reads sound at 22,050 Hz.
func multimon(ctx context.Context, sound []int16) (string, error) {
	const step = audio.Rate / 22050.0
	var raw []byte
	for at := 0.0; int(at)+1 < len(sound); at += step {
		i := int(at)
		raw = binary.NativeEndian.AppendUint16(raw, uint16(int16(float64(sound[i])+(at-float64(i))*(float64(sound[i+1])-float64(sound[i])))))
	}
	command := exec.CommandContext(ctx, "multimon-ng", "-q", "-a", "DTMF", "-t", "raw", "-")
	command.Stdin = bytes.NewReader(raw)
	output, err := command.Output()
	return strings.NewReplacer("DTMF: ", "", "\n", "").Replace(string(output)), err
}

func TestMultimonReadsOurTonesOffTheWire(t *testing.T) {
	t.Parallel()
	const frame = "*01234567890011999#"
	_, err := exec.LookPath("multimon-ng")
	sdktest.Need(t, "multimon-ng", err)
	for _, length := range []string{"50ms", "70ms"} {
		t.Run(length, func(t *testing.T) {
			t.Parallel()
			e := exchange(t, sim.Behaviour{})
			g := gateway(t, e, "dtmf: tones", "digit_time: "+length)
			id := g.Begin(sdk.Attempt{Address: warden, Digits: frame})
			eventually(t, "the frame", func() bool { return strings.HasSuffix(dtmf.Detect(latestTo(e, warden).Heard), "#") })
			heard := len(latestTo(e, warden).Heard)
			eventually(t, "its last tone to end", func() bool { return len(latestTo(e, warden).Heard) > heard+audio.Samples(gap) })
			g.Abort(id, sdk.Cancelled)
			if got, err := multimon(t.Context(), onlyCall(t, e).Heard); err != nil || got != frame {
				t.Errorf("multimon-ng read %q, %v", got, err)
			}
		})
	}
}

func TestBaresipAsTheOperatorTalksWithTheCaller(t *testing.T) {
	t.Parallel()
	words, _, err := audio.Decode(sim.Voice(comfort))
	must(t, err)
	proxy := peertest.StartProxy(t)
	operator := proxy.StartTalker("2001", slices.Concat(words, audio.Silence(time.Second)), "audio_codecs=PCMA") // The caller has PCMU.
	g, uri := listening(t, "trunk: "+proxy.UDP, "username: gateway", "password: "+peertest.Password, `incoming: {numbers: {"*": {operators: ["2001"]}}}`)

	caller, err := sim.Dial(t.Context(), resident, uri)
	must(t, err)
	defer caller.HangUp()
	expectStates(t, g, resident, sdk.CallerWaiting, sdk.CallerConnected)
	expectConversation(t, caller, operator.Heard)
	operator.HangUp()
	expectStates(t, g, resident, sdk.CallerGone)
	<-caller.Ended()
}

func TestBaresipCallsInThroughKamailio(t *testing.T) {
	t.Parallel()
	for transport, phoneOptions := range map[string][]string{"udp": nil, "tcp": {"audio_codecs=PCMA"}, "tls": {"mediaenc=srtp-mand"}} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			proxy := peertest.StartProxy(t)
			phone := proxy.StartPhone(resident, phoneOptions...)
			trunk := map[string]string{"udp": proxy.UDP, "tcp": proxy.TCP, "tls": proxy.TLS}[transport]
			g := sdktest.Start(t, Plugin(), fmt.Sprintf("%strunk: %q\nusername: %q\npassword: %s\nca_file: %s\nregister: true\n%s",
				voiced(), trunk, centre, peertest.Password, proxy.CAFile, `incoming: {numbers: {"*": {}}}`))
			proxy.Await(1, "REGISTER "+centre+" "+transport)

			phone.Dial(centre)
			expectStates(t, g, resident, sdk.CallerWaiting, sdk.CallerUnanswered, sdk.CallerGone)
			if !slices.ContainsFunc(phone.Recording(), func(sample int16) bool { return sample > 1000 }) { // Which waits for our BYE.
				t.Error("the caller heard nothing")
			}
		})
	}
}

func TestBaresipAsTheCallerHangingUpReachesUsOverTLS(t *testing.T) {
	t.Parallel()
	proxy := peertest.StartProxy(t)
	phone := proxy.StartPhone(resident, "mediaenc=srtp-mand")
	g := sdktest.Start(t, Plugin(), fmt.Sprintf("%strunk: %q\nusername: %q\npassword: %s\nca_file: %s\nregister: true\n%s",
		voiced(), proxy.TLS, centre, peertest.Password, proxy.CAFile, `incoming: {numbers: {"*": {operators: ["2999"]}}}`))
	proxy.Await(1, "REGISTER "+centre+" tls")
	phone.Dial(centre)
	phone.Listen(gap)
	phone.HangUp()
	if m := expectStates(t, g, resident, sdk.CallerWaiting, sdk.CallerGone); m.Text != "" {
		t.Errorf("the BYE did not come, and the report says %q", m.Text)
	}
}

package multicast_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/link"
	"github.com/hayagane/hayagane/plugins/multicast"
	"github.com/hayagane/hayagane/plugins/multicast/internal/wire"
	"github.com/hayagane/hayagane/plugins/multicast/keeper"
	"github.com/hayagane/hayagane/plugins/multicast/roster"
	"github.com/hayagane/hayagane/plugins/multicast/terminal"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

const (
	patient = "patience: 5m\n"
	brisk   = "patience: 500ms\nprobe_interval: 300ms\n"
)

// overhear calls heard with each signed message in the group.
func (s *site) overhear(heard func(wire.Message)) {
	r, err := roster.Read(s.roster)
	if err != nil {
		s.t.Fatal(err)
	}
	l, err := link.Open(link.Options{Interface: s.device, Group: r.Group})
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = l.Close() })
	go func() {
		_ = l.Run(func(bytes []byte, _ netip.AddrPort, _ bool) {
			if packet, ok := wire.Parse(r.Tag, bytes); ok && !packet.IsSealed {
				heard(packet.Message)
			}
		})
	}()
}

func TestConforms(t *testing.T) {
	t.Parallel()
	sdktest.Conform(t, multicast.Plugin(), func(t *testing.T) sdktest.FarEnd {
		s := newSite(t, "lo")
		s.terminal("absent")
		sato := s.terminal("sato").start()
		return sdktest.FarEnd{
			Config: s.gateway + patient, Address: "sato", BadAddress: "nobody",
			Received: func() (texts []string) {
				for _, c := range sato.commands() {
					texts = append(texts, c.Text)
				}
				return texts
			},
			Stall: func() (string, <-chan struct{}) {
				stalled := make(chan struct{})
				begun := sync.OnceFunc(func() { close(stalled) })
				s.overhear(func(m wire.Message) {
					if _, isStart := m.(*wire.Start); isStart {
						begun()
					}
				})
				return "absent", stalled
			},
		}
	})
}

func TestImageReachesAPairAndOneConfirmationSettlesBoth(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	wired, radio := s.terminal("sato.wired"), s.terminal("sato.radio")
	wired.start()
	radio.start()
	g, a, image := s.startGateway(patient), flood("sato"), picture(1_500_000)
	a.Until, a.Image = sdk.Confirmed, g.AddMedia("image/png", image)
	result := insist(t, g, a)
	wired.expectImage(wired.await("Flood", "waiting"), image)

	radio.press("confirm", radio.await("Flood", "waiting"))
	report := awaitReport(g, result, sdk.Confirmed)
	if !strings.HasSuffix(report.Facts["sato.radio"], "confirmed") || len(report.Facts) != 2 {
		t.Errorf("the facts are %q", report.Facts)
	}
	wired.await("Flood", "confirmed")
}

func TestLargeImageThatIsDamagedInTheStoreFailsUntilItIsMended(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato := s.terminal("sato").start()
	g, a, image := s.startGateway(patient), flood("sato"), picture(1_500_000)
	a.Image = g.AddMedia("image/png", image)
	image[0]++
	if _, err := g.Send(a); err == nil || !strings.Contains(err.Error(), "is damaged") || len(sato.commands()) > 0 {
		t.Fatalf("it gave %v, and the terminal has %+v", err, sato.commands())
	}
	image[0]--
	insist(t, g, a)
	sato.expectImage(sato.await("Flood", "waiting"), image)
}

func TestRetryAfterRestartsIsTheSameCommand(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato := s.terminal("sato").start()
	g, a := s.startGateway(patient), flood("sato")
	first := insist(t, g, a)
	sato.kill()
	sato.start()
	g.Restart()
	if again := insist(t, g, a); again.References[0] != first.References[0] {
		t.Errorf("the reference was %s, and is now %s", first.References, again.References)
	}
	if all := sato.commands(); len(all) != 1 || all[0].Shown != 0 {
		t.Errorf("since its restart the terminal has %+v", all)
	}

	sato.press("decline", sato.await("Flood", "waiting"))
	if report := g.NextReport(); !report.Declined || report.Reference != first.References[0] {
		t.Errorf("the report is %+v", report)
	}
}

func TestKeeperCatchesUpATerminalWhileTheGatewayRestarts(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato := s.terminal("sato")
	s.add("keeper", roster.Keeper, brisk).start()
	g := s.startGateway(brisk)
	if health := g.AwaitHealthOf("sato", sdk.Down); !strings.HasPrefix(health.Detail, "dead") {
		t.Errorf("its health is %+v", health)
	}
	result := insist(t, g, flood("sato"))
	if result.Receipt != sdk.Sent || result.Facts["sato"] != "dead" {
		t.Fatalf("the result is %+v", result)
	}
	g.Restart()
	sato.start().press("confirm", sato.await("Flood", "waiting"))
	awaitReport(g, result, sdk.Confirmed)
}

func TestWithNoKeeperASilentPersonIsToBeTriedAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	s.terminal("sato")
	if _, err := s.startGateway(brisk).Send(flood("sato")); err == nil || sdk.ClassOf(err) != sdk.ClassRetryable || !strings.Contains(err.Error(), "did not respond") {
		t.Errorf("the error is %v", err)
	}
}

func TestWithdrawalOutlastsARestartAndReachesTheKeeper(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato, k := s.terminal("sato"), s.add("keeper", roster.Keeper, brisk)
	k.start()
	g, a := s.startGateway(brisk), flood("sato")
	a.Image = g.AddMedia("image/png", picture(5000))
	insist(t, g, a)
	k.kill()
	g.BreakStore(errors.New("the disk is full"))
	if g.Withdraw(sdk.Withdrawal{AlertID: "flood", Cause: sdk.Cancelled}) == nil {
		t.Fatal("a withdrawal that was not stored was acknowledged")
	}
	g.BreakStore(nil)
	if err := g.Withdraw(sdk.Withdrawal{AlertID: "flood", Cause: sdk.Cancelled}); err != nil {
		t.Fatal(err)
	}
	g.Restart()
	k.start()
	eventually(t, "the keeper to drop the content", func() bool {
		held, _ := filepath.Glob(filepath.Join(filepath.Dir(s.roster), "keeper-state", "*.content"))
		return len(held) == 0
	})

	sato.start()
	insist(t, g, sdk.Attempt{AlertID: "later", Address: "sato", Text: "Later", Until: sdk.Delivered})
	if sato.await("Later", "waiting"); len(sato.commands()) != 1 {
		t.Errorf("the terminal has %+v", sato.commands())
	}
}

func TestWithdrawalFromOnePersonLeavesTheOthers(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato, ito, abe := s.terminal("sato"), s.terminal("ito"), s.terminal("abe")
	g, a := s.startGateway(patient), flood("")
	for address, p := range map[string]*program{"sato": sato, "ito": ito, "abe": abe} {
		p.start()
		a.Address = address
		insist(t, g, a)
	}
	sato.kill()
	ito.kill()
	for address, cause := range map[string]sdk.Cause{"sato": sdk.Cancelled, "ito": sdk.DoneElsewhere} {
		if err := g.Withdraw(sdk.Withdrawal{AlertID: "flood", Address: address, Cause: cause}); err != nil {
			t.Fatal(err)
		}
	}
	g.Restart()
	sato.start().await("Flood", "cancelled")
	ito.start().await("Flood", "answered")
	abe.await("Flood", "waiting")
}

func TestLiveSpeechIsPresentedBeforeItEndsAndThenRecorded(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato := s.terminal("sato").start()
	g, a := s.startGateway(patient), flood("sato")
	a.Room = "room"
	g.OpenRoom(a.Room)
	id := g.Begin(a)
	eventually(t, "the speech to be presented", func() bool {
		g.Rooms().Say(a.Room, make([]int16, sdk.FrameSamples))
		all := sato.commands()
		return len(all) == 1 && all[0].Live
	})
	g.Rooms().End(a.Room)
	if result, err := g.Finish(id); err != nil || result.Receipt != sdk.Delivered {
		t.Fatalf("it ended as %+v, %v", result, err)
	}
	if c := sato.await("Flood", "waiting"); !c.HasAudio {
		t.Errorf("the terminal has no recording: %+v", c)
	}

	g.Restart()
	a.Room, a.Audio = "", g.AddMedia("audio/wav", audio.WAV(audio.Tone(time.Second, 440)))
	if insist(t, g, a); len(sato.commands()) != 1 {
		t.Errorf("after a retry with the recording, the terminal has %+v", sato.commands())
	}
}

func TestOperatorListsTerminalsAndSetsTheProbeInterval(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato, ito, k := s.terminal("sato.radio"), s.terminal("ito"), s.add("keeper", roster.Keeper, "")
	s.terminal("abe")
	sato.start()
	ito.start().press("off-duty", command{})
	k.start()
	g := s.startGateway("probe_interval: 1h\n")
	for _, bad := range []map[string]string{{"every": "soon"}, {"every": "199ms"}, {"every": "61m"}, {"evry": "1s"}} {
		if _, err := g.Command("probe-interval", bad); err == nil || !strings.Contains(err.Error(), "every") {
			t.Errorf("%v gave %v", bad, err)
		}
	}
	if _, err := g.Command("probe-interval", map[string]string{"every": "250ms"}); err != nil {
		t.Fatal(err)
	}
	g.Restart()
	if words, _ := g.Command("probe-interval", nil); !strings.Contains(words, "250ms") {
		t.Errorf("after a restart: %s", words)
	}
	want := regexp.MustCompile(`^sato.radio +sato +alive\nito +ito +inactive\nkeeper +\(keeper\) +alive\nabe +abe +dead$`)
	eventually(t, "the list to settle", func() bool {
		list, _ := g.Command("terminals", nil)
		return want.MatchString(list)
	})
	eventually(t, "health to name the cause", func() bool { return strings.Contains(g.AwaitHealthOf("ito", sdk.Degraded).Detail, "off duty") })
	eventually(t, "the keeper to follow", func() bool { return strings.Contains(k.logged(), "every=250ms") })
}

func TestRosterIsReadAgainWhenItChanges(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	g := s.startGateway(patient + "probe_interval: 300ms\n")
	sato := s.terminal("sato").start()
	g.AwaitHealthOf("sato", sdk.Up)

	whole, _ := os.ReadFile(s.roster)
	if err := os.WriteFile(s.roster, whole[:len(whole)-20], 0o600); err != nil {
		t.Fatal(err)
	}
	if health := g.AwaitHealth(sdk.Degraded); !strings.Contains(health.Detail, "last good roster") {
		t.Errorf("its health is %+v", health)
	}
	insist(t, g, flood("sato"))
	sato.await("Flood", "waiting")

	if err := errors.Join(os.WriteFile(s.roster, whole, 0o600), roster.Revoke(s.roster, "sato")); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the revocation", func() bool {
		list, _ := g.Command("terminals", nil)
		return list == ""
	})
	if _, err := g.Send(flood("sato")); sdk.ClassOf(err) != sdk.ClassPermanent {
		t.Errorf("sending to a revoked terminal gave %v", err)
	}
}

func TestZoneOfSpeakersIsPagedAndGivesOnlySent(t *testing.T) {
	t.Parallel()
	s, zone := newSite(t, "lo"), newSite(t, "lo").group
	speaker, err := net.ListenMulticastUDP("udp4", loopback(t), net.UDPAddrFromAddrPort(netip.MustParseAddrPort(zone)))
	if err != nil {
		t.Fatal(err)
	}
	defer speaker.Close()
	g, a := s.startGateway(fmt.Sprintf("speakers: {zones: {lobby: {group: %q}}}\n", zone)), flood("lobby")
	a.Audio = g.AddMedia("audio/wav", audio.WAV(audio.Tone(100*time.Millisecond, 440)))
	if result := insist(t, g, a); result.Receipt != sdk.Sent {
		t.Errorf("the result is %+v", result)
	}
	_ = speaker.SetReadDeadline(time.Now().Add(time.Minute))
	if size, err := speaker.Read(make([]byte, 1500)); size != 12+sdk.FrameSamples {
		t.Errorf("the speaker got %d bytes, %v", size, err)
	}
}

func loopback(t *testing.T) *net.Interface {
	lo, err := net.InterfaceByName("lo")
	if err != nil {
		t.Fatal(err)
	}
	return lo
}

func TestMissingInterfaceMakesTheChannelDown(t *testing.T) {
	t.Parallel()
	if health := newSite(t, "absent0").startGateway("").AwaitHealth(sdk.Down); !strings.Contains(health.Detail, "absent0") {
		t.Errorf("its health is %+v", health)
	}
}

func TestContentOverTheLimitIsRefusedUnfetched(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	s.terminal("sato")
	a := flood("sato")
	a.Audio = &sdk.Media{SHA256: "00", Size: wire.MaxContent}
	if _, err := s.startGateway("").Send(a); sdk.ClassOf(err) != sdk.ClassPermanent || !strings.Contains(err.Error(), "48 MiB") {
		t.Errorf("the error is %v", err)
	}
}

func TestSamplesAreValidAndAWrongKeyIsExplained(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sample, _ := os.ReadFile("sample.yaml")
	if err := sdktest.Check(t, multicast.Plugin(), string(sample)); err != nil {
		t.Error(err)
	}
	key := regexp.MustCompile(`key: ".*"`)
	for role, check := range map[roster.Role]func(string) error{roster.Terminal: terminal.Check, roster.Keeper: keeper.Check} {
		sample, _ := os.ReadFile(filepath.Join(string(role), "sample.yaml"))
		for line, want := range map[string]string{
			key.FindString(s.enrol(string(role), role)): "",
			key.FindString(s.gateway):                   "a sender in",
			string(key.Find(sample)):                    "no member of",
			`key: "hunter2"`:                            "sample.yaml:6: key: is not 64 hex digits",
		} {
			name := filepath.Join(filepath.Dir(s.roster), "sample.yaml")
			if err := os.WriteFile(name, key.ReplaceAll(sample, []byte(line)), 0o600); err != nil {
				t.Fatal(err)
			}
			if err := check(name); (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2")) {
				t.Errorf("a %s's check gave %v, want %q", role, err, want)
			}
		}
	}
}

func TestSecondProgramOnAStateFolderIsRefused(t *testing.T) {
	t.Parallel()
	sato := newSite(t, "lo").terminal("sato").start()
	if err := terminal.Run(t.Context(), sato.config, io.Discard); err == nil || !strings.Contains(err.Error(), "stop it first") {
		t.Errorf("it gave %v", err)
	}
}

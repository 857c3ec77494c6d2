package multicast_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/plugins/multicast/roster"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// quay and hill are in different squares of either list.
var quay, hill = geo.Point{Lat: 35.6812345, Lon: 139.7671234}, geo.Point{Lat: 35.7012345, Lon: 139.7871234}

func areas(more string) string {
	return `probe_interval: 500ms
areas:
  origin: "35.68,139.76"
  lists: {blocks: {grid: 100m}, mesh: {mesh: 1km}}
  default: blocks
  rules: [{list: mesh, pressure: {at_most: 990}}]
  ` + more + "\n"
}

func callTo(p geo.Point, text string) sdk.Attempt {
	return sdk.Attempt{
		AlertID: text, DeliveryID: text + ".1", Address: "the label", Text: text, Until: sdk.Delivered, Expires: time.Now().Add(time.Hour),
		Area: geo.Area{Circles: []geo.Circle{{Centre: p}}}.GeoJSON(),
	}
}

func (s *site) standing(name string, at geo.Point, more string) *program {
	return s.add(name, roster.Terminal, fmt.Sprintf("position: {place: \"%v,%v\"}\n%s\n", at.Lat, at.Lon, more))
}

func (s *site) save(name string, content []byte) string {
	s.t.Helper()
	name = filepath.Join(filepath.Dir(s.roster), name)
	if err := os.WriteFile(name, content, 0o600); err != nil {
		s.t.Fatal(err)
	}
	return name
}

type pageState struct {
	Area string
	Talk struct {
		Joined, Pressed bool
		Speaker         string
	}
}

func (p *program) state() (state pageState) {
	p.t.Helper()
	if err := json.Unmarshal(p.request(http.MethodGet, "/state"), &state); err != nil {
		p.t.Fatal(err)
	}
	return state
}

func (p *program) awaitArea(area string) {
	p.t.Helper()
	eventually(p.t, "it to be in "+area, func() bool { return p.state().Area == area })
}

func awaitResponder(g *sdktest.Gateway, address string, receipt sdk.Receipt) sdk.Responder {
	for {
		if r := g.NextResponder(); r.Address == address && r.Receipt >= receipt {
			return r
		}
	}
}

func TestCallThatNobodyAnswersFailsAndStaysOpenAcrossARestartUntilItIsWithdrawn(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	sato, ito := s.standing("sato", quay, ""), s.standing("ito", quay, "")
	g, fall := s.startGateway(areas("wait: 200ms")), callTo(quay, "Fall")
	fall.Image = g.AddMedia("image/png", picture(50_000))
	result, err := g.Send(fall)
	if sdk.ClassOf(err) != sdk.ClassPermanent || !strings.Contains(err.Error(), "nobody answered after 1 widening") {
		t.Fatalf("the call ended with %v", err)
	}

	g.Restart()
	sato.start().expectImage(sato.await("Fall", "waiting"), picture(50_000))
	if r := awaitResponder(g, "sato", sdk.Delivered); r.DeliveryID != fall.DeliveryID {
		t.Errorf("the latecomer answered %q", r.DeliveryID)
	}
	awaitReport(g, result, sdk.Delivered)

	if err := g.Withdraw(sdk.Withdrawal{AlertID: "Fall", Address: fall.Address, Cause: sdk.Cancelled}); err != nil {
		t.Fatal(err)
	}
	g.Restart()
	sato.press("confirm", sato.await("Fall", "waiting"))
	awaitResponder(g, "sato", sdk.Confirmed)
	ito.start()
	fire := callTo(quay, "Fire")
	fire.Parameters = map[string]string{sdk.CallList: "a slip of the pen"}
	g.Begin(fire)
	if ito.await("Fire", "waiting"); len(ito.commands()) != 1 {
		t.Errorf("after the withdrawal a newcomer has %+v", ito.commands())
	}
}

func TestSpeechCrossesBothWaysAndTheGatewayEndsATurn(t *testing.T) {
	t.Parallel()
	const fromDesk, fromField = 8, 16 // µ-law keeps these levels as they are.
	pcm := func(level int16, frames int) []byte {
		sound, _ := binary.Append(nil, binary.LittleEndian, slices.Repeat([]int16{level}, frames*sdk.FrameSamples))
		return sound
	}
	s := newSite(t, "lo")
	s.save("voice.raw", pcm(fromField, 3000))
	played := s.save("played.raw", nil)
	sato := s.standing("sato", quay, "microphone: [cat, voice.raw]\nplay_device: played.raw\nspeech: {command: []}").start()
	g, fall := s.startGateway(areas("")), callTo(quay, "Fall")
	fall.Group = "fall"
	var spoken atomic.Bool
	seat := g.Rooms().Join("fall", func(talk sdk.Talk) {
		if talk.Speaker == "sato" && len(talk.Frame) > 0 && talk.Frame[0] == fromField {
			spoken.Store(true)
		}
	})
	defer seat.Leave()
	g.Begin(fall)
	eventually(t, "it to join", func() bool { return sato.state().Talk.Joined })

	eventually(t, "its speech", func() bool {
		sato.press("talk", command{})
		return spoken.Load()
	})

	g.Rooms().Moderate(time.Millisecond, nil)
	eventually(t, "the limit to turn its microphone off", func() bool { return !sato.state().Talk.Pressed })
	g.Rooms().Moderate(time.Hour, nil)
	eventually(t, "the dispatcher's speech", func() bool {
		seat.Ask("desk", true)
		seat.Say("desk", slices.Repeat([]int16{fromDesk}, sdk.FrameSamples))
		sound, _ := os.ReadFile(played)
		return bytes.Contains(sound, pcm(fromDesk, 1)) && sato.state().Talk.Speaker == "the dispatcher"
	})
}

func arguments(words string) map[string]string {
	all := map[string]string{}
	for word := range strings.FieldsSeq(words) {
		name, value, _ := strings.Cut(word, "=")
		all[name] = value
	}
	return all
}

func expectAnswer(t *testing.T, g *sdktest.Gateway, name, words, want string) string {
	t.Helper()
	got, err := g.Command(name, arguments(words))
	if !strings.Contains(fmt.Sprint(got, err), want) {
		t.Errorf("%s %s gave %q, %v; want %q", name, words, got, err, want)
	}
	return got
}

func TestReadingsAtEitherEndChooseTheListAndOutlastARestart(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	s.save("weather.txt", []byte("pressure=1013"))
	byFile := s.standing("sato", quay, "sensors: {file: weather.txt, every: 200ms}").start()
	byCommand := s.standing("ito", quay, "sensors: {command: [cat, weather.txt], every: 200ms}").start()
	g := s.startGateway(areas(""))
	byFile.awaitArea("N2E7 of blocks")
	s.save("weather.txt", []byte("\xef\xbb\xbfPressure: 985,5 hPa\r\n"))
	byFile.awaitArea("53394611 of mesh")
	byCommand.awaitArea("53394611 of mesh")

	expectAnswer(t, g, "readings", "pressure=990 light=dark", `light: "dark" is not a number`)
	expectAnswer(t, g, "readings", "presure=990", `did you mean "pressure"`)
	expectAnswer(t, g, "lists", "", "100 m squares  in force by default")
	expectAnswer(t, g, "readings", "pressure=990", "in force is mesh")
	g.Restart()
	expectAnswer(t, g, "lists", "", "in force by rule 1")
}

func TestCoverShowsWhatACallWouldName(t *testing.T) {
	t.Parallel()
	g := newSite(t, "lo").startGateway(areas(""))
	var cover struct {
		Lists []string
		Areas []struct {
			Number string
			Rings  [][][2]float64
		}
	}
	answer := expectAnswer(t, g, "cover", "lat=35.6812345 lon=139.7671234 list=mesh neighbours=true", `"list":"mesh"`)
	if err := json.Unmarshal([]byte(answer), &cover); err != nil || len(cover.Lists) != 2 || len(cover.Areas) != 9 {
		t.Fatalf("it gave %s", answer)
	}
	if middle := cover.Areas[4]; middle.Number != "53394611" || len(middle.Rings[0]) != 5 || middle.Rings[0][0] != [2]float64{139.7625, 35.675} {
		t.Errorf("the middle is %+v", middle)
	}
	expectAnswer(t, g, "cover", "lat=51.5 lon=-0.1 list=mesh", `"areas":[]`)
	expectAnswer(t, g, "cover", "lat=139 lon=35", "do not make a position")
	expectAnswer(t, g, "cover", "lat=35", "do not make a position")
	expectAnswer(t, g, "cover", "lat=35 lon=139 list=block", `did you mean "blocks"`)
}

func TestBrokenShapesLeaveTheCoarserListAndAreNeverPushedOverGoodOnes(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	wards := s.save("wards.geojson", []byte("{"))
	g := s.startGateway(fmt.Sprintf("areas: {default: wards, lists: {mesh: {mesh: 1km}, wards: {shapes: %q, coarser: mesh}}}", wards))
	if health := g.AwaitHealth(sdk.Degraded); !strings.Contains(health.Detail, "the area list wards") {
		t.Errorf("its health is %+v", health)
	}
	expectAnswer(t, g, "cover", "lat=35.6812 lon=139.7671", `"list":"mesh"`)
	s.save("wards.geojson", []byte(`{"type":"Polygon","coordinates":[[[139,35],[140,35],[140,37],[139,35]]]}`))
	expectAnswer(t, g, "push-lists", "", "of wards: 1 shape")
	g.AwaitHealth(sdk.Up)
	s.save("wards.geojson", []byte("{"))
	expectAnswer(t, g, "push-lists", "", "nothing was pushed")
	expectAnswer(t, g, "cover", "lat=35.6812 lon=139.7671", `"list":"wards"`)
}

func TestCallInASplitAreaStillWidensBackAfterARestart(t *testing.T) {
	t.Parallel()
	s := newSite(t, "lo")
	for _, name := range []string{"a", "b", "c"} {
		s.add(name, roster.Terminal, fmt.Sprintf("position: {place: \"%v,%v\", report_area: true}\n", quay.Lat, quay.Lon)).start()
	}
	late := s.standing("late", geo.Point{Lat: quay.Lat + 0.005, Lon: quay.Lon}, "")
	g := s.startGateway(`probe_interval: 500ms
areas:
  origin: "35.68,139.76"
  lists: {day: {grid: 1km}, crowd: {grid: 50m}}
  default: day
  density: {lists: [day, crowd], split_above: 2, merge_below: 2, hold: 1s, report_every: 500ms}
  wait: 200ms
`)
	eventually(t, "a split", func() bool { return strings.Contains(expectAnswer(t, g, "lists", "", ""), "split from") })
	fall := callTo(quay, "Fall")
	fall.Parameters = map[string]string{sdk.CallEnough: "4"}
	if _, err := g.Send(fall); !strings.Contains(fmt.Sprint(err), "widening") {
		t.Fatalf("the call ended with %v", err)
	}
	g.Restart()
	late.start().await("Fall", "waiting")
}

func TestCallPastThoseOpenClosesTheOldest(t *testing.T) {
	t.Parallel()
	g := newSite(t, "lo").startGateway(areas("wait: 1m"))
	oldest := g.Begin(callTo(quay, "Fall"))
	g.Next(oldest) // It is open once it says where it is calling.
	for n := range 100 {
		g.Begin(callTo(quay, fmt.Sprint("Fall ", n)))
	}
	if _, err := g.Finish(oldest); err == nil || !strings.Contains(err.Error(), "too many calls are open") {
		t.Errorf("the oldest call ended with %v", err)
	}
	eventually(t, "the log to say why", func() bool { return strings.Contains(g.Log(), "too many area calls are open") })
}

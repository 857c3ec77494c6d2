package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/plugins/district"
	radio "github.com/hayagane/hayagane/plugins/district/sim"
	"github.com/hayagane/hayagane/plugins/district/station"
	network "github.com/hayagane/hayagane/plugins/gsm/sim"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
)

// townOffice has a district channel on loopback multicast, with more keys for it and more channels after it.
func townOffice(t *testing.T, keys, channels string) desk {
	t.Helper()
	port := testport.Take(t)
	return serve(t, fmt.Sprintf(`
policies:
  default: {paths: [radio], until: confirmed}
channels:
  radio:
    plugin: district
    config: {downlink: {interface: %s, group: "239.255.84.98:%d"}, listen: "127.0.0.1:%d", sweep: 1s, %s}
%s`, rig.Loopback(), port, port+1, keys, channels))
}

func (d desk) transmitter() *radio.Radio {
	d.t.Helper()
	transmitter, err := radio.Start()
	d.ok(err)
	d.t.Cleanup(func() { transmitter.Close() })
	return transmitter
}

// enrolNorth returns the transmitter of a station that has yet to be started.
func (d desk) enrolNorth(more string) *radio.Radio {
	d.t.Helper()
	transmitter := d.transmitter()
	d.expect(0, "is enrolled", "district", "enrol", "north", "--interface", rig.Loopback(), "--group", "coast", "--address", fmt.Sprint("127.0.0.1:", testport.Take(d.t)))
	d.save("north.yaml", d.northConfig()+"radio: "+transmitter.Config("chime: none")+"\n"+more)
	return transmitter
}

func (d desk) northConfig() string {
	d.t.Helper()
	written, err := os.ReadFile(filepath.Join(d.Dir, "north.yaml"))
	d.ok(err)
	return string(written)
}

func (d desk) startNorth() *rig.Field {
	d.t.Helper()
	field, err := d.StartField(d.t.Context(), "district", "north.yaml")
	d.ok(err)
	d.t.Cleanup(func() {
		if field.Stop(); d.t.Failed() || strings.Contains(field.Log(), "DATA RACE") {
			d.t.Errorf("the station's log:\n%s", field.Log())
		}
	})
	return field
}

// awaitAnswer repeats a request until its answer has some words. That is much cheaper than a command.
func (d desk) awaitAnswer(words, method, path, body string) {
	d.t.Helper()
	d.await(fmt.Sprint(path, body, " to give ", words), func() bool {
		time.Sleep(50 * time.Millisecond)
		var answer any
		_, err := d.Call(d.t.Context(), method, path, body, &answer)
		return err == nil && strings.Contains(fmt.Sprint(answer), words)
	})
}

func (d desk) awaitListed(words, broadcast string) {
	d.t.Helper()
	d.awaitAnswer(words, "POST", "/v1/channels/radio/commands/broadcasts", fmt.Sprintf(`{"arguments": {"number": %q}}`, broadcast))
}

func (d desk) awaitStationHeard() {
	d.t.Helper()
	d.awaitAnswer(`"has_table":true`, "POST", "/v1/channels/radio/commands/table", "{}")
}

func (d desk) awaitOnSite(what string, holds func(station.Answer) bool) {
	d.t.Helper()
	d.await(what, func() bool {
		answer, err := station.Ask(filepath.Join(d.Dir, "north.yaml"), station.Request{})
		return err == nil && holds(answer)
	})
}

func (d desk) awaitKeyings(transmitter *radio.Radio, count int) (keyings []radio.Keying) {
	d.t.Helper()
	d.await("the airing to end", func() bool {
		keyings = transmitter.Keyings()
		return len(keyings) >= count && !keyings[count-1].Off.IsZero()
	})
	return keyings
}

func TestStationAirsTheReplacementFromItsDiskWithTheCentreGone(t *testing.T) {
	t.Parallel()
	d := townOffice(t, "coding: pcm", "")
	transmitter := d.enrolNorth("")
	north := d.startNorth()
	d.awaitStationHeard()
	wrong, _ := radio.Recording(1, 300*time.Millisecond)
	right, sound := radio.Recording(2, 300*time.Millisecond)
	first := d.sendAndGo("--to", "id:north", "--audio", d.save("wrong.wav", string(wrong)), "--start", time.Now().Add(6*24*time.Hour).Format(time.RFC3339), "Market day")
	d.awaitListed(`"verified":1`, first)

	start := time.Now().Add(8 * time.Second).Truncate(time.Second)
	second := d.sendAndGo("--to", "group:coast", "--replaces", first, "--audio", d.save("right.wav", string(right)), "--start", start.Format(time.RFC3339), "Market day")
	d.awaitListed(`"cancelled":1`, first)
	d.await("its copy to be verified", func() bool { return strings.Contains(north.Log(), "broadcast verified: number=2") })
	d.Kill()
	if time.Until(start) > 2*time.Second { // On a machine so slow that it may be on air, a kill would have it aired twice.
		d.ok(north.Process.Kill())
		north.Stop()
		d.startNorth()
	}
	if keyings := d.awaitKeyings(transmitter, 1); !keyings[0].Carries(sound) || keyings[0].On.Before(start) {
		t.Errorf("it keyed at %v for %v, and aired %d samples", keyings[0].On, start, len(keyings[0].Sound))
	}
	d.awaitOnSite("it to be played", func(a station.Answer) bool { return a.Broadcasts[1].State == "played" })
	d.expect(0, "played", "field", "district", "status", "-c", "north.yaml")

	d.ok(d.Start(t.Context()))
	d.awaitAnswer("confirmed:1", "GET", "/v1/alerts/"+second, "")
	if keyings := len(transmitter.Keyings()); keyings != 1 {
		t.Errorf("it keyed %d times", keyings)
	}
}

func TestStationWithAFullDiskRaisesAFaultAndStillSpeaksAWarning(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("/dev/full is absent")
	}
	t.Parallel()
	d := townOffice(t, "speak_at: stations, speech: {command: []}", "")
	transmitter := d.enrolNorth(fmt.Sprintf("speech: {command: [%q, demo-voice]}\n", d.Program))
	d.ok(os.Mkdir(filepath.Join(d.Dir, "north-state"), 0o700))
	for _, name := range []string{"1.parts", "2.parts"} {
		d.ok(os.Symlink("/dev/full", filepath.Join(d.Dir, "north-state", name)))
	}
	d.startNorth()
	d.awaitStationHeard()

	const warning = "津波です。高台へ。"
	d.expect(0, "confirmed", "send", "--to", "radio:north", "--priority", "9", warning)
	if heard := exchange.Transcribe(d.awaitKeyings(transmitter, 1)[0].Sound); !slices.Equal(heard, []string{warning}) {
		t.Errorf("it aired %q", heard)
	}
	d.sendAndGo("--to", "radio:north", "--start", time.Now().Add(time.Hour).Format(time.RFC3339), "Market day")
	d.awaitAnswer("its disk cannot be written", "GET", "/v1/status", "")
	d.awaitListed("would not outlast a restart", "2")
}

func TestStationReportsByTextAndItsLocalUseIsLogged(t *testing.T) {
	t.Parallel()
	const centreNumber, stationNumber = "+819055550100", "+819055550301"
	var modems [2]*network.Modem
	for i := range modems {
		var err error
		if modems[i], err = network.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { modems[i].Close() })
	}
	for i, numbers := range [][2]string{{centreNumber, stationNumber}, {stationNumber, centreNumber}} {
		modems[i].Add(numbers[1], network.Handset{Reply: func(text string) string {
			modems[1-i].Receive(numbers[0], text)
			return ""
		}})
	}
	// The address in the table is one that the gateway does not listen on.
	d := townOffice(t, fmt.Sprintf(`address: "127.0.0.1:%d", speech: {command: [%q, demo-voice]}`, testport.Take(t), program(t)),
		fmt.Sprintf("  sms: {plugin: gsm, config: {device: %q}}\n", modems[0].Device()))
	d.expect(0, "", "import", d.save("stations.csv", "id,phone\nnorth,"+stationNumber+"\n"))
	transmitter := d.enrolNorth(fmt.Sprintf("text_after: 0s\npaths: {sms: {centre: %q, plugin: gsm, config: {device: %q}}}\n", centreNumber, modems[1].Device()))
	d.startNorth()

	recording, sound := radio.Recording(1, 300*time.Millisecond)
	d.expect(0, "will be aired", "field", "district", "air", d.save("notice.wav", string(recording)), "-c", "north.yaml")
	if !d.awaitKeyings(transmitter, 1)[0].Carries(sound) {
		t.Error("the local file was not aired")
	}
	d.awaitAnswer("Local broadcast aired: station, file", "GET", "/v1/messages", "")

	const notice = "The ferry is cancelled."
	d.expect(0, "confirmed", "send", "--to", "id:north", notice)
	if heard := exchange.Transcribe(d.awaitKeyings(transmitter, 2)[1].Sound); !slices.Equal(heard, []string{notice}) {
		t.Errorf("it aired %q", heard)
	}
	d.awaitOnSite("every report to be acknowledged", func(a station.Answer) bool { return a.Unreported == 0 })
}

func TestHeadPhonesInAndTheRecordingIsAiredAndLogged(t *testing.T) {
	t.Parallel()
	d, port := townOffice(t, "speech: {command: []}", ""), testport.Take(t)
	transmitter := d.enrolNorth(fmt.Sprintf(`local:
  heads: {sato: {pin: "246810"}}
  phone:
    plugin: sip
    config:
      listen: 127.0.0.1:%d
      speech: {command: [%q, demo-voice]}
      prompts: {en: {pin: PIN, record: Speak, menu: Choose, accepted: Thanks}}
      incoming: {allow: [127.0.0.1], numbers: {"*": {expect: record}}}
`, port, d.Program))
	d.startNorth()
	var head *exchange.Caller
	d.await("the station to answer", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		var err error
		head, err = exchange.Dial(ctx, "+819055550101", fmt.Sprint("sip:100@127.0.0.1:", port))
		return err == nil
	})
	t.Cleanup(head.HangUp)
	// A busy machine may damage any one prompt, so the head waits only for a sound to end.
	from := 0
	awaitPrompt := func() {
		defer func() { from = len(head.Heard()) }()
		d.await("a prompt", func() bool {
			const pause = 4000
			heard := head.Heard()[from:]
			end := max(len(heard)-pause, 0)
			return end > 0 && slices.Max(heard[:end]) > 1000 && slices.Max(heard[end:]) < 1000
		})
	}
	const keyTime, words = 60 * time.Millisecond, "Fair"
	awaitPrompt()
	d.ok(head.Press("246810#", keyTime))
	awaitPrompt()
	for range 10 {
		d.ok(head.Say(words))
	}
	d.ok(head.Press("#", keyTime))
	awaitPrompt()
	d.ok(head.Press("1", keyTime))

	if aired := exchange.Transcribe(d.awaitKeyings(transmitter, 1)[0].Sound); !slices.Contains(aired, words) {
		t.Errorf("it aired %q", aired)
	}
	d.awaitAnswer("Local broadcast aired: sato, phone", "GET", "/v1/messages", "")
}

func TestWarningGoesByTheSecondNetworkWhileTheDownlinkIsDown(t *testing.T) {
	t.Parallel()
	mast, err := radio.Raise()
	desk{t: t}.ok(err)
	t.Cleanup(func() { mast.Close() })
	d := serve(t, fmt.Sprintf(`
channels:
  radio: {plugin: district, config: {downlink: {device: %q}, listen: "127.0.0.1:%d", patience: 200ms, sweep: 1s, coding: pcm}}
`, mast.Device(), testport.Take(t)))
	d.ok(mast.Close())
	transmitter := d.transmitter()
	d.expect(0, "is enrolled", "district", "enrol", "north", "--device", "./unplugged", "--address", fmt.Sprint("127.0.0.1:", testport.Take(t)))
	d.save("north.yaml", d.northConfig()+"radio: "+transmitter.Config("chime: none")+"\n")
	d.startNorth()
	d.awaitAnswer("only stations on the second network are reached", "GET", "/v1/status", "")
	recording, sound := radio.Recording(1, 300*time.Millisecond)
	d.sendAndGo("--to", "id:north", "--priority", "9", "--audio", d.save("warning.wav", string(recording)), "Leave the river bank.")
	if !d.awaitKeyings(transmitter, 1)[0].Carries(sound) {
		t.Error("the warning was not aired")
	}
}

func TestGatewayWithARadioAirsDirectly(t *testing.T) {
	t.Parallel()
	transmitter := desk{t: t}.transmitter()
	d := serve(t, "channels:\n  radio: {plugin: district, config: {radio: "+transmitter.Config("chime: none")+"}}\n")
	recording, sound := radio.Recording(1, 300*time.Millisecond)
	d.expect(0, "sent", "send", "--to", "radio:default", "--audio", d.save("notice.wav", string(recording)), "Market day")
	if !d.awaitKeyings(transmitter, 1)[0].Carries(sound) {
		t.Error("the recording was not aired")
	}
	d.expect(1, "no channel with the district plugin and a downlink", "district", "list")
}

func TestOperatorKeepsTheTableAndIsToldOfMistakes(t *testing.T) {
	t.Parallel()
	d := townOffice(t, "turns: by-slot", "")
	d.enrolNorth("")
	d.expect(0, "", "district", "enrol", "south")
	d.expect(1, "not an IP address and a port", "district", "enrol", "west", "--address", "west.example.org")
	d.expect(1, "is a group", "district", "enrol", "coast")
	d.expect(1, "exists already", "district", "enrol", "north")
	d.expect(1, "has a device already", "district", "enrol", "north", "--out", "again.yaml")
	d.expect(exitUnreached, "no station is enrolled", "send", "--to", "radio:west", "Market day")
	d.expect(1, "no broadcast has", "district", "list", "7")

	var table district.Table
	d.ok(json.Unmarshal([]byte(d.expect(0, "", "district", "table", "--order", "south", "--json")), &table))
	if len(table.Stations) != 2 || table.Stations[0].Name != "south" || table.Turns != "by-slot" {
		t.Errorf("the table is %+v", table)
	}
	d.expect(1, "radio", "field", "district", "check", "-c", "south.yaml")
	d.expect(0, "is good", "field", "district", "check", "-c", "north.yaml")
	d.expect(1, "not running", "field", "district", "status", "-c", "north.yaml")

	d.expect(0, "its key is revoked", "district", "remove", "north")
	before, after, _ := strings.Cut(d.northConfig(), "\ntable: ")
	_, after, _ = strings.Cut(after, "\n")
	d.save("table.txt", d.expect(0, "", "district", "table", "--export"))
	d.save("north.yaml", before+"\ntable: \"${file:table.txt}\"\n"+after)
	d.expect(1, "has no station with this key", "field", "district", "check", "-c", "north.yaml")
}

func TestStationAirsThroughoutAChangeOfTheCentresKeyAndOfItsOwn(t *testing.T) {
	t.Parallel()
	d := townOffice(t, "coding: pcm", "")
	transmitter := d.enrolNorth("")
	north := d.startNorth()
	d.awaitStationHeard()
	d.expect(0, "has a new key", "district", "rekey", "centre")
	d.awaitStationHeard()
	d.expect(1, "no station is named", "district", "rekey", "south")
	d.expect(0, "is revoked", "district", "rekey", "North")
	d.awaitOnSite("it to learn of that", func(a station.Answer) bool { return strings.Contains(a.Trouble, "key has been changed") })

	recording, sound := radio.Recording(1, 300*time.Millisecond)
	warning := d.sendAndGo("--to", "group:coast", "--audio", d.save("warning.wav", string(recording)), "Flood")
	if keyings := d.awaitKeyings(transmitter, 1); !keyings[0].Carries(sound) {
		t.Errorf("it aired %d samples", len(keyings[0].Sound))
	}
	d.awaitOnSite("it to be played", func(a station.Answer) bool { return a.Broadcasts[0].State == "played" })

	north.Stop()
	keys, err := os.ReadFile(filepath.Join(d.Dir, "north-keys.yaml"))
	d.ok(err)
	_, rest, _ := strings.Cut(d.northConfig(), "\ndownlink: ")
	d.save("north.yaml", string(keys)+"downlink: "+rest)
	d.startNorth()
	d.awaitAnswer("confirmed:1", "GET", "/v1/alerts/"+warning, "")
	d.expect(0, "coast", "district", "table")
}

func TestAirTimeIsReadByTheStationsClock(t *testing.T) {
	now := time.Date(2026, 12, 24, 18, 0, 30, 0, time.FixedZone("JST", 9*3600))
	for text, want := range map[string]string{
		"18:00": "24 18:00", "7:30 pm": "24 19:30", "７時３０分": "25 07:30",
		"2026/12/26 9:05": "26 09:05", "2026-12-26T00:05:00Z": "26 09:05",
	} {
		if at, err := readAirTime(text, now); err != nil || at.In(now.Location()).Format("02 15:04") != want {
			t.Errorf("%s gave %v, %v", text, at, err)
		}
	}
	if _, err := readAirTime("01/02 18:00", now); err == nil {
		t.Error("a date that could be either of two was taken")
	}
}

func TestStationsSampleIsGood(t *testing.T) {
	sample, err := os.ReadFile("../../../plugins/district/station/sample.yaml")
	d := newDesk(t)
	d.ok(err)
	d.expect(0, "is good", "field", "district", "check", "-c", d.save("north.yaml", string(sample)))
}

package control_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// The files in testdata/stores were written by released versions, and are never changed.
var keepStore = flag.String("keep-store", "", "add stores of this name to testdata/stores")

const (
	keptTown = `
node: kept
channels:
  voice: {plugin: scripted, lines: 2}
  sms: {plugin: scripted}
  link: {plugin: scripted}
  crew: {plugin: scripted}
policies:
  call: {paths: [voice], until: confirmed, retry: {attempts: 1}}
  text: {paths: [sms], until: delivered}
  ask: {paths: [sms], until: confirmed}
  nearby: {paths: [crew], until: confirmed}
  ladder: {paths: [sms], until: confirmed, escalate: [{after: 10m, to: ["id:emi"], policy: text}]}
routes:
  - {name: alarms, match: {kind: alarm}, to: ["id:chie"], policy: call}
  - {name: warnings, to: ["id:dai"], policy: call}
approval: {above_recipients: 2}
alarms: {numbers: {voice: "119"}, escalate_after: 24h}
sirens: {centre: {link: "127.0.0.1:8473"}}
`
	keptPassword  = "a kept password"
	keptRecording = "RIFF a kept recording"
)

// A keepsake is what a kept store showed when it was written, and what the world outside it knew.
type keepsake struct {
	Shown                                        any
	Token, TerminalKey, ReplyCode, Audio, Warned string
}

func (w *world) sendAs(id string, request alert.Request) {
	request.ID = id
	w.send(request)
}

// fill gives every table rows, and leaves work of every kind unfinished.
func (w *world) fill() (k keepsake) {
	must(w.Import(w.ctx, chief, []byte(residents), control.ImportOptions{}))(w)
	must(w.PutEntry(w.ctx, chief, directory.Entry{ID: "kai", Name: "森 海", Addresses: []string{"crew:kai"}, Street: "3 Plum Lane", Notes: "Deaf"}))(w)
	k.Token = must(access.Create(w.ctx, w.store, chief, "pager", access.Dispatcher))(w)
	invitation := must(access.Invite(w.ctx, w.store, chief, "sato", access.Admin))(w)
	must(access.NewSessions(w.store).Accept(w.ctx, "desk", invitation, "", keptPassword))(w)
	k.Audio = must(w.AddAudio(w.ctx, duty, []byte(keptRecording)))(w).SHA256
	w.ok(w.Pin(w.ctx, duty, "voice", "unstable"))
	w.ok(w.lines["sms"].handler.SaveState(w.ctx, "part", []byte("the first half")))
	w.install("harbour", "+819055550201", "blow", "tsunami")

	w.sendAs("done", alert.Request{Audio: k.Audio, Template: order("避難してください", "call", 9, "id:ben").Template})
	w.expect("voice", ben, "避難").decline()
	w.sendAs("asked", order("Are you safe?", "ladder", 5, "id:ben"))
	k.ReplyCode = w.expect("sms", ben, "safe").sent().code()
	w.sendAs("unreported", order("The road is open.", "text", 5, "id:dai"))
	w.expect("sms", dai, "road").sent("ref-1")
	w.sendAs("called", order("Someone has fallen.", "nearby", 8, nearSpot))
	call := w.expect("crew", spot, "fallen")
	call.answeredBy("kai", sdk.Result{Receipt: sdk.Confirmed, Facts: map[string]string{"distance": "40 m"}})
	call.confirm()
	w.sendAs("held", order("To three", "text", 5, "group:wardens", "id:emi"))
	later := order("A drill", "text", 5, "id:ben")
	later.Start = "2000-01-01T00:30:00Z"
	w.sendAs("ahead", later)
	k.Warned = w.take(message("1", "Alert", "")).ID
	w.expect("voice", dai, "Bulletin 1").confirm()
	w.reply("+819055550199", "Who is this?")

	terminal := w.enrol("aiko")
	terminal.dial(terminal.message(envelope.Alarm, 11111111))
	w.expect("voice", chie, "Aiko").voicemail()
	k.TerminalKey, k.Shown = terminal.key.Reveal(), w.shown()

	// After the last read, so that SQLite has these only in its journal.
	w.sendAs("cut-off", order("The dam is failing.", "call", 9, "id:emi"))
	w.expect("voice", emi, "dam")
	w.sendAs("unsent", order("Boil your water.", "text", 5, "id:chie"))
	w.expect("sms", chie, "Boil")
	w.report("overtaking", sdk.Delivered, nil)
	return k
}

// shown is all that operators can read, as JSON has it.
func (w *world) shown() (plain any) {
	all := map[string]any{
		"directory": must(w.Entries(duty, "", "", 100))(w), "incidents": w.incidents(), "devices": w.Devices(0, 100), "patterns": w.Sirens(0, 1).Items[0].Patterns,
	}
	for _, a := range must(w.Alerts(w.ctx, 0, 100))(w).Items {
		all["alert "+a.ID] = []any{a, w.deliveries(a.ID)}
	}
	for _, m := range must(w.Messages(w.ctx, false, 0, 100))(w).Items {
		all[fmt.Sprint("message ", m.ID)] = m
	}
	for _, act := range must(w.Audit(w.ctx, 0, 100))(w).Items {
		all[fmt.Sprint("act ", act.Seq)] = act
	}
	w.ok(json.Unmarshal(must(json.Marshal(all))(w), &plain))
	return plain
}

// expectWithin lets a later version show more keys, and nothing else that differs.
func expectWithin(t *testing.T, place string, was, is any) {
	t.Helper()
	switch was := was.(type) {
	case map[string]any:
		object, _ := is.(map[string]any)
		for key, value := range was {
			expectWithin(t, place+"/"+key, value, object[key])
		}
	case []any:
		list, _ := is.([]any)
		if len(list) != len(was) {
			t.Errorf("%s has %d items, and had %d", place, len(list), len(was))
			return
		}
		for i, value := range was {
			expectWithin(t, fmt.Sprint(place, "/", i), value, list[i])
		}
	default:
		if was != is {
			t.Errorf("%s is %v, and was %v", place, is, was)
		}
	}
}

func (w *world) carryOn(k keepsake) {
	expectWithin(w.t, "", k.Shown, w.shown())
	equal(w, "the token's role", must(access.NewKeyring(w.store).Identify(w.ctx, k.Token))(w).Role, access.Dispatcher)
	must(access.NewSessions(w.store).SignIn(w.ctx, "desk", "sato", keptPassword))(w)
	_, recording, err := w.Media(w.ctx, k.Audio)
	w.ok(err)
	equal(w, "the recording", string(recording), keptRecording)
	equal(w, "the plugin's state", string(must(w.lines["sms"].handler.LoadState(w.ctx, ""))(w)["part"]), "the first half")
	equal(w, "the pinned quality", w.Status(w.ctx).Channels[3].Quality, "unstable")

	w.expect("voice", emi, "dam").confirm()
	w.expect("sms", chie, "Boil").sent()
	w.report("ref-1", sdk.Delivered, nil)
	w.expectState("unreported", "Dai", delivery.Delivered, "")
	equal(w, "what a cancel stops", strings.Join(w.take(message("2", "Cancel", "1")).Replaces, " "), k.Warned)
	terminal := device{w, aiko, 2, must(envelope.ReadKey(k.TerminalKey))(w)}
	press := terminal.message(envelope.Alarm, 11111111)
	press.Issued = w.theIncident().Issued
	equal(w, "the answer to the old press", terminal.dial(press).Kind, envelope.Ack)
	w.theIncident()

	w.expectSilence(8 * time.Minute)
	w.advance(time.Minute)
	w.expect("sms", emi, "safe").sent()
	w.reply(ben, k.ReplyCode)
	w.expectState("asked", "Ben", delivery.Confirmed, "replied")
	w.advance(20 * time.Minute)
	w.expect("sms", ben, "A drill")
	w.expectSilence(0)
	w.ok(w.Approve(w.ctx, chief, "held", ""))
	equal(w, "the attempts once approved", len(attempts("sms", w)), 3)
}

func TestStoreOfEachReleaseOpensWholeAndCarriesOn(t *testing.T) {
	c := load(t, keptTown)
	storetest.Each(t, func(t *testing.T, location string) {
		kind, fresh := "sqlite", t.TempDir
		if store.IsURL(location) {
			kind, fresh = "postgres", func() string { return storetest.Postgres(t) }
		}
		if *keepStore != "" {
			var k keepsake
			inWorld(t, c, location, func(w *world) { k = w.fill() })
			described, _ := json.MarshalIndent(k, "", "\t")
			name := filepath.Join("testdata", "stores", *keepStore+"."+kind)
			addFile(t, name+".gz", storetest.Freeze(t, location))
			addFile(t, name+".json", append(described, '\n'))
		}
		names, _ := filepath.Glob(filepath.Join("testdata", "stores", "*."+kind+".gz"))
		if len(names) == 0 {
			t.Fatal("no store is kept")
		}
		for _, name := range names {
			location := fresh()
			synctest.Test(t, func(t *testing.T) {
				w, k := newWorld(t, c, location), keepsake{}
				w.ok(json.Unmarshal(must(os.ReadFile(strings.TrimSuffix(name, ".gz")+".json"))(w), &k))
				storetest.Thaw(t, must(os.ReadFile(name))(w), location)
				time.Sleep(time.Minute)
				w.start()
				defer w.crash()
				w.carryOn(k)
			})
		}
	})
}

func addFile(t *testing.T, name string, content []byte) {
	t.Helper()
	if _, err := os.Stat(name); err == nil {
		t.Fatalf("%s exists, and must stay as it was written", name)
	}
	if err := os.WriteFile(name, content, 0o644); err != nil {
		t.Fatal(err)
	}
}

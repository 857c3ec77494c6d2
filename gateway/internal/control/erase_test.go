package control_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

func (w *world) erase(person ...string) (control.Erased, error) {
	return w.Erase(w.ctx, chief, control.EraseRequest{Person: person})
}

// kept returns all that the store holds: every byte of its files, or for PostgreSQL of its rows.
func (w *world) kept() (all []byte) {
	w.t.Helper()
	if store.IsURL(w.location) {
		return bytes.ToLower(storetest.Dump(w.t, w.location))
	}
	w.crash()
	defer w.start()
	w.ok(store.Compact(w.t.Context(), w.location))
	for _, name := range must(filepath.Glob(filepath.Join(w.location, "*")))(w) {
		all = append(all, must(os.ReadFile(name))(w)...)
	}
	return bytes.ToLower(all)
}

// expectErased fails unless each trace was in the store before the erasure, and none is after.
func (w *world) expectErased(person []string, traces ...string) control.Erased {
	w.t.Helper()
	before := w.kept()
	erased := must(w.erase(person...))(w)
	after := w.kept()
	for _, trace := range traces {
		if !bytes.Contains(before, []byte(trace)) {
			w.t.Errorf("the store never held %q", trace)
		}
		if at := bytes.Index(after, []byte(trace)); at >= 0 {
			w.t.Errorf("the store still holds %q, in %q", trace, after[max(at-80, 0):min(at+80, len(after))])
		}
	}
	return erased
}

func TestErasedPersonLeavesNoTraceAndTheCountsStand(t *testing.T) {
	const formerPhone = "+819055550199"
	centreStory(t, callCentre, func(w *world) {
		entry := directory.Entry{ID: "Aiko", Name: "Sato Aiko", Phones: []string{formerPhone}, Street: "3 Plum Lane", Notes: "Diabetic"}
		must(w.PutEntry(w.ctx, chief, entry))(w)
		w.reply(formerPhone, "I have a new number")
		entry.Phones = []string{aiko}
		must(w.PutEntry(w.ctx, chief, entry))(w)

		flood := w.send(order("Flood", "in-order", 5, "id:aiko", "id:ben"))
		w.expect("voice", aiko, "Flood").busy()
		w.expect("voice", ben, "Flood").confirm()
		w.reply(aiko, w.expect("sms", aiko, "Flood").sent("ref-1").code())
		w.send(order("By her number", "call", 5, "tel:"+aiko))
		w.expect("voice", aiko, "number").confirm()

		terminal := w.enrol("aiko")
		terminal.dial(terminal.message(envelope.Alarm, 11111111))
		w.expect("voice", chie, "Plum Lane").confirm()
		w.ok(w.CloseIncident(w.ctx, duty, 1, "Taken to the clinic"))
		w.ok(w.Revoke(w.ctx, chief, "aiko"))
		w.ok(w.MarkRead(w.ctx, duty, 1))

		erased := w.expectErased([]string{"id:AIKO"}, "aiko", aiko[1:], formerPhone[1:], "plum lane", "diabetic", "new number", "clinic", "139.2", terminal.key.Reveal())
		equal(w, "what was found", erased.Traces, control.Traces{Entries: 3, Deliveries: 2, Incidents: 1, Alerts: 1, Messages: 3, Acts: 5, Devices: 1})
		equal(w, "the confirmed count", w.alert(flood).Counts[delivery.Confirmed], 2)
		w.expectState(flood, "Ben", delivery.Confirmed, "pressed 1")
		w.expectAudit("chief", "erase person", "2 deliveries, 1 incidents, 3 messages")
		equal(w, "the others in the directory", len(must(w.Entries(duty, "", "", 10))(w).Items), 4)
		equal(w, "the next device's number", w.enrol("ben").number, 2)
		_, err := w.erase("id:aiko")
		w.refused(err, control.NotFound, "nothing tells of them")
	})
}

func TestErasureWaitsForWhateverIsUnderWay(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		w.send(order("Flood", "call", 5, "id:aiko"))
		call := w.expect("voice", aiko, "Flood")
		w.reply(aiko, "Please help")
		terminal := w.enrol("aiko")
		terminal.dial(terminal.message(envelope.Alarm, 11111111))

		_, err := w.erase("id:aiko")
		for _, obstacle := range []string{"nothing was erased", "on its way", "message 1 is unread", "incident 1 is open", "device is enrolled"} {
			w.refused(err, control.Conflict, obstacle)
		}
		looked := must(w.Erase(w.ctx, chief, control.EraseRequest{Person: []string{"id:aiko"}, DryRun: true}))(w)
		equal(w, "a dry run", [2]any{looked.Applied, len(looked.Obstacles)}, [2]any{false, 4})
		call.confirm()
		equal(w, "the caller", w.theIncident().Holder.Name, must(w.Entry(duty, "aiko"))(w).Name)
	})
}

func TestNothingMoreIsSentToSomeoneErased(t *testing.T) {
	story(t, policies, func(w *world) {
		failed := w.send(order("Flood", "call", 5, "id:aiko", "id:ben"))
		w.expect("voice", aiko, "Flood").voicemail()
		w.expect("voice", ben, "Flood").voicemail()
		later := order("Drill", "text", 5, "id:aiko", "id:ben")
		later.Start = "2000-01-01T02:00:00Z"
		drill := w.send(later)
		must(w.erase("id:aiko"))(w)

		equal(w, "those tried again", must(w.Retry(w.ctx, duty, failed))(w), 1)
		w.expect("voice", ben, "Flood").voicemail()
		equal(w, "those corrected", must(w.Correct(w.ctx, duty, failed, order("No flood", "", 5)))(w).Recipients, 1)
		w.expect("voice", ben, "No flood").confirm()
		w.advance(2 * time.Hour)
		w.expect("sms", ben, "Drill")
		w.expectState(drill, delivery.Erased, delivery.Failed, "erased before")
		w.expectSilence(0)
	})
}

func TestErasureSparesThoseWhoShareANumberOrHaveALikeID(t *testing.T) {
	const stranger = "+819055550177"
	story(t, policies, func(w *world) {
		must(w.Import(w.ctx, chief, []byte("id,name,phone\naiko.sato,Her mother,"+aiko+"\n"), control.ImportOptions{}))(w)
		id := w.send(order("Flood", "call", 5, "id:aiko.sato", "tel:"+stranger))
		w.expect("voice", aiko, "Flood").confirm()
		w.expect("voice", stranger, "Flood").confirm()
		w.ok(w.Cancel(w.ctx, duty, id, "id:aiko.sato and id:aiko are safe"))

		for words, person := range map[string][]string{"two ids": {"id:ben", "id:dai"}, "not one person": {"group:wardens"}, "from 1 to 20": {}} {
			_, err := w.erase(person...)
			w.refused(err, control.Invalid, words)
		}
		_, err := w.erase("tel:090-5555-0101")
		w.refused(err, control.Conflict, "belongs to an entry")
		_, err = w.Erase(w.ctx, duty, control.EraseRequest{Person: []string{"id:aiko"}})
		w.refused(err, control.Forbidden, "admin")

		equal(w, "what is shared", strings.Join(must(w.erase("id:aiko"))(w).Shared, " "), aiko)
		w.expectAudit("duty", "cancel", "id:aiko.sato and erased are safe")
		w.expectErased([]string{"tel:090-5555-0177"}, stranger[1:])
		w.expectInTimeline(id, "id:aiko.sato", "trying", aiko)
	})
}

func TestErasedResponderIsGoneFromTheCallThatTheyAnswered(t *testing.T) {
	story(t, patrols, func(w *world) {
		must(w.Import(w.ctx, chief, []byte("id,name,addresses\nmori,Kai Mori,crew:patrol-k\n"), control.ImportOptions{}))(w)
		id := w.send(order("Someone has fallen.", "nearby", 8, nearSpot))
		call := w.expect("crew", spot, "fallen")
		call.answeredBy("patrol-k", sdk.Result{Receipt: sdk.Confirmed})
		call.answeredBy("lee", sdk.Result{Receipt: sdk.Confirmed})
		call.confirm()
		w.ok(w.RemoveEntry(w.ctx, chief, "mori"))

		w.expectErased([]string{"id:mori"}, "mori", "patrol-k")
		w.expectInTimeline(id, nearSpot, "answered", "lee")
		equal(w, "whether their delivery stays", slices.ContainsFunc(w.deliveries(id), func(d control.Delivery) bool { return d.Target == delivery.Erased }), true)
	})
}

func TestErasureReachesTheFaultThatQuotedTheirAlarm(t *testing.T) {
	centreStory(t, strings.Replace(callCentre, "kind: alarm}", "kind: alarm, sender: panel}", 1), func(w *world) {
		must(w.PutEntry(w.ctx, chief, directory.Entry{ID: "aiko", Name: "Sato Aiko", Phones: []string{aiko}, Street: "3 Plum Lane"}))(w)
		w.run((*control.Gateway).Watch)
		w.caller(aiko, "1", sdk.CallerWaiting)
		w.advance(2 * time.Second)
		w.expect("sms", emi, "Plum Lane").sent("ref-1")
		w.ok(w.CloseIncident(w.ctx, duty, 1, ""))

		w.expectErased([]string{"id:aiko"}, "aiko", aiko[1:], "plum lane")
	})
}

func TestErasureReachesAPanelsOpeningsAndAnExtensionsCalls(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		report := func(from, account, event, text string) {
			w.receive("sms", sdk.Message{From: from, Text: text, Fields: map[string]string{sdk.FieldAccount: account, sdk.FieldEvent: event, sdk.FieldQualifier: "1"}})
		}
		report("", "0C0FFEE", "110", "Fire in the pantry") // Before the directory had her account.
		w.expect("voice", chie, "Fire").confirm()
		w.ok(w.CloseIncident(w.ctx, duty, 1, ""))
		must(w.PutEntry(w.ctx, chief, directory.Entry{ID: "mori", Addresses: []string{"account:c0ffee", "voice:ward-seven"}}))(w)
		report("0C0FFEE", "0C0FFEE", "401", "Disarmed at dawn")
		w.receive("sms", sdk.Message{From: "0C0FFEE", Text: "Half a report"})
		w.ok(w.MarkRead(w.ctx, duty, 3))
		report("1234", "1234", "401", "A neighbour came home")
		w.caller("ward-seven", "1", sdk.CallerWaiting)
		w.expect("voice", chie, "ward-seven").confirm()
		w.ok(w.CloseIncident(w.ctx, duty, 2, ""))

		w.expectErased([]string{"id:mori"}, "c0ffee", "pantry", "at dawn", "half a report", "ward-seven")
		equal(w, "whether the neighbour's stays", bytes.Contains(w.kept(), []byte("came home")), true)
	})
}

func TestErasureReachesAnOperatorHoweverTheirIDIsWritten(t *testing.T) {
	const id, phone = "ｱｲｺ", "+819055550188"
	centreStory(t, strings.Replace(callCentre, "id:chie", "group:night", 1), func(w *world) {
		must(w.PutEntry(w.ctx, chief, directory.Entry{ID: id, Phones: []string{phone}, Groups: []string{"night", "deputies"}}))(w)
		for n, caller := range []string{ben, phone} { // Another's incident, and then her own.
			w.caller(caller, caller, sdk.CallerWaiting)
			w.expect("voice", phone, "Emergency").confirm()
			w.ok(w.CloseIncident(w.ctx, duty, int64(n+1), ""))
		}

		w.expectErased([]string{"id:アイコ"}, id)
	})
}

func TestErasureSparesWhatAnEarlierHolderOfTheirNumberSaidInAnEmergency(t *testing.T) {
	centreStory(t, callCentre, func(w *world) {
		w.receive("voice", sdk.Message{From: ben, Text: "I have fallen", Fields: map[string]string{sdk.FieldCall: "1", sdk.FieldCaller: sdk.CallerWaiting}})
		w.expect("voice", chie, "Ben").confirm()
		w.ok(w.CloseIncident(w.ctx, duty, 1, ""))
		must(w.PutEntry(w.ctx, chief, directory.Entry{ID: "ben", Phones: []string{"+819055550166"}}))(w)
		must(w.PutEntry(w.ctx, chief, directory.Entry{ID: "mori", Phones: []string{ben}}))(w)

		must(w.erase("id:mori"))(w)
		kept := must(w.Messages(w.ctx, false, 0, 1))(w).Items[0]
		equal(w, "his message", [2]string{kept.From, kept.Text}, [2]string{delivery.Erased, "I have fallen"})
	})
}

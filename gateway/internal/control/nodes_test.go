package control_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// Real processes, killed and cut off, are in contrib/cluster.

const takeover = cluster.Lease + 2*cluster.Beat

func TestFrozenNodesAttemptIsMadeAgainUnderItsIDAndItsLateFailureChangesNothing(t *testing.T) {
	company(t, policies, func(a, b *world) {
		id := a.send(order("Flood", "call", 5, "id:ben"))
		stale := a.expect("voice", ben, "Flood")
		wake := a.freeze()
		b.expectSilence(cluster.Lease - cluster.Beat)
		b.advance(3 * cluster.Beat)
		again := b.expect("voice", ben, "Flood")
		equal(b, "the delivery id", again.DeliveryID, stale.DeliveryID)

		stale.end(sdk.Result{}, sdk.Permanent("no such number"))
		wake()
		a.expectSilence(2 * time.Second)
		a.expectState(id, "Ben", delivery.Pending, "")
		again.confirm()
		a.expectState(id, "Ben", delivery.Confirmed, "pressed 1")
		equal(b, "the number of faults", len(b.Status(b.ctx).Faults), 0)
	})
}

func TestNodeThatWakesHangsUpWhatWasCancelledWithoutIt(t *testing.T) {
	company(t, policies, func(a, b *world) {
		id := a.send(order("Flood", "call", 5, "id:ben"))
		call := a.expect("voice", ben, "Flood")
		wake := a.freeze()
		b.ok(b.Cancel(b.ctx, duty, id, ""))
		b.expectSilence(takeover)
		wake()
		a.expectSilence(time.Second)
		equal(a, "whether the call was cut off", call.aborted != 0, true)
		a.expectState(id, "Ben", delivery.Cancelled, "")
	})
}

func TestStoreThatIsAwayCostsNobodyTheirLease(t *testing.T) {
	company(t, policies, func(a, b *world) {
		id := a.send(order("Flood", "call", 5, "id:ben"))
		call := a.expect("voice", ben, "Flood")
		a.rename("baton", "away")
		b.advance(3 * cluster.Lease)
		a.rename("away", "baton")
		b.expectSilence(takeover)
		a.expectSilence(0)
		call.confirm()
		b.expectState(id, "Ben", delivery.Confirmed, "")
	})
}

func TestRateIsForAllNodesTogether(t *testing.T) {
	company(t, limited, func(a, b *world) {
		a.send(order("Notice", "text", 5, crowd(20)...))
		b.send(order("Meeting", "text", 5, crowd(20)...))
		a.advance(5500 * time.Millisecond)
		equal(a, "the texts in 5.5 s at 1/s", len(attempts("sms", a, b)), 6)
	})
}

func TestUrgentAlertTakesJustOneOfTheLinesThatAnotherNodeHas(t *testing.T) {
	company(t, limited, func(a, b *world) {
		a.send(order("Notice", "call", 3, crowd(5)...))
		a.advance(time.Second)
		notices := attempts("voice", a, b)
		equal(a, "the calls on two lines", len(notices), 2)

		b.send(order("Fire", "call", 9, "id:ben"))
		b.advance(2 * time.Second)
		urgent := attempts("voice", a, b)
		equal(b, "the new calls", len(urgent) == 1 && urgent[0].Address == ben, true)
		equal(b, "the calls that go on", len(slices.DeleteFunc(notices, func(n *attempt) bool { return n.aborted == sdk.Preempted })), 1)
	})
}

func TestReceiptAtOneNodeMayOvertakeTheResponseAtAnother(t *testing.T) {
	company(t, policies, func(a, b *world) {
		id := a.send(order("Flood", "text", 5, "id:ben"))
		text := a.expect("sms", ben, "Flood")
		b.report("17", sdk.Delivered, nil)
		b.advance(3 * time.Second)
		text.sent("17")
		b.expectState(id, "Ben", delivery.Delivered, "")
		equal(b, "the messages for the operator", len(b.Status(b.ctx).Unread), 0)
	})
}

func TestTwoCopiesOfAnAlarmAtTwoNodesAreOneAlarm(t *testing.T) {
	company(t, callCentre, func(a, b *world) {
		a.run((*control.Gateway).Attend)
		b.run((*control.Gateway).Attend)
		terminal := a.enrol("ben") // Its copies are compared, so the first must wait for the second.
		press := terminal.message(envelope.Alarm, 11111111)
		terminal.text(press)
		terminal.w = b
		terminal.dial(press)
		b.advance(10 * time.Second)
		equal(a, "the incident", a.theIncident().ID, b.theIncident().ID)
		equal(a, "the calls to the operator", len(attempts("voice", a, b)), 1)
	})
}

const withCrew = `
channels:
  sms: {plugin: scripted}
  crew: {plugin: scripted}
fault_after: 1s
policies:
  text: {paths: [sms]}
routes:
  - {name: faults, match: {kind: fault}, to: ["id:emi"], policy: text}
`

func TestChannelThatOnlyOneMayRunMovesWithItsStateWhenItsNodeIsLost(t *testing.T) {
	company(t, withCrew, func(a, b *world) {
		equal(b, "what b runs", strings.Join(b.runs(), " "), "sms")
		old := a.lines["crew"].handler
		a.ok(old.SaveState(a.ctx, "sequence", []byte("1")))
		must(b.Command(b.ctx, chief, "crew", "probe", map[string]string{"every": "day"}))(b)
		equal(a, "the commands that reached a", len(a.lines["crew"].commanded), 1)

		wake := a.freeze()
		b.send(order("Flood", "", 5, "crew:valley"))
		b.advance(takeover)
		b.expect("crew", "valley", "Flood")
		b.ok(b.lines["crew"].handler.SaveState(b.ctx, "sequence", []byte("2")))

		wake()
		if old.SaveState(a.ctx, "sequence", []byte("stale")) == nil {
			a.t.Error("the old plugin could still save")
		}
		a.expectSilence(takeover)
		equal(b, "the state", string(must(b.lines["crew"].handler.LoadState(b.ctx, ""))(b)["sequence"]), "2")
		equal(a, "what a runs", strings.Join(a.runs(), " "), "sms")
	})
}

func TestChannelThatIsDownWhereItIsFindsItsHardwareOnAnotherNode(t *testing.T) {
	company(t, withCrew, func(a, b *world) {
		a.health("crew", sdk.Health{Status: sdk.Down, Detail: "no such device"})
		a.send(order("Flood", "", 5, "crew:valley"))
		a.expectSilence(8 * time.Second)
		b.expect("crew", "valley", "Flood")
		a.advance(20 * time.Second)
		equal(a, "the starts of its plugin", a.lines["crew"].starts.Load()+b.lines["crew"].starts.Load(), 2)
	})
}

func TestLostNodeIsToldOfOnceAndSoIsItsReturn(t *testing.T) {
	company(t, withCrew, func(a, b *world) {
		a.run((*control.Gateway).Watch)
		b.run((*control.Gateway).Watch)
		a.crash()
		b.advance(takeover + 3*time.Second)
		b.expect("sms", emi, "node a (").sent()

		a.start() // It is now the younger, and must not tell it all again.
		a.advance(15 * time.Second)
		texts := attempts("sms", a, b)
		equal(a, "the all-clear", len(texts) == 1 && strings.Contains(texts[0].Text, "cleared"), true)
	})
}

func TestNodeThatIsCutOffStopsWhatOnlyOneMayRunOnceItsAttemptHasEnded(t *testing.T) {
	company(t, withCrew, func(a, b *world) {
		a.send(order("Flood", "", 5, "crew:valley"))
		under := a.expect("crew", "valley", "Flood")
		_ = a.store.Close()
		b.advance(2 * takeover)
		equal(a, "whether a runs it", a.lines["crew"].hosted.Load(), true)
		under.confirm()
		b.advance(time.Second)
		equal(a, "whether a and b run it", [2]bool{a.lines["crew"].hosted.Load(), b.lines["crew"].hosted.Load()}, [2]bool{false, true})
	})
}

func TestChannelThatOnlyOneMayRunIsBackAfterTheStoreIs(t *testing.T) {
	company(t, withCrew, func(a, b *world) {
		a.rename("baton", "away")
		b.advance(2 * takeover)
		a.rename("away", "baton")
		b.advance(2 * time.Second)
		b.send(order("Flood", "", 5, "crew:valley"))
		b.advance(time.Second)
		equal(a, "the attempts", len(attempts("crew", a, b)), 1)
	})
}

func TestClockThatWasYearsAheadForOneTurnStopsNothing(t *testing.T) {
	company(t, limited, func(a, b *world) {
		storetest.Exec(a.t, a.location, `UPDATE baton SET body = convert_to(
			(convert_from(body, 'UTF8')::jsonb || '{"at": "2030-01-01T00:00:00Z", "turn": 9999}')::text, 'UTF8')`)
		a.advance(time.Second)
		b.send(order("Fire", "text", 9, "id:ben"))
		b.advance(time.Second)
		equal(a, "the texts", len(attempts("sms", a, b)), 1)
	})
}

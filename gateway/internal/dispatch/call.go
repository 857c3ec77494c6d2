package dispatch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// noteCalls records what a record's recipients, which are stored apart, mean for the whole.
func noteCalls(record *alert.Record) {
	record.Calls = nil
	for w, wave := range record.Waves {
		for i := range wave.Recipients {
			r := &wave.Recipients[i]
			if record.Talk = record.Talk || r.Chair; r.Call != nil {
				record.Calls = append(record.Calls, record.First(w)+i)
			}
		}
	}
}

// writeForCall adds what an area call or a talk group needs to an attempt.
func writeForCall(d *working, caps sdk.Capabilities, attempt *sdk.Attempt) {
	if d.Call != nil {
		attempt.Area, attempt.Parameters = d.Call.Area, d.Call.Parameters
	}
	if caps.Live && d.alert.Talk {
		attempt.Group, attempt.Chair = d.alert.ID, d.Chair
	}
}

func respondersScope(call store.Key) string { return fmt.Sprint("responders ", int64(call)) }

func (c *channel) Respond(ctx context.Context, r sdk.Responder) error {
	return c.engine.Do(ctx, func(t *Turn) error {
		if call, found := t.findCall(r.DeliveryID, c.name); found {
			t.respond(call, c.name, r)
			return nil
		}
		return errors.New("the channel has had no area call with that delivery id")
	})
}

func (t *Turn) findCall(deliveryID, channel string) (*working, bool) {
	dot := strings.LastIndexByte(deliveryID, '.')
	n, _ := strconv.Atoi(deliveryID[dot+1:]) // 0 is nobody's.
	id := deliveryID[:max(dot, 0)]
	if t.calling == nil || t.calling.ID != id { // A crowd answers one alert at once.
		t.calling, _ = t.Find(id)
	}
	if t.calling == nil || !slices.Contains(t.calling.Calls, n) {
		return nil, false
	}
	call, found := t.load(store.KeyOf(t.calling.Seq, n))
	return call, found && slices.ContainsFunc(call.Paths, func(p delivery.Path) bool { return p.Channel == channel })
}

// respond gives someone who has answered a call a delivery, or takes theirs further.
func (t *Turn) respond(call *working, channel string, r sdk.Responder) {
	a, name := call.alert, channel+":"+r.Address
	if check, known := t.ClaimCheck(respondersScope(call.Key), name, t.Now); known {
		t.tell(check.Delivery, delivery.Response{Result: r.Result})
		return
	}
	if a.Status.Responders >= alert.MaxResponders || t.Now.After(a.Expires.Add(lateLife)) {
		return
	}
	who := t.settings.Identify(name)
	who.Ways, who.Until = []delivery.Way{{Channel: channel, Address: r.Address}}, call.Until
	key := a.firstKey(len(a.Waves)) + store.Key(a.Status.Responders)
	a.Status.Responders++
	if !slices.Contains(t.answered, a.Record) {
		t.answered = append(t.answered, a.Record)
	}
	t.PutClaimCheck(store.ClaimCheck{Scope: respondersScope(call.Key), Name: name, Delivery: key, Lapses: a.Expires.Add(lateLife)})

	d := &working{Keyed: store.Keyed{Key: key, Delivery: delivery.New(who)}, alert: a}
	d.Answers, t.loaded[key] = call.Key.N(), d
	t.step(d, delivery.Response{To: call.Target, Result: r.Result})
	t.step(call, delivery.Note{Channel: channel, Event: "answered", Detail: r.Address})
}

// spoke puts a turn in a talk group into the timelines of its calls, and of the speaker.
func (t *Turn) spoke(turn host.Turn) {
	record, found := t.Find(turn.Group)
	if !found {
		return
	}
	note := delivery.Note{Event: "spoke", Detail: fmt.Sprintf("%s, for %v", turn.Party, turn.Length.Round(100*time.Millisecond))}
	if turn.Chair {
		note.Detail = "the dispatcher at " + note.Detail
	}
	if turn.CutOff != "" {
		note.Detail += ", until " + turn.CutOff
	}
	for _, n := range record.Calls {
		call, begun := t.load(store.KeyOf(record.Seq, n))
		if !begun {
			continue
		}
		if len(call.Paths) > 0 { // An entry with no channel would pass for the delivery's end.
			note.Channel = call.Paths[0].Channel
		}
		t.step(call, note)
		for _, path := range call.Paths {
			if check, known := t.ClaimCheck(respondersScope(call.Key), path.Channel+":"+turn.Party, t.Now); known && !turn.Chair {
				t.tell(check.Delivery, note)
			}
		}
	}
}

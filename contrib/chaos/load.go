//go:build linux && amd64

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	"github.com/hayagane/hayagane/internal/rig"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
)

// An alert is the body of a request.
type alert struct {
	ID        string   `json:"id"`
	Text      string   `json:"text"`
	To        []string `json:"to,omitempty"`
	Event     string   `json:"event,omitempty"`
	Policy    string   `json:"policy,omitempty"`
	Priority  int      `json:"priority"`
	ExpiresIn string   `json:"expires_in"`
}

// A load is the town's clients. Each repeats a request until it is answered, as the API asks.
type load struct {
	*town
	// offering ends when nothing new is to be sent.
	offering context.Context
	seed     uint64
	serial   atomic.Int64
	refusals atomic.Int64
	clients  sync.WaitGroup
}

func (l *load) start() {
	l.every(400*time.Millisecond, func(r *rand.Rand) { l.offer(r, l.draft("hook", r.IntN(10), "hook:desk")) })
	l.every(500*time.Millisecond, func(r *rand.Rand) { l.offer(r, l.draft("carrier", r.IntN(10), "tel:"+handset(r.Int()))) })
	l.every(time.Second, func(r *rand.Rand) { l.offer(r, l.draft("sms", 2+r.IntN(8), "tel:"+handset(r.Int()))) })
	l.every(3*time.Second, func(r *rand.Rand) {
		l.offer(r, l.draft("voice", 2+r.IntN(8), l.newPhone(exchange.Presses('1', 1500*time.Millisecond))))
	})
	l.every(8*time.Second, func(r *rand.Rand) { l.offer(r, l.draft("radio", 5, "id:north", "id:east")) })
	l.every(10*time.Second, func(r *rand.Rand) { l.offer(r, l.draft("notice", 2+r.IntN(8), "id:"+caller)) })
	for i, name := range terminalNames { // One priority each, since an interrupted command is rightly played again.
		l.every(6*time.Second, func(r *rand.Rand) { l.offer(r, l.draft("crew", 3*(i+1), "id:"+name)) })
	}
	l.every(sirenGap+toneLasts, func(*rand.Rand) { l.sound() })
	l.every(40*time.Second, func(*rand.Rand) { l.rush() })
	l.startInbound()
	l.startImpostor()
}

// every gives a client its own random numbers, and runs it at once and then after each pause.
func (l *load) every(interval time.Duration, act func(*rand.Rand)) {
	l.seed++
	random := rand.New(rand.NewPCG(l.seed, 0))
	l.clients.Go(func() {
		for act(random); pause(l.offering, interval); {
			act(random)
		}
	})
}

func (l *load) newPhone(behaviour exchange.Behaviour) (target string) {
	number := fmt.Sprintf("+8180555%05d", l.serial.Add(1))
	l.exchange.Add(number, behaviour)
	return "tel:" + number
}

// draft writes an alert, and notes an order for each of its targets.
func (l *load) draft(policy string, priority int, to ...string) alert {
	id := fmt.Sprint("c", l.serial.Add(1))
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, target := range to {
		o := &promise.Order{Alert: id, To: target, Channel: policy, Priority: priority, Path: []string{gateway, policy}, Posted: time.Now()}
		name := strings.TrimPrefix(target, "id:")
		switch policy {
		case "voice":
			l.phones[strings.TrimPrefix(target, "tel:")], o.Yields = o, priority < 8
		case "sms":
			o.Yields = priority < 2
		case "crew":
			o.Device, o.Path = promise.Player, append(o.Path, keeper, name)
		case "radio":
			o.Device, o.Path = promise.Player, append(o.Path, name)
		case "link", "notice":
			o.Device, o.Path = promise.Actuator, append(o.Path, "sms", name)
		}
		l.orders[id] = append(l.orders[id], o)
	}
	return alert{ID: id, Text: "Notice " + id, To: to, Policy: policy, Priority: priority, ExpiresIn: "24h"}
}

// offer sends an alert in the background, and cancels one in twenty soon afterwards.
func (l *load) offer(r *rand.Rand, a alert) {
	regrets, after := r.IntN(20) == 0, time.Duration(r.IntN(1000))*time.Millisecond
	l.clients.Go(func() {
		if l.post(a); regrets && pause(l.ctx, after) {
			l.cancel(a.ID)
		}
	})
}

func (l *load) post(a alert) {
	body, _ := json.Marshal(a) // It is only texts and numbers.
	if l.insist("/v1/alerts", string(body)) {
		l.update(a.ID, func(o *promise.Order) { o.Accepted, l.unsettled[a.ID] = time.Now(), true })
	}
}

func (l *load) cancel(id string) {
	if l.insist("/v1/alerts/"+id+"/cancel", "") {
		l.update(id, func(o *promise.Order) { o.Cancelled = time.Now() })
	}
}

func (t *town) update(id string, change func(*promise.Order)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, o := range t.orders[id] {
		change(o)
	}
}

// insist reports whether a request was accepted. Only a 503 or silence is worth a repeat.
func (l *load) insist(path, body string) bool {
	for {
		status, err := l.api.Call(l.ctx, http.MethodPost, path, body, nil)
		switch {
		case err == nil:
			return true
		case status == http.StatusServiceUnavailable:
			l.refusals.Add(1)
		case status >= http.StatusMultipleChoices:
			l.fail(err)
			return false
		}
		if !pause(l.ctx, 500*time.Millisecond) {
			return false
		}
	}
}

// sound waits for each alert to end, since a siren rightly drops a command that a later one has overtaken.
func (l *load) sound() {
	a := l.draft("link", 9, "id:harbour", "id:cape")
	l.mu.Lock()
	a.To, a.Policy, a.Event = nil, "", tone(len(l.blasts)%tones)
	l.blasts = append(l.blasts, a.ID)
	l.mu.Unlock()
	l.post(a)
	l.awaitEnd(l.ctx, a.ID)
}

// rush fills every line and the modem's queue with routine traffic, and then needs them for something urgent.
func (l *load) rush() {
	var phones, numbers []string
	for n := range handsets {
		numbers = append(numbers, "tel:"+handset(n))
	}
	for range 10 {
		phones = append(phones, l.newPhone(exchange.NoAnswer()))
	}
	calls := l.draft("voice", 1, phones...)
	l.post(calls)
	l.post(l.draft("sms", 1, numbers...))
	pause(l.ctx, 500*time.Millisecond)
	call := l.draft("voice", 9, l.newPhone(exchange.Presses('1', time.Second)))
	l.post(l.draft("sms", 9, numbers[0]))
	l.post(call)
	l.awaitEnd(l.ctx, call.ID)
	l.cancel(calls.ID)
}

func (t *town) hasEnded(id string) bool {
	a, err := t.api.Alert(t.ctx, id)
	return err == nil && a.Counts["pending"] == 0
}

// awaitEnd may give up. The checker will then say what became of the alerts.
func (t *town) awaitEnd(ctx context.Context, ids ...string) {
	if rig.Await(ctx, "alerts to end", func() bool {
		ids = slices.DeleteFunc(ids, t.hasEnded)
		return len(ids) == 0 || !pause(ctx, 250*time.Millisecond)
	}) != nil {
		say("gave up waiting for %v", ids)
	}
}

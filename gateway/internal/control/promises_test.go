package control_test

import (
	"slices"
	"strings"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
)

// A ledger is what the simulation knows apart from the core, to hold it to account.
type ledger struct {
	// accepted holds the targets of each alert that was acknowledged.
	accepted            map[string][]string
	cancelled, approved map[string]bool
	attempts            []*attempt
	// By delivery: the best receipt that the core must show, and that it may.
	owed, possible map[string]sdk.Receipt
}

func newLedger() *ledger {
	return &ledger{
		accepted: map[string][]string{}, cancelled: map[string]bool{}, approved: map[string]bool{},
		owed: map[string]sdk.Receipt{}, possible: map[string]sdk.Receipt{},
	}
}

// note records a receipt. One that speaks for part of a text alone is not owed.
func (s *simulation) note(a *attempt, receipt sdk.Receipt, owed bool) {
	synctest.Wait()
	if s.possible[a.DeliveryID] = max(s.possible[a.DeliveryID], receipt); owed {
		s.owed[a.DeliveryID] = max(s.owed[a.DeliveryID], receipt)
	}
}

func (s *simulation) look(at func(*store.View)) {
	if err := s.store.Read(s.ctx, func(v *store.View) error {
		at(v)
		return nil
	}); err != nil {
		s.t.Error(err)
	}
}

// checkStart runs as an attempt reaches its plugin.
func (s *simulation) checkStart(a *attempt) {
	s.attempts = append(s.attempts, a)
	forbid := func(broken bool, why string) {
		if broken {
			s.t.Errorf("%s started on %s at %s %s", a.DeliveryID, a.line.name, a.began.Format(time.StampMilli), why)
		}
	}
	forbid(s.cancelled[a.AlertID], "after its cancel")
	forbid(!a.began.Before(a.Expires), "after its expiry")
	forbid(s.owed[a.DeliveryID] >= a.Until, "after it had succeeded")
	forbid(len(a.line.running) > s.config.Channels[a.line.name].Lines, "on a line too many")
	s.look(func(v *store.View) {
		record, _ := v.Alert(a.AlertID)
		forbid(a.began.Before(record.Start), "before its start")
		forbid(record.Own && record.Kind == alert.Warning && record.Size() > 100 && !s.approved[a.AlertID], "without approval")
		forbid(a.Priority < alert.MaxPriority && v.Backlog(a.line.name, a.Priority+1) > 0, "ahead of something more urgent in the queue")
		chore, due := v.DueChore(a.began, store.Run{})
		forbid(due && chore.Priority > a.Priority, "ahead of something more urgent that was yet to be queued")
	})
}

// checkNoLineIsIdle catches work that is stored but forgotten.
func (s *simulation) checkNoLineIsIdle() {
	if s.storeBroken || s.down["voice"] || len(s.lines["voice"].running) == s.config.Channels["voice"].Lines {
		return
	}
	s.look(func(v *store.View) {
		if waiting := v.Backlog("voice", 0); waiting > 0 {
			s.t.Errorf("at %s a line was idle while %d waited", time.Now().Format(time.StampMilli), waiting)
		}
	})
}

func (s *simulation) checkTheEnd() {
	for id, targets := range s.accepted {
		a, deliveries := s.alert(id), s.deliveries(id)
		if a.Counts[delivery.Pending] > 0 || len(deliveries) != a.Recipients {
			s.t.Errorf("%s ends with %v, and %d deliveries for %d recipients", id, a.Counts, len(deliveries), a.Recipients)
		}
		for _, target := range targets {
			if !slices.ContainsFunc(deliveries, func(d control.Delivery) bool { return d.Target == target }) {
				s.t.Errorf("%s lost %s: %+v", id, target, a)
			}
		}
		for _, d := range deliveries {
			s.checkDelivery(d)
			s.checkNothingOvertook(d, a.Priority)
		}
	}
	for _, a := range s.attempts {
		if s.accepted[a.AlertID] == nil {
			s.t.Errorf("%s was sent, though never accepted", a.AlertID)
		}
	}
	s.ok(s.store.Write(s.ctx, func(v *store.Tx) error {
		if left := len(v.Held()) + v.Backlog("voice", 0) + v.Backlog("sms", 0); left > 0 || !v.NextChore(store.Run{}).IsZero() {
			s.t.Errorf("%d tickets are left, and the next chore is at %v", left, v.NextChore(store.Run{}))
		}
		return nil
	}))
}

func (s *simulation) checkDelivery(d control.Delivery) {
	made, claimed := 0, 0
	for _, a := range s.attempts {
		if a.DeliveryID == d.ID {
			made++
		}
	}
	for _, entry := range d.Timeline {
		if entry.Event == "trying" {
			claimed++
		}
	}
	switch {
	case d.Reason == "":
		s.t.Errorf("%s is %s for no reason", d.ID, d.State)
	case made != claimed || made == 0 && (d.State == delivery.Failed || d.State.Succeeded()):
		s.t.Errorf("%s is %s and shows %d attempts, but %d were made", d.ID, d.State, claimed, made)
	case d.Receipt < s.owed[d.ID] || d.Receipt > s.possible[d.ID]:
		s.t.Errorf("%s shows %s, but its far ends gave from %s to %s", d.ID, d.Receipt, s.owed[d.ID], s.possible[d.ID])
	case d.Receipt == sdk.Confirmed && (d.State == delivery.Failed || d.State == delivery.Expired):
		s.t.Errorf("%s was confirmed, and is still %s", d.ID, d.State)
	}
}

// checkNothingOvertook goes by the timeline, and so does not rely on the queue.
func (s *simulation) checkNothingOvertook(d control.Delivery, priority int) {
	waitingSince := map[string]time.Time{}
	for _, entry := range d.Timeline {
		for channel, since := range waitingSince {
			rests := entry.Event == "waiting" && !strings.Contains(entry.Detail, "is down")
			if entry.Channel != "" && (entry.Channel != channel || entry.Event != "trying" && !rests) {
				continue
			}
			delete(waitingSince, channel)
			for _, a := range s.attempts {
				if a.line.name == channel && a.Priority < priority && a.began.After(since) && a.began.Before(entry.At) {
					s.t.Errorf("%s started on %s at %s while %s waited", a.DeliveryID, channel, a.began.Format(time.StampMilli), d.ID)
				}
			}
		}
		if entry.Event == "queued" || entry.Event == "put back" {
			waitingSince[entry.Channel] = entry.At
		}
	}
}

//go:build linux && amd64

package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	panel "github.com/hayagane/hayagane/plugins/alarm/sim"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// An incident is what the centre shows of one.
type incident struct {
	ID                         int
	State, Source, Event, Zone string
}

// A call that a fault cuts off before its digits is raised as an emergency call, since none may be dropped.
const wordlessCall = "a call without digits"

func (i incident) name() string {
	if i.Source == "call" {
		return wordlessCall
	}
	if i.Source == "panel" {
		zone, _ := strconv.Atoi(i.Zone) // Then it matches nothing.
		return fmt.Sprint("the panel's zone ", zone)
	}
	return "the button for " + i.Event
}

func (l *load) startInbound() {
	texts := 0
	l.every(4*time.Second, func(*rand.Rand) {
		// The networks keep a text until it is acknowledged, so one that is not stored in the end was lost.
		texts++
		byModem, byCarrier := fmt.Sprint("Text ", texts, " by modem"), fmt.Sprint("Text ", texts, " by carrier")
		l.report(byModem, func() error { l.modem.Receive("+819055550501", byModem); return nil })
		l.note(func(r *promise.Record) {
			r.Reports[byCarrier] = promise.Report{Anonymous: promise.Order{Path: []string{gateway, "carrier"}, Posted: time.Now()}}
		})
		l.report(byCarrier, func() error { l.smsc.Text("+819055550502", "100", byCarrier); return nil })
	})

	zone, fire := 0, &panel.Panel{Receiver: panelsAddress, Account: "1234", Wait: 2 * time.Second}
	l.every(6*time.Second, func(*rand.Rand) {
		zone = zone%999 + 1
		l.report(incident{Source: "panel", Zone: strconv.Itoa(zone)}.name(), func() error { return fire.ContactID(l.ctx, fmt.Sprintf("1110 01 %03d", zone)) })
	})

	l.every(20*time.Second, func(r *rand.Rand) {
		code, m := 100+r.IntN(100), l.machines[caller]
		l.report(incident{Event: envelope.EventName(code)}.name(), func() error {
			_, err := m.shell.Output(l.ctx, "field", "alarm", "raise", strconv.Itoa(code), "--config", m.config(), "--no-wait")
			return err
		})
	})

	l.every(5*time.Second, func(*rand.Rand) { l.operate() })
}

// report counts something as acknowledged if send succeeds.
func (l *load) report(name string, send func() error) {
	err := send()
	l.note(func(r *promise.Record) {
		report := r.Reports[name]
		if report.Offered++; err == nil {
			report.Acknowledged++
		}
		r.Reports[name] = report
	})
}

// operate takes each incident, and closes it once it is too old for its sender to be repeating it.
func (l *load) operate() {
	const keptOpen = 20
	open, _ := list[incident](l.town, "/v1/incidents?") // It will be asked again, as will the rest.
	for newer, i := range open {
		if i.State == "open" {
			_, _ = l.api.Call(l.ctx, http.MethodPost, fmt.Sprintf("/v1/incidents/%d/take", i.ID), "", nil)
		} else if newer >= keptOpen {
			_, _ = l.api.Call(l.ctx, http.MethodPost, fmt.Sprintf("/v1/incidents/%d/close", i.ID), "", nil)
		}
	}
}

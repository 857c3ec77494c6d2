package control

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const armingLife = time.Minute

// An Arming lets one alert that is sent by hand sound sirens.
type Arming struct {
	Code     string    `json:"arming"`
	Lapses   time.Time `json:"lapses"`
	Signal   string    `json:"signal"`
	To       []string  `json:"to"`
	Sirens   []string  `json:"sirens,omitempty" doc:"The enrolled units among its targets."`
	Warnings []string  `json:"warnings,omitempty"`
}

// armingsOwner keeps each dispatcher's latest arming, so that any node can use it, once.
const armingsOwner = "armings"

func armingOf(v *store.View, by access.Actor) (arming Arming) {
	_ = json.Unmarshal(v.State(armingsOwner)[by.Name], &arming) // Without one, nothing is armed.
	return arming
}

// Arm prepares one signal for some targets. The code works once, for the same
// dispatcher, signal and targets, within a minute.
func (g *Gateway) Arm(ctx context.Context, by access.Actor, signal string, chosen Selection) (Arming, error) {
	if err := require(by, access.Dispatcher, "arm sirens"); err != nil {
		return Arming{}, err
	}
	arming, refusal := g.prepareArming(ctx, by, signal, chosen)
	if err := g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		var encoded []byte // A choice that is refused must not leave the one before it armed.
		if refusal == nil {
			encoded, _ = json.Marshal(arming) // It holds only text and a date.
			audit(t, by, "arm", "", alert.OneLine(signal+" for "+strings.Join(arming.To, ", ")))
		}
		t.SetState(armingsOwner, by.Name, encoded)
		return nil
	}); err != nil {
		return Arming{}, err
	}
	return arming, refusal
}

func (g *Gateway) prepareArming(ctx context.Context, by access.Actor, signal string, chosen Selection) (Arming, error) {
	to, err := g.targetsOf(chosen)
	if err != nil {
		return Arming{}, err
	}
	if signal == "" {
		return Arming{}, refuse(Invalid, "signal: is required; `hayagane siren list` shows each unit's patterns")
	}
	arming := Arming{Code: rand.Text(), Lapses: now().Add(armingLife), Signal: signal, To: to}
	d, err := g.draftSounding(ctx, by, arming, Sounding{})
	if err != nil {
		return Arming{}, err
	}
	arming.Warnings = d.Warnings
	for _, r := range d.sirens() {
		name := strings.TrimPrefix(r.Target, "id:")
		if arming.Sirens = append(arming.Sirens, name); g.register.Unit(r.Device).Status.Conditions.Has(envelope.LockedOut) {
			arming.Warnings = append(arming.Warnings, name+" is locked out, and will refuse")
		}
	}
	return arming, nil
}

// Armed returns the actor's own arming while it lasts.
func (g *Gateway) Armed(ctx context.Context, by access.Actor) (arming Arming, err error) {
	err = g.store.Glance(ctx, func(v *store.View) error {
		if arming = armingOf(v, by); arming.holdsAt(now()) {
			return nil
		}
		arming = Arming{}
		return refuse(NotFound, "nothing is armed for %q, or it has lapsed or been used; arm first", by.Name)
	})
	return arming, err
}

// holdsAt does not let a clock that is set back revive an arming.
func (a Arming) holdsAt(now time.Time) bool {
	return now.Before(a.Lapses) && a.Lapses.Sub(now) <= 2*armingLife
}

// Disarm clears the actor's arming, if there is one.
func (g *Gateway) Disarm(ctx context.Context, by access.Actor) error {
	if err := require(by, access.Dispatcher, "disarm sirens"); err != nil {
		return err
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		t.SetState(armingsOwner, by.Name, nil)
		audit(t, by, "disarm", "", "")
		return nil
	})
}

// useArming has a draft accepted only with an arming, which that uses up.
func (d *draft) useArming(by access.Actor, code, signal string, to []string) {
	d.provided = func(t *dispatch.Turn) error {
		switch arming := armingOf(&t.View, by); {
		case arming.Code != code || !arming.holdsAt(t.Now):
			return refuse(Forbidden, "the arming has lapsed, was used, or is someone else's; arm again")
		case arming.Signal != signal || !slices.Equal(arming.To, to):
			return refuse(Forbidden, "the arming is for another signal or other targets; arm again")
		}
		t.SetState(armingsOwner, by.Name, nil)
		return nil
	}
}

// checkArming keeps a signal that someone has chosen from sounding unless they
// have armed it. A route's own signal needs no arming, and nor does a silent drill.
func (d *draft) checkArming(by access.Actor, code string) error {
	switch {
	case code != "":
		d.useArming(by, code, d.order.Signal, d.order.To)
	case d.order.Signal != "" && !d.Drill && !by.Automatic:
		return refuse(Forbidden, "a signal that is chosen by hand must be armed first; use `hayagane siren arm`, or add --audible to `hayagane send`")
	}
	return nil
}

// Sounding is what is left to choose once a signal is armed.
type Sounding struct {
	Arming   string `json:"arming" doc:"From POST /v1/arm."`
	Drill    bool   `json:"drill,omitempty" doc:"It sounds all the same, and a spoken message says that it is a drill."`
	Priority *int   `json:"priority,omitempty" minimum:"0" maximum:"9" doc:"9 by default."`
}

func soundingID(code string) string {
	return "sirens-" + digestOf(alert.Request{ID: code})[:12]
}

// Start sounds what the actor has armed. It is safe to repeat.
func (g *Gateway) Start(ctx context.Context, by access.Actor, s Sounding) (Accepted, error) {
	if err := require(by, access.Dispatcher, "start sirens"); err != nil {
		return Accepted{}, err
	}
	if earlier, err := g.find(ctx, soundingID(s.Arming)); err == nil {
		return Accepted{ID: earlier.ID, Repeat: true, Recipients: earlier.Size()}, g.Engine.Sync(ctx) // As in repeatOf.
	}
	arming, err := g.Armed(ctx, by)
	if refusal, unarmed := errors.AsType[Refusal](err); unarmed {
		return Accepted{}, Refusal{Forbidden, refusal.Err}
	} else if err != nil {
		return Accepted{}, err
	}
	d, err := g.draftSounding(ctx, by, arming, s)
	if err != nil {
		return Accepted{}, err
	}
	d.useArming(by, s.Arming, arming.Signal, arming.To)
	d.review(g.config.Load(), by)
	d.alongside = func(t *dispatch.Turn) { audit(t, by, "start sirens", d.ID, arming.Signal) }
	return g.accept(ctx, by, d)
}

func (g *Gateway) draftSounding(ctx context.Context, by access.Actor, arming Arming, s Sounding) (draft, error) {
	request := alert.Request{ID: soundingID(arming.Code), Arming: arming.Code, Template: alert.Template{
		Text: "Sirens: " + alert.OneLine(arming.Signal), Signal: arming.Signal, To: arming.To,
		Policy: g.config.Load().Sirens.Policy, Drill: s.Drill, Priority: s.Priority,
	}}
	return g.draftOrder(ctx, by, request, nil, carriesEnvelopes)
}

// refuseLacking refuses the whole of what someone has chosen, who can choose again.
// An automatic alert goes on to the sirens that can sound it.
func (d *draft) refuseLacking(by access.Actor) error {
	if len(d.lacking) == 0 || d.order.Signal == "" || by.Automatic {
		return nil
	}
	return invalid(fmt.Errorf("signal: %.40q is not a pattern of %s; `hayagane siren list` shows those of each unit", d.order.Signal, alert.OneLine(strings.Join(d.lacking, ", "))))
}

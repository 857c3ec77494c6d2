package alarm

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/sdk"
)

const (
	// storeTimeout is within the 20 s that a panel waits for an answer.
	storeTimeout = 15 * time.Second
	// maxUnlisted bounds the accounts outside the config whose health is kept.
	maxUnlisted = 1000
)

// gateway is the part of [sdk.Host] that the channel uses.
type gateway interface {
	Receive(context.Context, sdk.Message) error
	SetHealth(sdk.Health)
	Log() hclog.Logger
}

// A receiver answers frames, whatever they came by. It is handed the time.
type receiver struct {
	gateway gateway
	codes   map[string]string

	frames        *limiter // For each sender.
	unlisted      *limiter // For the events of all unlisted accounts together.
	notices       *limiter // For each listed account, and for all others together.
	sameNotice    *limiter // For each text, as are the next two.
	sameHeartbeat *limiter
	warnings      *limiter

	mu          sync.Mutex
	accounts    map[string]*account
	maxAccounts int
}

func newReceiver(g gateway, s settings, now time.Time) *receiver {
	r := &receiver{
		gateway:       g,
		codes:         s.Codes,
		frames:        newLimiter(1000, time.Second/200),
		unlisted:      newLimiter(100, time.Second/5),
		notices:       newLimiter(20, 10*time.Second),
		sameNotice:    newLimiter(1, time.Minute),
		sameHeartbeat: newLimiter(1, time.Hour),
		warnings:      newLimiter(1, time.Minute),
		accounts:      map[string]*account{},
		maxAccounts:   len(s.Accounts) + maxUnlisted,
	}
	for name, a := range s.Accounts {
		r.accounts[accountID(name)] = listedAccount(now, name, a)
	}
	return r
}

// An arrival is one frame as it came off the wire.
type arrival struct {
	at time.Time
	// from is the network and the host, without the port.
	from string
	raw  []byte
}

// A decision is what to store, and what to answer once that is done.
type decision struct {
	messages []sdk.Message
	reply    []byte
	// accepted is set if the frame was a panel's own, whatever the reply.
	accepted bool
}

// answer stores what a frame brings. Only then does it return a reply, if any:
// silence makes a panel try again.
func (r *receiver) answer(ctx context.Context, in arrival) (reply []byte, accepted bool) {
	if !r.frames.allow(in.at, in.from) {
		r.warn(in.at, "a sender is over its rate, and goes unanswered; check it for a loop", "from", in.from)
		return nil, false
	}
	d := r.decide(in)
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	for _, message := range d.messages {
		if err := r.gateway.Receive(ctx, message); err != nil {
			r.sameNotice.forget(message.Text) // Nobody has been told yet.
			r.sameHeartbeat.forget(message.Text)
			r.warn(in.at, "a report could not be stored, so the panel must repeat it; check the store", "error", err)
			return nil, d.accepted
		}
	}
	return d.reply, d.accepted
}

func (r *receiver) decide(in arrival) decision {
	f, err := dc09.Parse(in.raw)
	if errors.Is(err, dc09.ErrDamaged) {
		r.warn(in.at, "a frame has a wrong CRC; if this lasts, check that the panel is set to SIA DC-09", "from", in.from)
		return decision{}
	}
	if f.IsReply() { // Two receivers would answer each other for ever.
		return decision{}
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	rep := report{arrival: in, frame: f, account: r.accountOf(f.Sender())}
	if err != nil {
		return r.refuse(rep, fmt.Errorf("%w; set the panel to SIA DC-09", err))
	}
	if err := rep.read(); err != nil {
		return r.refuse(rep, err)
	}
	return r.accept(rep)
}

func (r *receiver) accountOf(name string) *account {
	if a, known := r.accounts[accountID(name)]; known && name != "" {
		return a
	}
	return &account{name: name}
}

func (r *receiver) accept(rep report) decision {
	a := rep.account
	if !a.listed && len(rep.events) > 0 && !r.unlisted.allow(rep.at, "") {
		r.warn(rep.at, "unlisted accounts are over their rate, and must repeat; list the real ones under accounts", "account", a.name)
		return decision{}
	}
	d := decision{messages: rep.messages(r.codes), reply: rep.frame.Accept(rep.at, rep.key), accepted: true}
	if !a.listed && len(rep.events) == 0 {
		d.messages = r.notify(rep, "Heartbeat from "+rep.sender()+"; add it under accounts to have it supervised")
	}
	a.usesPrevious = a.keys != nil && !slices.Contains(a.keys, rep.key)
	if a.hear(rep.at, rep.frame) {
		d.reply = rep.frame.CorrectClock(rep.at)
	}
	if id := accountID(a.name); r.accounts[id] == a || len(r.accounts) < r.maxAccounts {
		r.accounts[id] = a
		r.show(rep.at, a)
	}
	return d
}

func (r *receiver) refuse(rep report, why error) decision {
	what := "a report that may be an alarm"
	if rep.frame.IsHeartbeat() {
		what = "a heartbeat"
	} else if len(rep.events) > 0 {
		what = "a report of " + rep.claims(r.codes)
	}
	return decision{messages: r.notify(rep, fmt.Sprintf("Refused %s from %s: %v", what, rep.sender(), why)), reply: rep.frame.Refuse()}
}

// notify returns a message for the operator, unless they have had enough.
func (r *receiver) notify(rep report, text string) []sdk.Message {
	notice := rep.notice(freshID(), text)
	same, budget := r.sameNotice, ""
	if rep.frame.IsHeartbeat() {
		same = r.sameHeartbeat
	}
	if rep.account.listed {
		budget = rep.account.name
	}
	if !same.allow(rep.at, notice.Text) {
		return nil
	}
	if !r.notices.allow(rep.at, budget) {
		same.forget(notice.Text)
		r.warn(rep.at, "too many frames are refused to show each; check who can reach this port", "latest", notice.Text)
		return nil
	}
	return []sdk.Message{notice}
}

// supervise marks the accounts that have gone silent.
func (r *receiver) supervise(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, a := range r.accounts {
		// Up is for a frame to say: a restart must not clear a dead panel's fault.
		if a.heartbeat > 0 && a.health(now).Status == sdk.Down {
			r.show(now, a)
		}
	}
}

func (r *receiver) show(now time.Time, a *account) {
	if health := a.health(now); health != a.shown {
		a.shown = health
		r.gateway.SetHealth(health)
	}
}

// warn logs each kind of trouble once a minute, so that a flood cannot fill a disk.
func (r *receiver) warn(now time.Time, text string, details ...any) {
	if r.warnings.allow(now, text) {
		r.gateway.Log().Warn(text, details...)
	}
}

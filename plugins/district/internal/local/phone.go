package local

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

const (
	phoneChannel = "phone"
	// mostCalls are remembered. Nothing tells of a hang-up, so the oldest makes way.
	mostCalls = 8
)

// A phone is the desk's end of the channel that heads call; see [sdk.FieldRecording].
type phone struct {
	field.Services
	desk *Desk

	mu    sync.Mutex
	gate  gate
	calls []*call
	// lastAlarm is when the centre was last told of wrong PINs.
	lastAlarm time.Time
}

// A call is one whose PIN was right.
type call struct {
	id, head string
	pcm      []byte
}

func newPhone(d *Desk, stateDir string) *phone {
	return &phone{Services: field.ServicesOf(stateDir, Prefix+phoneChannel), desk: d, gate: gate{d.settings.Heads, map[string][]time.Time{}}}
}

func (*phone) Opened(host.Line, host.Description) {}
func (*phone) Closed(error)                       {}
func (*phone) Outcome(host.Outcome)               {}

func (p *phone) Health(health sdk.Health) {
	if health.Address == "" && health.Status != sdk.Up {
		p.desk.log.Warn("phoning in is "+health.Status.String(), "cause", health.Detail)
	}
}

func (p *phone) Receive(_ context.Context, m sdk.Message) (sdk.Reply, error) {
	switch id := m.Fields[sdk.FieldCall]; m.Fields[sdk.FieldRecording] {
	case sdk.RecordingAsked:
		return p.admit(time.Now(), id, m.From, m.Fields[sdk.FieldPIN]), nil
	case sdk.RecordingPart:
		return sdk.Reply{AlertID: id}, p.add(id, m.Data)
	case sdk.RecordingChosen:
		return p.book(time.Now(), id, m.Fields[sdk.FieldAirTime])
	default:
		p.desk.log.Warn("ignoring a call or a text that is no recording; give the number expect: record", "from", m.From, "to", m.To)
		return sdk.Reply{}, nil
	}
}

func (p *phone) admit(now time.Time, id, from, pin string) sdk.Reply {
	p.mu.Lock()
	head, hasShut := p.gate.admit(now, from, pin)
	// The centre's log may cost an SMS a line, which a guesser must not run up.
	isAlarm := hasShut && now.Sub(p.lastAlarm) >= time.Hour
	if isAlarm {
		p.lastAlarm = now
	}
	if head != "" {
		p.calls = append(p.calls[max(len(p.calls)+1-mostCalls, 0):], &call{id: id, head: head})
	}
	p.mu.Unlock()
	if isAlarm {
		p.desk.used(fmt.Sprintf("refused: %d wrong PINs, last from %.20q", mostWrongPINs, from))
	}
	if head == "" {
		p.desk.log.Warn("refusing a caller: the PIN is wrong, or not for them, or too many have been tried", "from", from)
		return sdk.Reply{}
	}
	return sdk.Reply{AlertID: id, Digits: strconv.Itoa(int(p.desk.settings.Longest.Seconds()))}
}

var errNoPIN = errors.New("this call has given no PIN, or its recording was refused; call again")

func (p *phone) add(id string, pcm []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := p.index(id)
	if i < 0 {
		return errNoPIN
	}
	c, longest := p.calls[i], p.desk.settings.Longest
	if c.pcm = append(c.pcm, pcm...); audio.Duration(len(c.pcm)/2) > longest {
		p.calls = slices.Delete(p.calls, i, i+1) // Its beginning alone must not be aired.
		return fmt.Errorf("the recording lasts over %v; shorten it, or raise local.longest", longest)
	}
	return nil
}

// index needs p.mu.
func (p *phone) index(id string) int {
	return slices.IndexFunc(p.calls, func(c *call) bool { return c.id == id })
}

// take forgets a call, so that one PIN books one broadcast.
func (p *phone) take(id string) (c *call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := p.index(id); i >= 0 {
		c, p.calls = p.calls[i], slices.Concat(p.calls[:i], p.calls[i+1:])
	}
	return c
}

func (p *phone) book(now time.Time, id, keyed string) (sdk.Reply, error) {
	c := p.take(id)
	switch {
	case c == nil:
		return sdk.Reply{}, errNoPIN
	case len(c.pcm) == 0:
		return sdk.Reply{}, errors.New("nothing was recorded; call again")
	}
	at, err := airTime(now, keyed)
	if err != nil {
		return sdk.Reply{}, err
	}
	b, err := p.desk.book(now, c.head, byPhone, c.pcm, at)
	if err != nil {
		p.desk.used(fmt.Sprintf("refused: %s, %s, %v", c.head, byPhone, err))
		return sdk.Reply{}, err
	}
	return sdk.Reply{AlertID: b.ID}, nil
}

// justMissed is how far back a keyed time means now and not tomorrow, since the
// menu itself takes a while.
const justMissed = 2 * time.Minute

// airTime is the next time that now's clock shows HHMM, or zero for now.
func airTime(now time.Time, keyed string) (time.Time, error) {
	if keyed == "" {
		return time.Time{}, nil
	}
	clock, err := time.Parse("1504", keyed)
	if err != nil || len(keyed) != len("1504") {
		return time.Time{}, errors.New("the time is not four digits of a 24-hour clock; key it like 0730")
	}
	for day := now.Day() - 1; ; day++ {
		switch at := time.Date(now.Year(), now.Month(), day, clock.Hour(), clock.Minute(), 0, 0, now.Location()); {
		case at.After(now):
			return at, nil
		case now.Sub(at) < justMissed:
			return time.Time{}, nil
		}
	}
}

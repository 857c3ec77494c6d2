package terminal

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/plugins/internal/gpio"
	"github.com/hayagane/hayagane/plugins/internal/port"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
	"github.com/hayagane/hayagane/sdk/reconcile"
)

const defaultState = "terminal-state"

// settings are the config file; sample.yaml describes each key.
type settings struct {
	Device int           `config:"device,required" min:"1" max:"999999"`
	Key    config.Secret `config:"key,required"`
	State  string        `config:"state"`
	Voice  *field.Path   `config:"voice"`
	Text   *field.Path   `config:"text"`
	SendBy string        `config:"send_by" oneof:"quality voice text both"`
	reconcile.Rule
	TestEvery time.Duration     `config:"test_every" min:"10s" max:"744h"`
	NoticeAge time.Duration     `config:"notice_max_age" min:"1m" max:"168h"`
	OnNotice  []string          `config:"on_notice"`
	DrillMark string            `config:"drill_mark"`
	Codes     map[string]string `config:"notice_codes"`
	Buttons   []button          `config:"buttons"`
	GPS       *receiver         `config:"gps"`

	key envelope.Key
	dir string
}

type button struct {
	gpio.Input
	Event event `config:"event,required"`
}

type event int

func (e *event) UnmarshalText(text []byte) error {
	code, err := envelope.EventCode(string(text))
	*e = event(code)
	return err
}

type receiver struct {
	Device string        `config:"device,required"`
	Baud   int           `config:"baud" min:"300" max:"921600"`
	MaxAge time.Duration `config:"max_age" min:"1s"`
}

func (r *receiver) SetDefaults() { r.Baud, r.MaxAge = 9600, 10*time.Minute }

func (r *receiver) Validate() error { return port.Check(r.Device) }

func (s *settings) SetDefaults() {
	s.Rule.SetDefaults()
	s.State, s.SendBy, s.TestEvery, s.NoticeAge = defaultState, "quality", 24*time.Hour, time.Hour
	s.DrillMark = "DRILL. This is only a drill."
}

func (s *settings) Validate() (err error) {
	s.key, err = envelope.ReadKey(string(s.Key))
	faults := []error{config.Below(err, "key")}
	if strings.TrimSpace(s.DrillMark) == "" {
		faults = append(faults, config.Invalid("drill_mark", "is blank, and a drill must be marked"))
	}
	for code := range s.Codes {
		if n, err := strconv.Atoi(code); err != nil || n < 1 || n > envelope.MaxCode || strconv.Itoa(n) != code {
			faults = append(faults, config.Invalid("notice_codes."+code, "is not a code; use a number from 1 to %d", envelope.MaxCode))
		}
	}
	for form, p := range s.paths() {
		if p.Centre == "" {
			faults = append(faults, config.Invalid(string(form)+".centre", "is empty; give the centre's number, or remove %s", form))
		}
	}
	switch form := envelope.Form(s.SendBy); {
	case len(s.paths()) == 0:
		faults = append(faults, errors.New("needs voice or text, and had better have both"))
	case (form == envelope.Voice || form == envelope.Text) && s.paths()[form] == nil:
		faults = append(faults, config.Invalid("send_by", "names a path that is not set up; add %s", form))
	}
	return errors.Join(faults...)
}

func (s *settings) paths() map[envelope.Form]*field.Path {
	paths := map[envelope.Form]*field.Path{}
	for form, p := range map[envelope.Form]*field.Path{envelope.Voice: s.Voice, envelope.Text: s.Text} {
		if p != nil {
			paths[form] = p
		}
	}
	return paths
}

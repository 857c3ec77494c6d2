package gsm

import (
	"context"
	"strings"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/plugins/gsm/internal/at"
	"github.com/hayagane/hayagane/sdk"
)

const modemCheck = "modem"

// Examine asks a modem that nobody is using about its SIM and its network. It
// enters no PIN, and neither sends, reads nor deletes a message.
func Examine(ctx context.Context, visit checkup.Visit) ([]checkup.Finding, error) {
	var s settings
	if err := visit.Config.Decode(&s); err != nil {
		return nil, err
	}
	finding, spared := s.spare(ctx, visit)
	if !spared {
		finding = s.examine(ctx)
	}
	return []checkup.Finding{finding}, nil
}

// spare says why the port must not even be opened: that alone raises RTS and DTR,
// and makes some serial servers drop their other client.
func (s *settings) spare(ctx context.Context, visit checkup.Visit) (checkup.Finding, bool) {
	port, overTCP := checkup.Port(".", s.Device), strings.HasPrefix(s.Device, "tcp://")
	user := checkup.Holder(port)
	if overTCP && checkup.Connected(ctx, port) {
		user = "a program on this machine"
	}
	switch other := visit.Taken[port]; {
	case other != "":
		return checkup.Fail.Of(modemCheck, "%s is also in the settings of %s, so it was left alone; give each its own port", s.Device, other), true
	case visit.Running:
		return checkup.Skipped.Of(modemCheck, "%s is left to the running gateway", s.Device), true
	case user != "":
		return checkup.Warn.Of(modemCheck, "%s is in use by %s, so it was left alone; stop that before the gateway starts", s.Device, user), true
	case overTCP && visit.Shared:
		return checkup.Skipped.Of(modemCheck, "a gateway elsewhere may be using %s; name that gateway with --url", s.Device), true
	}
	return checkup.Finding{}, false
}

func (s *settings) examine(ctx context.Context) checkup.Finding {
	port, err := s.dial(ctx)
	if err != nil {
		return checkup.Fail.Of(modemCheck, "cannot open %s: %v; check device, the cable, that nothing else has the port, and that this user is in its group", s.Device, err)
	}
	modem, err := at.Open(ctx, port, at.Options{Timeout: s.Timeout, Notify: func(at.Notice) {}})
	if err != nil {
		return checkup.Fail.Of(modemCheck, "%s: %v; check the modem's power, baud, and that this is its AT port", s.Device, err)
	}
	defer modem.Close()
	finding, err := s.question(ctx, modem)
	if err != nil {
		return checkup.Fail.Of(modemCheck, "%s: %v; check the modem and its SIM", s.Device, err)
	}
	return finding
}

func (s *settings) question(ctx context.Context, modem *at.Conn) (finding checkup.Finding, err error) {
	var state modemState
	if state.model, err = modem.Greet(ctx); err != nil {
		return finding, err
	}
	if sim, err := modem.SIMState(ctx); err != nil {
		return finding, err
	} else if sim != at.Ready {
		return s.lockedSIM(ctx, modem, sim)
	}
	if err := state.survey(ctx, modem, s.SMSC); err != nil {
		return finding, err
	}
	health := state.health(nil)
	verdict := map[sdk.Status]checkup.Verdict{sdk.Up: checkup.OK, sdk.Degraded: checkup.Warn, sdk.Down: checkup.Fail}[health.Status]
	return verdict.Of(modemCheck, "%s", health.Detail), nil
}

// lockedSIM leaves the PIN to the gateway, which alone remembers those that have failed.
func (s *settings) lockedSIM(ctx context.Context, modem *at.Conn, state string) (checkup.Finding, error) {
	switch {
	case state != at.WantsPIN:
		return checkup.Fail.Of(modemCheck, "the SIM reports %.40q; unlock it in a phone", state), nil
	case s.SIMPIN == "":
		return checkup.Fail.Of(modemCheck, "the SIM wants its PIN; set sim_pin"), nil
	}
	left, known, err := modem.PINTriesLeft(ctx)
	if refusal := (pinRecord{}).forbids("any", left, known); refusal != nil {
		return checkup.Fail.Of(modemCheck, "%v", refusal), err
	}
	return checkup.Warn.Of(modemCheck, "the SIM wants its PIN, which only the gateway enters; start it, and run this again"), err
}

package gsm

import (
	"context"
	"fmt"
	"strings"

	"github.com/hayagane/hayagane/plugins/gsm/internal/at"
	"github.com/hayagane/hayagane/sdk"
)

const (
	weakSignal at.Signal = 5 // -103 dBm.
	// ampleSignal is -83 dBm. More does nothing for an SMS.
	ampleSignal at.Signal = 15
)

// modemState is what one check found in a modem whose SIM is ready.
type modemState struct {
	model        string
	registration at.Registration
	signal       at.Signal
	signalKnown  bool
	lacksReports bool
	lacksCentre  bool
}

// survey asks about the network, and changes nothing. smsc is the setting of that name.
func (s *modemState) survey(ctx context.Context, modem *at.Conn, smsc string) error {
	centre, centreKnown, err := modem.Centre(ctx)
	if err != nil {
		return err
	}
	s.lacksCentre = smsc == "" && centreKnown && centre == ""
	if s.registration, err = modem.Registration(ctx); err != nil {
		return err
	}
	s.signal, s.signalKnown, err = modem.Signal(ctx)
	return err
}

var standings = map[at.Registration]struct {
	status sdk.Status
	detail string
}{
	at.Home:         {sdk.Up, "on its home network"},
	at.Roaming:      {sdk.Up, "roaming"},
	at.Unreported:   {sdk.Degraded, "does not say whether it has a network"},
	at.Searching:    {sdk.Down, "is searching for a network; check its antenna"},
	at.NotSearching: {sdk.Down, "has no network and is not searching; check that its radio is on"},
	at.Denied:       {sdk.Down, "is refused by the network; ask the carrier about the SIM"},
}

// health adds to the state whatever keeps inbound messages from the gateway.
func (s modemState) health(inbound error) sdk.Health {
	standing := standings[s.registration]
	health := sdk.Health{Status: standing.status}
	details := []string{strings.TrimSpace(s.model + " " + standing.detail)}
	degrade := func(why string) {
		health.Status, details = max(health.Status, sdk.Degraded), append(details, why)
	}
	if s.signalKnown {
		health.Quality = new(float64(min(s.signal, ampleSignal)) / float64(ampleSignal))
		details = append(details, fmt.Sprintf("signal %d dBm", s.signal.DBm()))
	}
	if s.signalKnown && s.signal <= weakSignal && health.Status != sdk.Down {
		degrade("that is weak, so move the antenna")
	}
	if s.lacksCentre {
		degrade("the SIM names no service centre, so set smsc")
	}
	if s.lacksReports {
		degrade("it gives no status reports, so set status_reports: false")
	}
	if inbound != nil {
		degrade("inbound messages are held up: " + inbound.Error())
	}
	health.Detail = strings.Join(details, "; ")
	return health
}

package district

import (
	"context"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/plugins/internal/speech"
)

// Examine tries the speech command. It leaves the downlink and the radio alone,
// since opening a port or sending a packet may key a transmitter.
func Examine(ctx context.Context, visit checkup.Visit) ([]checkup.Finding, error) {
	var s settings
	if err := visit.Config.Decode(&s); err != nil {
		return nil, err
	}
	findings := []checkup.Finding{checkup.Skipped.Of("radio", "it is never opened, since that could key a transmitter")}
	if s.Radio != nil || s.SpeakAt == "centre" {
		findings = append(findings, s.Speech.Examine(ctx, speech.ParseLanguage(visit.Language, speech.English))...)
	}
	return findings, nil
}

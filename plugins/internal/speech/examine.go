package speech

import (
	"context"
	"slices"

	"github.com/hayagane/hayagane/internal/checkup"
)

// Examine speaks a few words in each language, and plays them nowhere. An empty
// language is passed over.
func (s Settings) Examine(ctx context.Context, languages ...Language) (findings []checkup.Finding) {
	const check = "speech"
	if len(s.Command) == 0 {
		return []checkup.Finding{checkup.Skipped.Of(check, "speech.command is empty, so no text is spoken")}
	}
	if err := s.FindCommand(); err != nil {
		return []checkup.Finding{checkup.Fail.Of(check, "%v", err)}
	}
	for _, l := range slices.Compact(slices.Sorted(slices.Values(languages))) {
		if l == "" {
			continue
		}
		finding := checkup.OK.Of(check, "%s speaks %s", s.Command[0], l)
		if _, err := s.Render(ctx, "1, 2, 3.", l); err != nil { // Digits are words in any language.
			finding = checkup.Fail.Of(check, "%v", err)
		} else if l.Primary() == "ja" {
			if _, err := s.Render(ctx, "試験です。", l); err != nil {
				finding = checkup.Warn.Of(check, "%v", err)
			}
		}
		findings = append(findings, finding)
	}
	return findings
}

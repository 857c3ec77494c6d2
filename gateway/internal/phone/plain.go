package phone

import (
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/nyaruka/phonenumbers"
)

// IsE164 reports whether text is already in canonical form.
func IsE164(text string) bool {
	if len(text) < 8 || len(text) > 16 || text[0] != '+' || text[1] == '0' {
		return false
	}
	for _, digit := range []byte(text[1:]) {
		if digit < '0' || digit > '9' {
			return false
		}
	}
	return true
}

// A plan is what a country code says of the digits after it.
type plan struct {
	lengths []int32
	// prefixed matches what parsing would strip or rewrite.
	prefixed func() *regexp.Regexp
}

var plans = sync.OnceValue(func() map[string]plan {
	all := map[string]plan{}
	metadata, _ := phonenumbers.MetadataCollection() // Without it, no number is plain.
	for _, m := range metadata.GetMetadata() {
		if code := int(m.GetCountryCode()); phonenumbers.GetRegionCodeForCountryCode(code) == m.GetId() {
			pattern := `^0`
			if prefix := m.GetNationalPrefixForParsing(); prefix != "" {
				pattern = `^(?:0|` + prefix + `)`
			}
			all[strconv.Itoa(code)] = plan{m.GetGeneralDesc().GetPossibleLength(), sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })}
		}
	}
	return all
})

// isPlain reports whether parsing would accept text and leave it as it is. It is far
// quicker, which counts in an alert that lists 100,000 numbers.
func isPlain(text string) bool {
	if !IsE164(text) {
		return false
	}
	for end := 2; end <= 4; end++ {
		if p, known := plans()[text[1:end]]; known {
			return slices.Contains(p.lengths, int32(len(text)-end)) && !p.prefixed().MatchString(text[end:])
		}
	}
	return false
}

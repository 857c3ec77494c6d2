// Package phone reads telephone numbers as people and spreadsheets write them.
//
// It restores what is certain, such as a leading zero that a spreadsheet
// dropped, and refuses what is not: a wrong number rings a stranger and leaves
// someone unwarned.
package phone

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/unicode/norm"
)

// A Region is the country whose national numbers are meant. With none, numbers
// must be international.
type Region string

// UnmarshalText reads an ISO 3166 code such as JP.
func (r *Region) UnmarshalText(text []byte) error {
	code := strings.ToUpper(string(text))
	if code != "" && !phonenumbers.GetSupportedRegions()[code] {
		return fmt.Errorf("%q is not a country code; use two letters, like JP, US, GB or DE", text)
	}
	*r = Region(code)
	return nil
}

// maxLength is in bytes, and leaves room for full-width digits and dashes.
const maxLength = 128

var (
	scientific = regexp.MustCompile(`^(\d)[.,]?(\d*)[eE]\+?(\d{1,2})$`)
	// A spreadsheet that has rounded a number writes it out with a tail of zeros.
	zeroTail = regexp.MustCompile(`^[1-9]\d{2,}0{6}$`)
	decimals = regexp.MustCompile(`^(\d{7,})[.,]0{1,2}$`)
)

// InPlan reports whether a number in E.164 is one that its country gives out.
func InPlan(canonical string) bool {
	number, err := phonenumbers.Parse(canonical, "")
	return err == nil && phonenumbers.IsValidNumber(number)
}

// Read returns a number in E.164. A national number must be one that the
// country's plan has; an international one need only have a possible length,
// so that a range newer than our tables can still be reached.
func (r Region) Read(text string) (string, error) {
	if isPlain(text) {
		return text, nil
	}
	return r.parse(text)
}

func (r Region) parse(text string) (string, error) {
	digits, err := digitsOf(text)
	if err != nil {
		return "", err
	}
	international := strings.HasPrefix(digits, "+")
	if !international && r == "" {
		return "", fmt.Errorf("%q has no country code; write it like +819012345678, or set region", text)
	}
	spellings := []string{digits}
	if !international && !strings.HasPrefix(digits, "0") { // In Italy the dropped zero is part of the number.
		spellings = append(spellings, "0"+digits)
	}
	for _, spelling := range spellings {
		number, err := phonenumbers.Parse(spelling, string(r))
		if err != nil {
			continue
		}
		possible := international && phonenumbers.IsPossibleNumberWithReason(number) == phonenumbers.IS_POSSIBLE
		if canonical := phonenumbers.Format(number, phonenumbers.E164); IsE164(canonical) && (phonenumbers.IsValidNumber(number) || possible && isStable(canonical)) {
			return canonical, nil
		}
	}
	if international {
		return "", fmt.Errorf("%q has too few or too many digits for its country; check the number", text)
	}
	return "", fmt.Errorf("%q is not a number in %s; check its digits and area code, or write it with + and its country code", text, r)
}

// isStable is false for a number that would lose a zero each time it is read,
// and so would change between an export and an import.
func isStable(canonical string) bool {
	number, err := phonenumbers.Parse(canonical, "")
	return err == nil && phonenumbers.Format(number, phonenumbers.E164) == canonical
}

// Canonical is [Region.Read] for an address that need not be a phone number,
// such as an extension or a sender's name. Those come back as they are.
func (r Region) Canonical(address string) string {
	if IsE164(address) {
		return address
	}
	if number, err := r.Read(address); err == nil {
		return number
	}
	return address
}

// digitsOf strips a number's dress, leaving digits after an optional plus.
func digitsOf(text string) (string, error) {
	if len(text) > maxLength {
		return "", fmt.Errorf("%.40q… is too long for a phone number; give one number alone", text)
	}
	plain := strings.Trim(strings.TrimSpace(norm.NFKC.String(text)), ` '="`)
	if len(plain) > 4 && strings.EqualFold(plain[:4], "tel:") {
		plain = plain[4:]
	}
	plain = decimals.ReplaceAllString(plain, "$1")
	rounded := zeroTail.MatchString(plain)
	if parts := scientific.FindStringSubmatch(plain); parts != nil {
		exponent, _ := strconv.Atoi(parts[3]) // The pattern allows only digits.
		plain, rounded = parts[1]+parts[2], len(parts[2]) != exponent
	}
	if rounded {
		return "", fmt.Errorf("%q was rounded by a spreadsheet, and its digits are lost; format the column as text and type it again, with its leading 0 or +", text)
	}

	var digits []byte
	for _, r := range strings.ReplaceAll(plain, "(0)", "") {
		switch {
		case r >= '0' && r <= '9', r == '+' && len(digits) == 0:
			digits = append(digits, byte(r))
		case unicode.IsSpace(r), unicode.In(r, unicode.Pd, unicode.Cf), strings.ContainsRune("()./−ー", r):
		default:
			return "", fmt.Errorf("%q is not a phone number because of the %q; leave only its digits", text, r)
		}
	}
	return string(digits), nil
}

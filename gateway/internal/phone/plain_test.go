package phone

import (
	"math/rand/v2"
	"testing"
)

func TestTheShortCutAgreesWithParsingInEveryCountry(t *testing.T) {
	random, taken := rand.New(rand.NewPCG(1, 2)), 0
	for code := range plans() {
		for range 150 {
			number := "+" + code
			for range 5 + random.IntN(8) {
				number += string(rune('0' + random.IntN(10)))
			}
			if !isPlain(number) {
				continue
			}
			taken++
			if parsed, err := Region("JP").parse(number); parsed != number {
				t.Errorf("%s is parsed as %q, %v", number, parsed, err)
			}
		}
	}
	if taken < 1000 || !isPlain("+819055550101") {
		t.Errorf("only %d numbers took the short cut", taken)
	}
}

package sms

import "strings"

// escape makes the next septet one of the extension table.
const escape = 0x1B

// alphabet is TS 23.038, 6.2.1, sixteen septets a line.
var alphabet = []rune("" +
	"@£$¥èéùìòÇ\nØø\rÅå" +
	"Δ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ" +
	" !\"#¤%&'()*+,-./" +
	"0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNO" +
	"PQRSTUVWXYZÄÖÑÜ§" +
	"¿abcdefghijklmno" +
	"pqrstuvwxyzäöñüà")

// extension is TS 23.038, 6.2.1.1.
var extension = map[byte]rune{
	0x0A: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2F: '\\',
	0x3C: '[', 0x3D: '~', 0x3E: ']', 0x40: '|', 0x65: '€',
}

var septetsOf = func() map[rune][]byte {
	septets := map[rune][]byte{}
	for septet, r := range alphabet {
		if septet != escape {
			septets[r] = []byte{byte(septet)}
		}
	}
	for septet, r := range extension {
		septets[r] = []byte{escape, septet}
	}
	return septets
}()

func encodeGSM7(text string) (payload []byte, ok bool) {
	payload = make([]byte, 0, len(text))
	for _, r := range text {
		if int(r) < len(alphabet) && alphabet[r] == r && r != escape { // As most of ASCII is.
			payload = append(payload, byte(r))
			continue
		}
		septets, ok := septetsOf[r]
		if !ok {
			return nil, false
		}
		payload = append(payload, septets...)
	}
	return payload, true
}

// decodeGSM7 follows the standard's fallbacks: an unknown extension reads as
// the plain septet, and an escape that leads nowhere as a space.
func decodeGSM7(payload []byte) string {
	var text strings.Builder
	escaped := false
	for i, septet := range payload {
		extended, isExtended := extension[septet]
		switch {
		case septet == escape && !escaped && i < len(payload)-1:
			escaped = true
			continue
		case septet == escape:
			text.WriteByte(' ')
		case escaped && isExtended:
			text.WriteRune(extended)
		case int(septet) < len(alphabet):
			text.WriteRune(alphabet[septet])
		default:
			text.WriteRune('\uFFFD')
		}
		escaped = false
	}
	return text.String()
}

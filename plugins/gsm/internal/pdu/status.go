package pdu

import "fmt"

// A Status is the TP-Status of a status report (9.2.3.15).
type Status uint8

// The statuses that are told apart by more than their range.
const (
	Received      Status = 0x00
	NoResponse    Status = 0x22
	NotObtainable Status = 0x43
	Expired       Status = 0x46
)

// Failed says whether the service centre has given up, or must be taken to have.
func (s Status) Failed() bool { return s >= 0x40 || s.isReserved() }

// isReserved is true of the values that are to be read as "service rejected".
func (s Status) isReserved() bool {
	return s >= 0x03 && s <= 0x0F || s >= 0x26 && s <= 0x2F || s >= 0x4A && s <= 0x4F || s >= 0x66 && s <= 0x6F || s >= 0x80
}

// Hopeless says whether sending the message again would fail in the same way.
func (s Status) Hopeless() bool { return s >= 0x40 && s <= 0x43 || s == 0x45 }

// temporaryCauses are shared by "still trying" (0x20) and "gave up" (0x60).
var temporaryCauses = []string{
	"congestion", "the phone is busy", "the phone does not answer",
	"service rejected", "quality of service not available", "an error in the phone",
}

var permanentCauses = []string{
	"remote procedure error", "incompatible destination", "rejected by the phone",
	"the number is not obtainable", "quality of service not available", "no route to that network",
	"it expired undelivered", "deleted by the sender", "deleted by the carrier", "no such message",
}

// String words the status for an operator.
func (s Status) String() string {
	cause := func(causes []string) string {
		if i := int(s & 0x1F); i < len(causes) {
			return causes[i]
		}
		return fmt.Sprintf("status 0x%02X", uint8(s))
	}
	switch {
	case s == Received:
		return "the phone has it"
	case s.isReserved():
		return fmt.Sprintf("the network gave the reserved status 0x%02X, which counts as a rejection", uint8(s))
	case s < 0x20:
		return "the network passed it on, with no proof of delivery"
	case s < 0x40:
		return "the network is still trying: " + cause(temporaryCauses)
	case s < 0x60:
		return "the network gave up: " + cause(permanentCauses)
	default:
		return "the network gave up: " + cause(temporaryCauses)
	}
}

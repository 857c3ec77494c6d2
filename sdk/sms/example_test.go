package sms_test

import (
	"fmt"
	"strings"

	"github.com/hayagane/hayagane/sdk/sms"
)

// One character from outside the GSM alphabet makes a text take more messages.
func ExampleSegments() {
	text := strings.Repeat("Move to high ground. ", 7)
	fmt.Println(sms.Segments(text), sms.Segments(text+"🌊"))
	// Output: 1 3
}

func ExampleSplit() {
	coding, parts := sms.Split("津波")
	fmt.Printf("%t %X %s\n", coding == sms.UCS2, parts, coding.Decode(parts[0]))
	// Output: true [6D256CE2] 津波
}

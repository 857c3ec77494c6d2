package smpp

import (
	"context"
	"fmt"

	"github.com/hayagane/hayagane/plugins/smpp/internal/pdu"
	"github.com/hayagane/hayagane/sdk"
)

// These make references that no message has, since those are in lower case. So the
// gateway shows the receipt among the unmatched.
const (
	noID     = "NO ID"
	reusedID = "REUSED "
)

func (in *inbox) report(ctx context.Context, m *pdu.Message) error {
	r := m.Receipt()
	if r.ID == "" {
		return in.host.Report(ctx, sdk.Report{Reference: noID, Err: sdk.Retryable("from %.21s: %.80q", m.From, m.Data)})
	}
	place := "text" // An SMSC may write the id one way here, and another in the parameter.
	if m.ReceiptedID != "" {
		place = "parameter"
	}
	spellings, err := in.ids.spellings(ctx, referenceOf(r.ID), place, subscriberOf(m.From.Value))
	if err != nil {
		return err
	}

	report, words := sdk.Report{Reference: spellings[0], Aliases: spellings[1:]}, r.State.String()
	if r.Error != "" {
		words += fmt.Sprintf(", error %.20s", r.Error)
	}
	switch r.State {
	case pdu.Delivered:
		report.Receipt, report.Detail = sdk.Delivered, "the carrier reports "+words
	case pdu.Undeliverable, pdu.Rejected:
		report.Err = sdk.Permanent("the carrier reports %s; check the number", words)
	case pdu.Expired, pdu.Deleted, pdu.Failed:
		report.Err = sdk.Retryable("the carrier reports %s", words)
	default:
		report.Receipt, report.Detail = sdk.Sent, "the carrier reports "+words
	}
	return in.host.Report(ctx, report)
}

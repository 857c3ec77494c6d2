package host

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/internal/wire"
)

const (
	maxConcurrency = 10_000
	maxDetail      = 500
	maxFacts       = 16
	maxSchema      = 1 << 20
	// maxReferences is the most parts that an SMS can have.
	maxReferences = 255
)

// tidy makes a plugin's words fit for one line of a timeline or a terminal.
func tidy(text string) string {
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	if len(text) > maxDetail {
		text = text[:maxDetail] + "…"
	}
	return strings.ToValidUTF8(text, "")
}

func descriptionFromWire(w *wire.CheckResponse) Description {
	c := w.GetCapabilities()
	var commands map[string]string
	for _, command := range c.GetCommands() {
		if commands == nil {
			commands = map[string]string{}
		}
		commands[tidy(command.GetName())] = tidy(command.GetHelp())
	}
	return Description{Plugin: tidy(w.GetName()), WaitingRoom: int(min(w.GetWaitingRoom(), maxConcurrency)), Schema: w.GetConfigSchemaJson(), Capabilities: sdk.Capabilities{
		Audio:        slices.Contains(c.GetCarries(), wire.Content_CONTENT_AUDIO),
		Signal:       slices.Contains(c.GetCarries(), wire.Content_CONTENT_SIGNAL),
		Digits:       slices.Contains(c.GetCarries(), wire.Content_CONTENT_DIGITS),
		Image:        slices.Contains(c.GetCarries(), wire.Content_CONTENT_IMAGE),
		Live:         c.GetLiveAudio(),
		OpenAudience: c.GetOpenAudience(),
		Withdraws:    c.GetLeadTime() != nil,
		LeadTime:     max(c.GetLeadTime().AsDuration(), 0),
		Shared:       c.GetShared(),
		Commands:     commands,
		AddressKinds: c.GetAddressKinds(),
		Highest:      max(receiptFromWire(c.GetHighest(), sdk.Confirmed), sdk.Sent),
		Concurrency:  int(min(max(c.GetConcurrency(), 1), maxConcurrency)),
		LateReceipts: c.GetLateReceipts(),
		Replies:      c.GetReplies(),
		MaxText:      int(c.GetMaxText()),
		SMS:          c.GetRateUnit() == wire.RateUnit_RATE_UNIT_SMS_SEGMENT,
	}}
}

// receiptFromWire believes a plugin only as far as it said it could know, and
// never reads a number that it does not know as proof.
func receiptFromWire(w wire.Receipt, highest sdk.Receipt) sdk.Receipt {
	if w < 0 || w > wire.Receipt_RECEIPT_CONFIRMED {
		return 0
	}
	return min(sdk.Receipt(w), highest)
}

// validText guards the stream, which one string that is not UTF-8 would end
// for every attempt on it.
func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

func attemptToWire(a sdk.Attempt) *wire.Attempt {
	alert := &wire.Alert{
		Id:         validText(a.AlertID),
		Priority:   uint32(a.Priority),
		Drill:      a.Drill,
		Text:       validText(a.Text),
		Language:   validText(a.Language),
		Signal:     validText(a.Signal),
		Digits:     validText(a.Digits),
		Start:      timestamppb.New(a.Start),
		Expires:    timestamppb.New(a.Expires),
		Until:      wire.Receipt(a.Until),
		Audio:      mediaToWire(a.Audio),
		Image:      mediaToWire(a.Image),
		Room:       validText(a.Room),
		Group:      validText(a.Group),
		Chair:      a.Chair,
		Area:       a.Area,
		Parameters: tidyAll(a.Parameters, maxFields),
	}
	return &wire.Attempt{Id: a.ID, DeliveryId: validText(a.DeliveryID), Address: a.Address, Alert: alert}
}

func mediaToWire(m *sdk.Media) *wire.Media {
	if m == nil {
		return nil
	}
	return &wire.Media{Sha256: m.SHA256, ContentType: validText(m.ContentType), Size: uint64(m.Size)}
}

// tidyAll keeps the first so many by name, and returns nil for none.
func tidyAll(texts map[string]string, most int) (kept map[string]string) {
	for _, name := range slices.Sorted(maps.Keys(texts))[:min(len(texts), most)] {
		if kept == nil {
			kept = map[string]string{}
		}
		kept[tidy(name)] = tidy(texts[name])
	}
	return kept
}

// resultFromWire leaves out the references.
func resultFromWire(w *wire.Result, highest sdk.Receipt) sdk.Result {
	return sdk.Result{
		Receipt:  receiptFromWire(w.GetReceipt(), highest),
		Declined: w.GetDeclined(),
		Detail:   tidy(w.GetDetail()),
		Facts:    tidyAll(w.GetFacts(), maxFacts),
	}
}

func outcomeFromWire(w *wire.Outcome, highest sdk.Receipt) Outcome {
	result := w.GetResult()
	outcome := Outcome{AttemptID: w.GetAttemptId(), Final: w.GetFinal(), Result: resultFromWire(result, highest)}
	for _, reference := range result.GetReferences() {
		if checkKey("", reference) == nil && len(outcome.Result.References) < maxReferences {
			outcome.Result.References = append(outcome.Result.References, reference)
		}
	}
	if outcome.Final {
		if outcome.Err = failureFromWire(w.GetFailure()); outcome.Err == nil {
			outcome.Result.Receipt = max(outcome.Result.Receipt, sdk.Sent)
		}
	}
	return outcome
}

func failureFromWire(w *wire.Failure) error {
	if w == nil {
		return nil
	}
	newError := sdk.Retryable
	switch w.GetClass() {
	case wire.ErrorClass_ERROR_CLASS_PERMANENT:
		newError = sdk.Permanent
	case wire.ErrorClass_ERROR_CLASS_UNCERTAIN:
		newError = sdk.Uncertain
	default:
		if w.GetThrottled() {
			return sdk.Throttled(max(w.GetRetryAfter().AsDuration(), 0), "%s", tidy(w.GetMessage()))
		}
	}
	return sdk.RetryAfter(max(w.GetRetryAfter().AsDuration(), 0), newError("%s", tidy(w.GetMessage())))
}

func healthFromWire(w *wire.Health) sdk.Health {
	words, conditions := []string{w.GetDetail()}, w.GetConditions()
	for _, name := range slices.Sorted(maps.Keys(conditions)) {
		words = append(words, cmp.Or(conditions[name], name))
	}
	detail := strings.TrimPrefix(strings.Join(words, "; "), "; ")
	health := sdk.Health{Address: tidy(w.GetAddress()), Status: sdk.Degraded, Detail: tidy(detail)}
	if status := w.GetStatus(); status == wire.Status_STATUS_UP && len(conditions) == 0 || status == wire.Status_STATUS_DOWN {
		health.Status = sdk.Status(status)
	}
	if quality := w.Quality; quality != nil && *quality >= 0 && *quality <= 1 {
		health.Quality = quality
	}
	return health
}

func messageFromWire(w *wire.Inbound) sdk.Message {
	message := sdk.Message{
		ID:         w.GetId(),
		From:       tidy(w.GetFrom()),
		To:         tidy(w.GetTo()),
		Text:       w.GetText(),
		Digits:     tidy(w.GetDigits()),
		Room:       tidy(w.GetRoom()),
		Fields:     tidyAll(w.GetFields(), maxFields),
		Data:       w.GetData(),
		Incomplete: w.GetIncomplete(),
	}
	if w.GetSent().IsValid() {
		message.Sent = w.GetSent().AsTime()
	}
	return message
}

func reportFromWire(w *wire.LateReceipt, highest sdk.Receipt) sdk.Report {
	return sdk.Report{
		Reference: w.GetReference(),
		Aliases:   w.GetAliases(),
		Receipt:   receiptFromWire(w.GetReceipt(), highest),
		Detail:    tidy(w.GetDetail()),
		Declined:  w.GetDeclined(),
		Facts:     tidyAll(w.GetFacts(), maxFacts),
		Err:       failureFromWire(w.GetFailure()),
	}
}

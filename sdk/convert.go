package sdk

import (
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// Receipt, Class, Status and Cause share their numbers with the wire's enums.

// validText guards the stream: protobuf refuses a string that is not UTF-8, and
// equipment says all sorts of things.
func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

func attemptFromWire(w *wire.Attempt) Attempt {
	alert := w.GetAlert()
	return Attempt{
		ID:         w.GetId(),
		DeliveryID: w.GetDeliveryId(),
		Address:    w.GetAddress(),
		AlertID:    alert.GetId(),
		Priority:   int(alert.GetPriority()),
		Drill:      alert.GetDrill(),
		Text:       alert.GetText(),
		Language:   alert.GetLanguage(),
		Signal:     alert.GetSignal(),
		Digits:     alert.GetDigits(),
		Until:      Receipt(alert.GetUntil()),
		Start:      alert.GetStart().AsTime(),
		Expires:    alert.GetExpires().AsTime(),
		Audio:      mediaFromWire(alert.GetAudio()),
		Image:      mediaFromWire(alert.GetImage()),
		Room:       alert.GetRoom(),
		Group:      alert.GetGroup(),
		Chair:      alert.GetChair(),
		Area:       alert.GetArea(),
		Parameters: alert.GetParameters(),
	}
}

func mediaFromWire(w *wire.Media) *Media {
	if w == nil {
		return nil
	}
	return &Media{SHA256: w.GetSha256(), ContentType: w.GetContentType(), Size: int64(w.GetSize())}
}

func validTexts(texts map[string]string) map[string]string {
	valid := make(map[string]string, len(texts))
	for name, value := range texts {
		valid[validText(name)] = validText(value)
	}
	return valid
}

func capabilitiesToWire(c Capabilities) *wire.Capabilities {
	w := &wire.Capabilities{
		Carries:      []wire.Content{wire.Content_CONTENT_TEXT},
		AddressKinds: c.AddressKinds,
		Highest:      wire.Receipt(c.Highest),
		Concurrency:  uint32(max(c.Concurrency, 0)),
		LateReceipts: c.LateReceipts,
		Replies:      c.Replies,
		OpenAudience: c.OpenAudience,
		LiveAudio:    c.Live,
		Shared:       c.Shared,
		MaxText:      uint32(max(c.MaxText, 0)),
	}
	if c.Audio {
		w.Carries = append(w.Carries, wire.Content_CONTENT_AUDIO)
	}
	if c.Signal {
		w.Carries = append(w.Carries, wire.Content_CONTENT_SIGNAL)
	}
	if c.Image {
		w.Carries = append(w.Carries, wire.Content_CONTENT_IMAGE)
	}
	if c.Withdraws || c.LeadTime > 0 {
		w.LeadTime = durationpb.New(c.LeadTime)
	}
	for name, help := range validTexts(c.Commands) {
		w.Commands = append(w.Commands, &wire.CommandInfo{Name: name, Help: help})
	}
	if c.Digits {
		w.Carries = append(w.Carries, wire.Content_CONTENT_DIGITS)
	}
	if c.SMS {
		w.RateUnit = wire.RateUnit_RATE_UNIT_SMS_SEGMENT
	}
	return w
}

func resultToWire(r Result, scrub scrubber) *wire.Result {
	w := &wire.Result{Receipt: wire.Receipt(r.Receipt), Declined: r.Declined, Detail: scrub.text(r.Detail), Facts: validTexts(r.Facts)}
	for _, reference := range r.References {
		w.References = append(w.References, validText(reference))
	}
	return w
}

func failureToWire(err error, scrub scrubber) *wire.Failure {
	if err == nil {
		return nil
	}
	return &wire.Failure{
		Class:      wire.ErrorClass(ClassOf(err)),
		Message:    scrub.text(err.Error()),
		RetryAfter: durationpb.New(RestOf(err)),
		Throttled:  IsThrottled(err),
	}
}

func messageToWire(m Message) *wire.Inbound {
	w := &wire.Inbound{
		Id:         validText(m.ID),
		From:       validText(m.From),
		To:         validText(m.To),
		Text:       validText(m.Text),
		Digits:     validText(m.Digits),
		Room:       validText(m.Room),
		Fields:     validTexts(m.Fields),
		Data:       m.Data,
		Incomplete: m.Incomplete,
	}
	if !m.Sent.IsZero() {
		w.Sent = timestamppb.New(m.Sent)
	}
	return w
}

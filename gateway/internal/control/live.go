package control

import (
	"context"
	"crypto/subtle"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/centre"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk"
)

// At this rate, guessing a PIN of six digits takes a year on average.
const (
	mostWrongPINs  = 10
	wrongPINLife   = 10 * time.Minute
	wrongPINsOwner = "wrong pins"
)

// desk takes live callers, and leaves all else to the centre.
type desk struct {
	*centre.Centre
	gateway *Gateway
}

func (d desk) Receive(t *dispatch.Turn, given sdk.Message, stored *store.Message) (sdk.Reply, bool) {
	pin, keyed := given.Fields[sdk.FieldPIN]
	if !keyed {
		return d.Centre.Receive(t, given, stored)
	}
	id, err := d.gateway.goLive(t, stored.From, pin, given.Room)
	if stored.Text, stored.Unread = "spoke live, as "+id, false; err != nil {
		stored.Text, stored.Unread = "was not let speak live: "+err.Error(), true
	}
	return sdk.Reply{AlertID: id}, true
}

// admit finds the entry that a caller has the PIN of. Callers who are listed
// somewhere have a count of failures each, so strangers cannot lock them out.
func (g *Gateway) admit(t *dispatch.Turn, caller, pin string) (name string, entry config.Live, err error) {
	c, counted := g.config.Load(), ""
	for other, live := range c.Live {
		listed := slices.Contains(live.Callers, caller)
		if listed {
			counted = caller
		}
		if subtle.ConstantTimeCompare([]byte(pin), []byte(live.PIN)) == 1 && (listed || len(live.Callers) == 0) {
			name, entry = other, live
		}
	}
	var failures []time.Time
	_ = json.Unmarshal(t.State(wrongPINsOwner)[counted], &failures) // There may be none.
	switch failures = slices.DeleteFunc(failures, func(at time.Time) bool { return t.Now.Sub(at).Abs() >= wrongPINLife }); {
	case len(failures) >= mostWrongPINs:
		return "", entry, errors.New("too many wrong PINs have been tried; wait ten minutes")
	case name == "":
		encoded, _ := json.Marshal(append(failures, t.Now)) // They are only dates.
		t.SetState(wrongPINsOwner, counted, encoded)
		return "", entry, errors.New("the PIN is wrong, or not for this caller")
	}
	return name, entry, nil
}

// goLive raises the alert of a PIN, with a room for the caller to speak in.
func (g *Gateway) goLive(t *dispatch.Turn, caller, pin, room string) (alertID string, err error) {
	name, entry, err := g.admit(t, caller, pin)
	if err != nil {
		return "", err
	}
	by := access.System("live", name)
	d, err := g.draft(context.Background(), by, entry.Alert, alert.Warning) // It has no media to look up.
	if err != nil {
		return "", err
	}
	if d.Unsent != nil {
		return "", errors.New(d.Unsent.Reason)
	}
	if d.Room = room; room == "" || !g.Engine.Rooms.Open(room, func(speech []int16) { g.keepRecording(d.ID, speech) }) {
		return "", errors.New("too many people are speaking")
	}
	t.Accept(d.Record)
	audit(t, by, "speak live", d.ID, "from "+caller)
	t.After(func() { g.metrics.alerts.WithLabelValues(string(alert.Running)).Inc() })
	return d.ID, nil
}

// keepRecording gives a live alert its audio, for retries and other paths.
func (g *Gateway) keepRecording(id string, speech []int16) {
	if len(speech) == 0 {
		return
	}
	ctx := context.Background() // The store and the engine refuse once they have stopped.
	recording, err := g.store.AddMedia(ctx, "audio/wav", wavOf(speech))
	if err == nil {
		err = g.changeAlert(ctx, id, func(t *dispatch.Turn, record *alert.Record) error {
			record.Status.Recording = &recording
			t.SaveStatus(record)
			return nil
		})
	}
	if err != nil {
		g.log.Error("a live alert's recording was lost, so its retries carry only its text", "alert", id, "cause", err)
	}
}

func wavOf(speech []int16) (wav []byte) {
	const pcm, mono, rate, bits = 1, 1, 8000, 16
	size := uint32(2 * len(speech))
	for _, field := range []any{
		[]byte("RIFF"), 36 + size, []byte("WAVEfmt "), uint32(16), []uint16{pcm, mono}, []uint32{rate, rate * bits / 8}, []uint16{bits / 8, bits},
		[]byte("data"), size, speech,
	} {
		wav, _ = binary.Append(wav, binary.LittleEndian, field) // All have fixed sizes.
	}
	return wav
}

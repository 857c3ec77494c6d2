//go:build linux && amd64

package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	network "github.com/hayagane/hayagane/plugins/gsm/sim"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
	carrier "github.com/hayagane/hayagane/plugins/smpp/sim"
	receiver "github.com/hayagane/hayagane/plugins/webhook/sim"
)

// An alert's text begins with its id.
var alertID = regexp.MustCompile(`\bc\d+\b`)

const handsets = 20

func handset(n int) string { return fmt.Sprintf("+8190555504%02d", n%handsets) }

func (t *town) saw(to, text, deliveryID string) {
	a := promise.Act{Alert: text, To: to, DeliveryID: deliveryID, At: time.Now()}
	if id := alertID.FindString(text); id != "" {
		a.Alert = id
	}
	t.note(func(r *promise.Record) { r.Acts = append(r.Acts, a) })
}

func (t *town) takePost(w http.ResponseWriter, r *http.Request) {
	var post receiver.Post
	if json.NewDecoder(r.Body).Decode(&post) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	t.saw("hook:"+post.Address, post.Text, post.DeliveryID)
}

func (t *town) connectPhones() {
	for n := range handsets {
		t.modem.Add(handset(n), network.Handset{Reply: func(text string) string { t.saw("tel:"+handset(n), text, ""); return "" }})
	}
	phones := carrier.Behaviour{Reply: func(number, text string) string { t.saw("tel:"+number, text, ""); return "" }}
	go func() {
		for t.smsc.Behave(phones); pause(t.ctx, 2*time.Second); {
			t.smsc.Behave(phones) // It offers again what was refused, as a carrier does.
		}
	}()
}

// follow hands use what has been added to a file, whenever it has stopped growing. use returns how much it is done with.
func (t *town) follow(ctx context.Context, name string, use func([]byte) int) error {
	file, err := os.Open(t.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	var held []byte
	for isNew := false; pause(ctx, 200*time.Millisecond); {
		more, err := io.ReadAll(file)
		if err != nil {
			return err
		}
		if held = append(held, more...); isNew && len(more) == 0 {
			held = held[use(held):]
		}
		isNew = len(more) > 0
	}
	return nil
}

// listenTo is the person at a multicast terminal, who confirms whatever its loudspeaker says.
func (t *town) listenTo(ctx context.Context, name string) error {
	client := http.Client{Timeout: time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	heard := 0
	return t.follow(ctx, name+".pcm", func(pcm []byte) int {
		sound := make([]int16, len(pcm)/2)
		_, _ = binary.Decode(pcm, binary.LittleEndian, sound) // There are enough bytes.
		texts := exchange.Transcribe(sound)
		for _, text := range texts[min(heard, len(texts)):] {
			if alertID.MatchString(text) { // It also speaks of cancels.
				t.saw("id:"+name, text, "")
			}
			if response, err := client.Post(t.machines[name].page()+"/confirm", "", nil); err == nil {
				response.Body.Close()
			}
		}
		// A pause may fall within a sentence, so a second of the end is kept.
		done := max(len(sound)-8000, 0)
		heard = len(exchange.Transcribe(sound[done:]))
		return 2 * done
	})
}

func (t *town) readNotices(ctx context.Context) error {
	return t.follow(ctx, caller+".notices", func(lines []byte) int {
		for line := range strings.Lines(string(lines)) {
			t.saw("id:"+caller, strings.TrimSpace(line), "")
		}
		return len(lines)
	})
}

// collect adds what the phones, the relay boards and the radios have kept themselves. It is called with the mutex held.
func (t *town) collect(r *promise.Record, since time.Time) {
	for _, call := range t.exchange.Calls() {
		if o := t.phones[call.To]; o != nil {
			r.Acts = append(r.Acts, promise.Act{Alert: o.Alert, To: o.To, At: call.At, Partial: call.Keys == ""})
		}
	}
	for name, transmitter := range t.radios {
		for _, k := range transmitter.Keyings() {
			r.Holds = append(r.Holds, promise.Hold{Device: name, On: k.On, Off: k.Off, Longest: broadcastLasts, Guard: radioGuard})
			for _, text := range exchange.Transcribe(k.Sound) {
				r.Acts = append(r.Acts, promise.Act{Alert: alertID.FindString(text), To: "id:" + name, At: k.On})
			}
		}
	}
	for name, s := range t.sirens {
		open := map[int]int{}
		for _, edge := range s.board.Edges() {
			if !edge.On {
				r.Holds[open[edge.Coil]].Off = edge.At
				continue
			}
			open[edge.Coil], r.Holds = len(r.Holds), append(r.Holds, promise.Hold{Device: name, On: edge.At, Longest: toneLasts, Guard: sirenGuard})
			if edge.At.After(since) {
				r.Acts = append(r.Acts, promise.Act{Alert: t.lastOf(tone(edge.Coil), edge.At), To: "id:" + name, At: edge.At})
			}
		}
	}
}

// lastOf returns the latest alert that had asked for a pattern by some time, or else the pattern.
func (t *town) lastOf(pattern string, by time.Time) string {
	for i, id := range slices.Backward(t.blasts) {
		if tone(i%tones) == pattern && t.orders[id][0].Posted.Before(by) {
			return id
		}
	}
	return pattern
}

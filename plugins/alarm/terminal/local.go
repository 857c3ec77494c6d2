package terminal

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/plugins/internal/field"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// Local commands speak to the terminal through its state folder. So a press is
// safe on disk at once, even while the terminal is restarting.

const pressPrefix = "press-"

// A Press is an alarm as it is raised.
type Press struct {
	ID    int       `json:"id"`
	At    time.Time `json:"at"`
	Code  int       `json:"code"`
	Drill bool      `json:"drill,omitempty"`
}

func newPress(now time.Time, code int, drill bool) Press {
	return Press{ID: rand.IntN(envelope.MaxID + 1), At: now, Code: code, Drill: drill}
}

// Raise hands an alarm to the terminal of a config, and returns once it is on disk.
func Raise(configFile, event string, drill bool) (Press, error) {
	code, badEvent := envelope.EventCode(event)
	dir, err := field.ReadState(configFile, defaultState)
	if err := cmp.Or(badEvent, err); err != nil {
		return Press{}, err
	}
	press := newPress(time.Now(), code, drill)
	return press, cmp.Or(os.MkdirAll(dir, 0o700), durable.WriteJSON(filepath.Join(dir, fmt.Sprint(pressPrefix, press.ID, ".json")), press))
}

func (t *terminal) takeSpool() {
	entries, _ := os.ReadDir(t.State) // A folder that cannot be read cannot be saved to either, which is logged.
	for _, entry := range entries {
		name := filepath.Join(t.State, entry.Name())
		if !strings.HasPrefix(entry.Name(), pressPrefix) {
			continue
		}
		press, err := readPress(name)
		if err != nil { // Someone wanted help, so it is an alarm all the same.
			t.log.Error("a press cannot be read, and is sent as a general alarm", "cause", err)
			if press = newPress(time.Now(), generalAlarm, false); os.Remove(name) != nil {
				continue
			}
		}
		taken := false
		if t.change(func(now time.Time) bool {
			before := len(t.Outbox)
			taken = t.raise(now, press)
			return len(t.Outbox) > before
		}) == nil && taken {
			_ = os.Remove(name) // If it stays, its id keeps it from going twice.
		}
	}
}

const generalAlarm = 140

func readPress(name string) (press Press, err error) {
	content, err := os.ReadFile(name)
	if err == nil {
		err = json.Unmarshal(content, &press)
	}
	if err == nil && (press.Code/100 != 1 || press.ID < 0 || press.ID > envelope.MaxID) {
		err = errors.New("its id or its code is out of range")
	}
	return press, err
}

// Status is how a terminal stands.
type Status struct {
	Running bool                         `json:"running"`
	Paths   map[envelope.Form]PathStatus `json:"paths"`
	// Messages are the latest alarms and the last test report, oldest first.
	Messages []MessageStatus `json:"messages"`
	Notices  []Notice        `json:"notices"`
}

// PathStatus is how one path stands.
type PathStatus struct {
	Status  string `json:"status"`
	Quality string `json:"quality"`
	Detail  string `json:"detail,omitempty"`
}

// MessageStatus is how far a message has got.
type MessageStatus struct {
	ID           int       `json:"id"`
	What         string    `json:"what"`
	Issued       time.Time `json:"issued"`
	Acknowledged time.Time `json:"acknowledged,omitzero"`
	// Paths holds the latest word on each that it was given to.
	Paths map[envelope.Form]string `json:"paths"`
}

// Look reads how the terminal of a config stands.
func Look(configFile string) (Status, error) {
	dir, err := field.ReadState(configFile, defaultState)
	if err != nil {
		return Status{}, err
	}
	book, err := readLogbook(dir)
	status := Status{Running: durable.IsClaimed(filepath.Join(dir, lockFile)), Paths: book.Paths, Messages: []MessageStatus{}, Notices: append([]Notice{}, book.Notices...)}
	for _, o := range book.Outbox {
		what, listed := map[envelope.Kind]string{envelope.Alarm: envelope.EventName(o.Code), envelope.Test: "test report"}[o.Kind]
		m := MessageStatus{ID: o.ID, What: what, Issued: o.Issued, Acknowledged: o.Acked, Paths: map[envelope.Form]string{}}
		for form, l := range o.Legs {
			if m.Paths[form] = cmp.Or(l.Note, "trying"); l.Acked {
				m.Paths[form] = "acknowledged"
			}
		}
		if listed {
			status.Messages = append(status.Messages, m)
		}
	}
	return status, err
}

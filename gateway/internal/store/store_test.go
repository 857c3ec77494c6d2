package store_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

// The queries are also exercised, on both databases, by package control's stories.

func open(t *testing.T, location string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), location)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func write(t *testing.T, s *store.Store, change func(*store.Tx)) {
	t.Helper()
	if err := s.Write(t.Context(), func(tx *store.Tx) error {
		change(tx)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func read[T any](t *testing.T, s *store.Store, look func(*store.View) T) (value T) {
	t.Helper()
	if err := s.Read(t.Context(), func(v *store.View) error {
		value = look(v)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return value
}

func TestTextStaysTextAndComesBackWhole(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		const awkward = "'); DROP TABLE alerts; -- \x00 津波 \\u0000 $1"
		moment := time.Date(2026, time.March, 11, 14, 46, 18, 0, time.UTC)
		record := alert.Record{Alert: alert.Alert{ID: "a", Texts: []alert.Text{{Body: awkward}}, Expires: moment}, Accepted: moment}
		message := store.Message{Channel: "sms", From: awkward, Text: awkward, Data: []byte{0, 0xff}}
		write(t, open(t, location), func(tx *store.Tx) {
			if !tx.AddAlert(&record) || tx.AddAlert(&record) || !tx.AddMessage(awkward, &message) || tx.AddMessage(awkward, &message) {
				t.Error("an id must be taken exactly once")
			}
		})
		got := read(t, open(t, location), func(v *store.View) []any { return []any{v.Alerts(0, 9), v.Messages(false, 0, 9)} })
		if want := []any{[]alert.Record{record}, []store.Message{message}}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	})
}

func TestFailedQueryUndoesItsWholeTransaction(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s := open(t, location)
		storetest.Exec(t, location, "DROP TABLE tokens")
		err := s.Write(t.Context(), func(tx *store.Tx) error {
			tx.SetState("owner", "name", []byte("value"))
			tx.DropToken("duty")
			return nil
		})
		if _, unavailable := errors.AsType[store.Unavailable](err); !unavailable {
			t.Fatalf("a missing table gave %v", err)
		}
		if state := read(t, s, func(v *store.View) map[string][]byte { return v.State("owner") }); len(state) > 0 {
			t.Errorf("it left %q", state)
		}
	})
}

func TestTicketsAreServedByPriorityThenPlaceAndKeepTheirPlaceWhenPutBack(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s := open(t, location)
		want := []store.Ticket{{"sms", 9, 70, 1 << 40, 0}, {"sms", 5, 2, 8, 0}, {"sms", 5, 10, 7, 0}, {"sms", 0, 1, 6, 1}}
		write(t, s, func(tx *store.Tx) {
			for _, i := range []int{3, 1, 0, 2} {
				tx.Enqueue(want[i])
			}
			tx.Enqueue(store.Ticket{Channel: "voice", Priority: 9})
			tx.Hold(want[1], -42)
			if held := tx.Held(); len(tx.Waiting(store.Head("sms", 9), 9)) != 3 || len(held) != 1 || held[0] != (store.Held{want[1], -42}) {
				t.Errorf("%d wait, and %v are held", len(tx.Waiting(store.Head("sms", 9), 9)), held)
			}
			tx.PutBack(want[1])
		})
		write(t, s, func(tx *store.Tx) {
			want = slices.Insert(want, 2, store.Ticket{"sms", 5, 3, 9, 0})
			tx.Enqueue(want[2]) // It takes its place before it is written.
			if got := tx.Waiting(store.Head("sms", 9), 9); !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	})
}

func TestMediaComesBackFromAnyOffset(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s, content := open(t, location), bytes.Repeat([]byte("0123456"), 100_000)
		media, err := s.AddMedia(t.Context(), "audio/wav", content)
		if err != nil {
			t.Fatal(err)
		}
		got := content[:3:3]
		for more := got; len(more) > 0; got = append(got, more...) {
			more = read(t, s, func(v *store.View) []byte { return v.MediaAt(media.SHA256, int64(len(got))) })
		}
		if !bytes.Equal(got, content) {
			t.Errorf("%d bytes came back of %d", len(got), len(content))
		}
	})
}

func TestStoringMediaAgainMendsIt(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s, content := open(t, location), []byte("a map")
		if _, err := s.AddMedia(t.Context(), "image/png", content); err != nil {
			t.Fatal(err)
		}
		storetest.Exec(t, location, `UPDATE media SET data = substr(data, 2)`)
		media, err := s.AddMedia(t.Context(), "image/png", content)
		if got := read(t, s, func(v *store.View) []byte { return v.MediaAt(media.SHA256, 0) }); err != nil || !bytes.Equal(got, content) {
			t.Errorf("it holds %q, %v", got, err)
		}
	})
}

func TestSecondGatewayOnAFolderIsRefusedUntilTheFirstHasGone(t *testing.T) {
	location := t.TempDir()
	first, second := open(t, location), open(t, location)
	if err := errors.Join(first.Claim(), first.Claim()); err != nil {
		t.Fatal(err)
	}
	if err := second.Claim(); !errors.Is(err, store.ErrInUse) {
		t.Fatalf("the second claim gave %v", err)
	}
	if err := errors.Join(first.Close(), second.Claim()); err != nil {
		t.Fatal(err)
	}
}

func TestStoreFromALaterVersionIsLeftAlone(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		open(t, location)
		storetest.Exec(t, location, "INSERT INTO migrations (version_id, is_applied) VALUES (9999, true)")
		if _, err := store.Open(t.Context(), location); err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("got %v", err)
		}
	})
}

func TestErrorsKeepThePasswordOut(t *testing.T) {
	for _, location := range []string{"postgres://town:hunter2@127.0.0.1:1/db", "postgres://town:hunter2@127.0.0.1:port/db"} {
		if _, err := store.Open(t.Context(), location); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

func TestSQLiteFilesArePrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a folder? #1")
	write(t, open(t, dir), func(tx *store.Tx) { tx.SetState("owner", "name", []byte("value")) })
	for _, name := range []string{"hayagane.db", "hayagane.db-wal"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Size() == 0 || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

package store_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

var noon = time.Date(2026, time.March, 11, 12, 0, 0, 0, time.UTC)

func claim(t *testing.T, location string) *store.Store {
	t.Helper()
	s := open(t, location)
	if err := s.Claim(); err != nil {
		t.Fatal(err)
	}
	return s
}

// scribble makes one random change or query, and returns what it was told.
func scribble(random *rand.Rand, tx *store.Tx) any {
	key, name := store.KeyOf(1, random.IntN(40)), fmt.Sprint("n", random.IntN(400))
	ticket := store.Ticket{Channel: []string{"sms", "voice"}[key%2], Priority: int(key % 3), Place: random.Int64N(3), Delivery: key}
	before := ticket
	before.Path--
	waits := slices.Equal(tx.Waiting(before, 1), []store.Ticket{ticket})
	switch random.IntN(12) {
	case 0:
		record := alert.Record{Alert: alert.Alert{ID: name, Expires: noon}, Accepted: noon}
		return []any{tx.AddAlert(&record), record.Seq}
	case 1:
		tx.Audit(store.Act{At: noon, Subject: name})
	case 2, 3:
		d := delivery.Delivery{Target: name, State: delivery.Pending, Reason: strings.Repeat("x", random.IntN(30_000))}
		tx.SaveDelivery(store.Keyed{Key: key, Delivery: d}, 5, noon.Add(time.Duration(random.IntN(9))*time.Second))
	case 4:
		d, found := tx.Delivery(key)
		return []any{d, found}
	case 5:
		tx.Dequeue(ticket)
		tx.Enqueue(ticket)
	case 6:
		if waits {
			tx.Hold(ticket, 7)
		}
	case 7:
		tx.Dequeue(ticket)
	case 8:
		return tx.Waiting(store.Head(ticket.Channel, 9), 1+random.IntN(5))
	case 9:
		tx.PutClaimCheck(store.ClaimCheck{Scope: "s", Name: name[:2], Delivery: key, Lapses: noon})
	case 10:
		check, found := tx.ClaimCheck("s", name[:2], noon.Add(-time.Second))
		if found {
			tx.DropClaimCheck(check)
			return check
		}
	case 11:
		if random.IntN(40) == 0 {
			return []any{tx.Held(), tx.Timers(5, 3), tx.AlertsAt([]int64{random.Int64N(50)})}
		}
	}
	return waits
}

func everything(v *store.View) []any {
	return []any{v.Alerts(0, 999), v.Acts(0, 9999), v.Deliveries(1, 0, "", 99), v.Backlog("sms", 0), v.Backlog("voice", 0)}
}

func TestJournalIsInvisibleThroughCrashesAndFailedWrites(t *testing.T) {
	location := t.TempDir()
	journalled, direct, fate := claim(t, location), open(t, t.TempDir()), rand.New(rand.NewPCG(1, 1))
	for round := range uint64(1500) {
		var verdict error
		var told [2][]any
		if fate.IntN(200) == 0 {
			verdict = errors.New("refused")
		}
		for i, s := range []*store.Store{journalled, direct} {
			random := rand.New(rand.NewPCG(round, 2))
			if err := s.Write(t.Context(), func(tx *store.Tx) error {
				for range random.IntN(12) {
					told[i] = append(told[i], scribble(random, tx))
				}
				return verdict
			}); !errors.Is(err, verdict) {
				t.Fatal(err)
			}
		}
		if !reflect.DeepEqual(told[0], told[1]) {
			t.Fatalf("in round %d it said %.900v, want %.900v", round, fmt.Sprint(told[0]), fmt.Sprint(told[1]))
		}
		if fate.IntN(200) == 0 {
			_ = journalled.Close() // It writes nothing, so this is a crash.
			journalled = claim(t, location)
		}
		if (fate.IntN(200) == 0 || round == 1499) && !reflect.DeepEqual(read(t, journalled, everything), read(t, direct, everything)) {
			t.Fatalf("after round %d the tables differ", round)
		}
	}
}

func TestReadSeesEachWriteWholeWhileOthersGoOn(t *testing.T) {
	s := claim(t, t.TempDir())
	var writing sync.WaitGroup
	defer writing.Wait()
	const writes = 200
	writing.Go(func() {
		for n := range writes {
			write(t, s, func(tx *store.Tx) {
				tx.Audit(store.Act{At: noon})
				tx.SetState("acts", fmt.Sprint(n), []byte{1})
			})
		}
	})
	for seen := [2]int{}; seen[0] < writes && !t.Failed(); {
		if seen = read(t, s, func(v *store.View) [2]int { return [2]int{len(v.State("acts")), len(v.Acts(0, writes))} }); seen[0] != seen[1] {
			t.Errorf("it saw %d writes, and %d of their acts", seen[0], seen[1])
		}
	}
}

func TestWhatWasAcceptedCanBeReadWhenNothingCanBeCommitted(t *testing.T) {
	location := t.TempDir()
	s := claim(t, location)
	write(t, s, func(tx *store.Tx) {
		tx.AddAlert(&alert.Record{Alert: alert.Alert{ID: "flood", Expires: noon}, Accepted: noon})
	})
	mend := store.FailCommits(s)
	if err := s.Write(t.Context(), func(*store.Tx) error { return nil }); err == nil {
		t.Fatal("commits still work")
	}
	for _, then := range []func(){mend, func() {}} {
		if got := read(t, s, func(v *store.View) []alert.Record { return v.Alerts(0, 9) }); len(got) != 1 {
			t.Errorf("it lists %d alerts", len(got))
		}
		then()
	}
}

func TestEvenBlankRowsCanBeWrittenToTheirTables(t *testing.T) {
	s := claim(t, t.TempDir())
	write(t, s, func(tx *store.Tx) {
		tx.AddAlert(&alert.Record{})
		tx.Audit(store.Act{})
		tx.SaveDelivery(store.Keyed{}, 0, time.Time{})
		tx.Enqueue(store.Ticket{})
		tx.PutClaimCheck(store.ClaimCheck{})
	})
	write(t, s, func(tx *store.Tx) { tx.Held() })
}

func TestDamagedJournalIsRefusedAndKept(t *testing.T) {
	location := t.TempDir()
	s := claim(t, location)
	storetest.Exec(t, location, `INSERT INTO journal VALUES (1, x'020263')`)
	for range 2 {
		if err := s.Write(t.Context(), func(*store.Tx) error { return nil }); err == nil || !strings.Contains(err.Error(), "restore") {
			t.Errorf("got %v", err)
		}
	}
}

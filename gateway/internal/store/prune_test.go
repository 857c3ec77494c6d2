package store_test

import (
	"cmp"
	"fmt"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cap"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

func inVirtualTime(t *testing.T, play func(*testing.T, *store.Store)) {
	t.Helper()
	storetest.Each(t, func(t *testing.T, location string) {
		synctest.Test(t, func(t *testing.T) { play(t, claim(t, location)) })
	})
}

func TestOnlyWhatIsOverAndOldIsPruned(t *testing.T) {
	old, young := noon.Add(-time.Hour), noon.Add(time.Hour)
	inVirtualTime(t, func(t *testing.T, s *store.Store) {
		write(t, s, func(tx *store.Tx) {
			for _, a := range []struct {
				id                string
				accepted, expires time.Time
				state             delivery.State
				size              int
			}{
				{"large", old, old, delivery.Sent, 1200}, {"in force", old, young, delivery.Sent, 1}, {"pending", old, old, delivery.Pending, 1},
				{"small", old, old, delivery.Failed, 1}, {"young", young, young, delivery.Sent, 1},
			} {
				record := alert.Record{Alert: alert.Alert{ID: a.id, Expires: a.expires}, Accepted: a.accepted}
				tx.AddAlert(&record)
				tx.AddLink(cap.Link{Key: a.id, AlertID: a.id, Incident: a.id, Sent: old})
				for n := range a.size {
					tx.SaveDelivery(store.Keyed{Key: store.KeyOf(record.Seq, n+1), Delivery: delivery.Delivery{State: a.state}}, 5, time.Time{})
				}
				tx.PutClaimCheck(store.ClaimCheck{Scope: "s", Name: a.id, Lapses: a.expires})
			}
			for n, state := range []incident.State{incident.Open, incident.Closed, incident.Closed} {
				i := incident.Incident{State: state, Opened: old}
				tx.SaveIncident(&i)
				tx.Link(fmt.Sprint(n), i.ID)
				tx.AddMessage(fmt.Sprint(n), &store.Message{Received: old, Unread: n == 0})
				tx.Audit(store.Act{At: []time.Time{old, young, old}[n]})
			}
		})
		if err := cmp.Or(s.PruneHistory(t.Context(), noon), s.PruneLapsed(t.Context(), noon)); err != nil {
			t.Fatal(err)
		}
		got := read(t, s, func(v *store.View) (left []any) {
			for _, record := range v.Alerts(0, 9) {
				left = append(left, record.ID)
			}
			_, lapsed := v.ClaimCheck("s", "small", old.Add(-time.Hour))
			_, valid := v.ClaimCheck("s", "young", noon)
			return append(left, len(v.Counts(1)), len(v.Counts(2)), len(v.Chain([]string{"small", "pending"})), lapsed, valid,
				len(v.Incidents(true, 0, 9)), v.Linked("0") != nil, len(v.Messages(false, 0, 9)), len(v.Acts(0, 9)))
		})
		if want := []any{"young", "pending", "in force", 0, 1, 1, false, true, 2, true, 2, 2}; !reflect.DeepEqual(got, want) {
			t.Errorf("left: %v, want %v", got, want)
		}
	})
}

func TestMediaIsKeptForAsLongAsAnAlertNeedsIt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, s *store.Store) {
		const year = 365 * 24 * time.Hour
		used, _ := s.AddMedia(t.Context(), "audio/wav", []byte("used"))
		unused, _ := s.AddMedia(t.Context(), "audio/wav", []byte("unused"))
		write(t, s, func(tx *store.Tx) {
			tx.AddAlert(&alert.Record{Alert: alert.Alert{ID: "a", Expires: time.Now().Add(year), Texts: []alert.Text{{Audio: &used}}}})
		})
		for after, want := range [][2]bool{{true, true}, {true, false}, {true, false}, {false, false}} {
			err := s.PruneMedia(t.Context(), time.Now().Add(time.Duration(after)*year*2/5))
			got := read(t, s, func(v *store.View) (has [2]bool) {
				_, has[0] = v.Media(used.SHA256)
				_, has[1] = v.Media(unused.SHA256)
				return has
			})
			if err != nil || got != want {
				t.Errorf("at step %d it has %v, %v", after, got, err)
			}
		}
	})
}

package store

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// FailCommits makes the store behave as on a full disk, until mend is called.
func FailCommits(s *Store) (mend func()) {
	sound := s.engine
	drop(&s.writer)
	s.engine = fullDisk{sound}
	return func() {
		drop(&s.writer)
		s.engine = sound
	}
}

type (
	fullDisk   struct{ engine }
	fullWriter struct{ session }
)

func (f fullDisk) connect(ctx context.Context, writes bool) (session, error) {
	s, err := f.engine.connect(ctx, writes)
	if writes && err == nil {
		s = fullWriter{s}
	}
	return s, err
}

func (f fullWriter) change(ctx context.Context, query string, args []any) (int64, error) {
	if query == "COMMIT" {
		return 0, errors.New("database or disk is full")
	}
	return f.session.change(ctx, query, args)
}

func FuzzJournalEntryReadsAsItWasWritten(f *testing.F) {
	f.Add(pack.Write(&[]*slot{
		{row: &alertRow{seq: 1, id: "a", accepted: time.Unix(9, 0), body: []byte("{}")}}, {row: &actRow{[]byte("{}")}},
		{row: &deliveryRow{Keyed: Keyed{7, delivery.Delivery{Target: "id:a"}}}}, {row: &ticketRow{gone: true}}, {row: &checkRow{}},
	}, storedEntry))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second []*slot
		if pack.Read(data, &first, storedEntry) != nil {
			return
		}
		written := pack.Write(&first, storedEntry)
		if err := pack.Read(written, &second, storedEntry); err != nil || string(pack.Write(&second, storedEntry)) != string(written) {
			t.Errorf("%x does not come back: %v", written, err)
		}
	})
}

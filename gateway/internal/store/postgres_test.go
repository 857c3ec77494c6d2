package store_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"sync"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

func TestLostPostgresConnectionFailsItsWriteAndIsMadeAgain(t *testing.T) {
	location := storetest.Postgres(t)
	s := open(t, location)
	address, _ := url.Parse(location)
	cut := func() {
		storetest.Exec(t, location, fmt.Sprintf(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
			WHERE application_name = '%s' AND pid <> pg_backend_pid()`, address.Query().Get("application_name")))
	}
	if err := s.Write(t.Context(), func(*store.Tx) error { cut(); return nil }); err == nil {
		t.Fatal("a write on a dead connection was acknowledged")
	}
	write(t, s, func(tx *store.Tx) { tx.SetState("owner", "name", []byte("value")) })
	cut()
	write(t, s, func(tx *store.Tx) { tx.SetState("owner", "name", nil) })
}

func TestGatewaysThatStartTogetherMigrateOnceAndWriteInTurn(t *testing.T) {
	location := storetest.Postgres(t)
	var gateways sync.WaitGroup
	for range 3 {
		gateways.Go(func() {
			s, err := store.Open(t.Context(), location)
			if err != nil {
				t.Error(err)
				return
			}
			defer s.Close()
			for range 20 {
				if err := s.Write(t.Context(), func(tx *store.Tx) error {
					n, _ := strconv.Atoi(string(tx.Baton()))
					tx.PassBaton([]byte(strconv.Itoa(n + 1)))
					return nil
				}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	gateways.Wait()
	write(t, open(t, location), func(tx *store.Tx) {
		if got := string(tx.Baton()); got != "60" {
			t.Errorf("60 writes counted to %s", got)
		}
	})
}

func TestWriterThatFreezesIsCutOffAndCommitsNothing(t *testing.T) {
	t.Parallel()
	location := storetest.Postgres(t)
	frozen, other := open(t, location), open(t, location)
	err := frozen.Write(t.Context(), func(tx *store.Tx) error {
		tx.PassBaton([]byte("stale"))
		write(t, other, func(tx *store.Tx) { tx.PassBaton([]byte("fresh")) })
		return nil
	})
	if _, unavailable := errors.AsType[store.Unavailable](err); !unavailable {
		t.Errorf("the frozen write gave %v", err)
	}
	write(t, frozen, func(tx *store.Tx) {
		if got := string(tx.Baton()); got != "fresh" {
			t.Errorf("the baton is %q", got)
		}
	})
}

func TestListenerHearsOnlyWhatIsCommitted(t *testing.T) {
	location := storetest.Postgres(t)
	s, heard := open(t, location), make(chan string, 9)
	ctx, stop := context.WithCancel(t.Context())
	var listening sync.WaitGroup
	defer listening.Wait()
	defer stop()
	listening.Go(func() { open(t, location).Listen(ctx, func(from string) { heard <- from }) })
	<-heard
	_ = s.Write(ctx, func(tx *store.Tx) error { tx.Notify("refused"); return errors.New("no") })
	write(t, s, func(tx *store.Tx) { tx.Notify("committed") })
	if from := <-heard; from != "committed" {
		t.Errorf("it heard %q", from)
	}
}

func TestChangeToADirectoryThatHasMovedOnIsRefused(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		s, change := open(t, location), directory.Change{Put: []*directory.Entry{{ID: "aiko"}}}
		if err := s.ChangeDirectory(t.Context(), 0, change, store.Act{}); err != nil {
			t.Fatal(err)
		}
		if err := s.ChangeDirectory(t.Context(), 0, change, store.Act{}); !errors.Is(err, store.ErrOvertaken) {
			t.Errorf("got %v", err)
		}
	})
}

package access

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

const password = "bell in the tower"

// The race detector makes each real hash take seconds.
func TestMain(m *testing.M) {
	rounds = 1000
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func refused(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want a refusal that says %q", err, words)
	}
}

func TestLinksWorkOnceAndSessionsEndWithTheirPasswordOrUser(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		t.Parallel()
		ctx, s := t.Context(), must(store.Open(t.Context(), location))
		defer s.Close()
		ss := NewSessions(s)
		expect := func(secret string, want Actor) {
			t.Helper()
			if err := ss.Refresh(ctx); err != nil {
				t.Fatal(err)
			}
			if got, ok := ss.Identify(t.Context(), secret); got != want || ok != (want != Actor{}) {
				t.Fatalf("it stands for %+v, want %+v", got, want)
			}
		}
		earlier, first := must(InviteFirst(ctx, s)), must(InviteFirst(ctx, s))
		for code, words := range map[string]string{earlier: "has been used", "": "has been used", first: "12 to 256"} {
			_, err := ss.Accept(ctx, "here", code, "chief", "short")
			refused(t, err, words)
		}
		chief := Actor{Name: "chief", Role: Admin}
		expect(must(ss.Accept(ctx, "here", first, "chief", password)), chief)
		_, err := ss.Accept(ctx, "here", first, "second", password)
		if refused(t, err, "has been used"); must(InviteFirst(ctx, s)) != "" {
			t.Error("there is a link to make an admin, though there is one")
		}

		old := must(ss.Accept(ctx, "here", must(Invite(ctx, s, chief, "Sato", Viewer)), "chief", password))
		reset := must(Invite(ctx, s, chief, "sato", Drill))
		expect(old, Actor{Name: "Sato", Role: Drill})
		must(ss.Accept(ctx, "here", reset, "", "another password"))
		expect(old, Actor{})
		_, err = ss.SignIn(ctx, "here", "sato", password)
		refused(t, err, "is wrong")
		current := must(ss.SignIn(ctx, "here", "ＳＡＴＯ", "ａｎｏｔｈｅｒ　ｐａｓｓｗｏｒｄ"))

		refused(t, Remove(ctx, s, Actor{Name: "Sato", Role: Dispatcher}, "chief"), "takes admin")
		refused(t, Remove(ctx, s, chief, "chief"), "yourself")
		if err := Remove(ctx, s, chief, "sato"); err != nil {
			t.Fatal(err)
		}
		expect(current, Actor{})
	})
}

func TestGuessingIsSlowedWithoutLockingOthersOut(t *testing.T) {
	guard, now := throttle{}, time.Unix(1e9, 0)
	tries := 0
	for end := now.Add(24 * time.Hour); now.Before(end); now = now.Add(time.Second) {
		if guard.try(now, "stranger", "chief") == 0 {
			tries++
		}
	}
	if tries < freeForName || tries > 110 || guard.try(now, "desk", "chief") != 0 {
		t.Errorf("a day gave %d tries, or shut the desk out", tries)
	}
	for i := range freeForAddress {
		if guard.try(now, "sprayer", fmt.Sprint(i)) != 0 {
			t.Fatalf("try %d had to wait", i)
		}
		guard.try(now, "sprayer", "own")
		if guard.succeeded("sprayer", "own"); i == freeForAddress-2 {
			break
		}
	}
	if guard.try(now, "sprayer", "last") != 0 || guard.try(now, "sprayer", "next") == 0 {
		t.Error("signing in as oneself has changed what other names cost")
	}
}

func TestUsersPasswordsAndSessionsEndAtTheirLimits(t *testing.T) {
	storetest.Each(t, func(t *testing.T, location string) {
		t.Parallel()
		ctx, s := t.Context(), must(store.Open(t.Context(), location))
		defer s.Close()
		ss, chief := NewSessions(s), Actor{Name: "chief", Role: Admin}
		_, err := ss.Accept(ctx, "here", must(InviteFirst(ctx, s)), "chief", strings.Repeat("鐘", LongestPassword+1))
		refused(t, err, "12 to 256")

		err = ss.write(ctx, func(tx *store.Tx, now time.Time) error {
			for i := range mostUsers {
				tx.PutUser(store.User{Name: fmt.Sprint("user", i), Role: string(Viewer)})
			}
			for i := range mostSessions + 1 {
				begin(tx, now.Add(time.Duration(i)*time.Second), fmt.Sprint("secret", i), "user0", "sign in", "here")
			}
			begin(tx, now.Add(-SessionLife), "last week's", "user1", "sign in", "here")
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for secret, want := range map[string]bool{"secret0": false, "secret1": true, "secret20": true, "last week's": false} {
			if _, valid := ss.Identify(ctx, secret); valid != want {
				t.Errorf("%s is valid: %t", secret, valid)
			}
		}
		_, err = Invite(ctx, s, chief, "sato", Viewer)
		refused(t, err, "1000 users; remove some")
		must(Invite(ctx, s, chief, "user0", Viewer)) // A new password needs no new place.
	})
}

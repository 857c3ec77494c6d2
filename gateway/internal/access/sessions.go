package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/hayagane/hayagane/gateway/internal/store"
)

const (
	// SessionLife outlasts any shift, since nobody should be signed out in an emergency.
	SessionLife  = 7 * 24 * time.Hour
	mostSessions = 20
	// hashPatience is how long a sign-in queues for its turn.
	hashPatience = 20 * time.Second
)

// Sessions signs people in, and checks their cookies from memory, as a [Keyring] does tokens.
type Sessions struct {
	store *store.Store
	known atomic.Pointer[map[string]session]
	// hashing lets one password be checked at a time, so that guessers take one core at most.
	hashing    chan struct{}
	refreshing sync.Mutex

	mu       sync.Mutex
	throttle throttle
}

type session struct {
	Actor
	lapses time.Time
}

// NewSessions returns the sessions of a store's users. Refresh it before use.
func NewSessions(s *store.Store) *Sessions {
	ss := &Sessions{store: s, hashing: make(chan struct{}, 1), throttle: throttle{}}
	ss.known.Store(&map[string]session{})
	return ss
}

// Refresh reads the sessions and their users' roles again.
func (ss *Sessions) Refresh(ctx context.Context) error {
	ss.refreshing.Lock()
	defer ss.refreshing.Unlock()
	known := map[string]session{}
	err := ss.store.Glance(ctx, func(v *store.View) error {
		roles := map[string]Role{}
		for _, u := range v.Users() {
			roles[u.Name] = Role(u.Role)
		}
		for _, s := range v.Sessions() {
			known[s.Hash] = session{Actor{Name: s.Name, Role: roles[s.Name]}, s.Lapses}
		}
		return nil
	})
	if err == nil {
		ss.known.Store(&known)
	}
	return err
}

// Identify returns who a session's secret stands for.
func (ss *Sessions) Identify(ctx context.Context, secret string) (Actor, bool) {
	s, known := (*ss.known.Load())[hashOf(secret)]
	if !known && secret != "" && ss.store.Shared() && ss.Refresh(ctx) == nil { // It may have begun on another node.
		s = (*ss.known.Load())[hashOf(secret)]
	}
	return s.Actor, time.Now().Before(s.lapses)
}

func (ss *Sessions) write(ctx context.Context, change func(tx *store.Tx, now time.Time) error) error {
	if err := ss.store.Write(ctx, func(tx *store.Tx) error { return change(tx, time.Now().UTC()) }); err != nil {
		return err
	}
	return ss.Refresh(ctx)
}

func (ss *Sessions) inTurn(ctx context.Context, hash func()) error {
	select {
	case ss.hashing <- struct{}{}:
		defer func() { <-ss.hashing }()
		hash()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(hashPatience):
		return refuse("too many people are signing in at once; try again")
	}
}

// verify finds the user who has a password. address is where the try came from.
func (ss *Sessions) verify(ctx context.Context, address, name, password string) (u store.User, err error) {
	wrong := refuse("the name or the password is wrong")
	if name = strings.ToLower(norm.NFKC.String(strings.TrimSpace(name))); !isName(name) || len(password) > 4*LongestPassword {
		return u, wrong
	}
	ss.mu.Lock()
	wait := ss.throttle.try(time.Now(), address, name)
	ss.mu.Unlock()
	if wait > 0 {
		return u, refuse("too many wrong passwords have been tried; wait %v", max(wait.Round(time.Second), time.Second))
	}
	var right bool
	err = cmp.Or(
		ss.store.Glance(ctx, func(v *store.View) error { u, _ = findUser(v.Users(), name); return nil }),
		ss.inTurn(ctx, func() { right = matches(u.Password, password) }))
	if err != nil || !right {
		return u, cmp.Or(err, wrong)
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.throttle.succeeded(address, name)
	return u, nil
}

func begin(tx *store.Tx, now time.Time, secret, name, action, address string) {
	tx.AddSession(store.Session{Hash: hashOf(secret), Name: name, Lapses: now.Add(SessionLife)}, now, mostSessions)
	tx.Audit(store.Act{At: now, By: name, Action: action, Detail: "from " + address})
}

// SignIn returns a new session's secret.
func (ss *Sessions) SignIn(ctx context.Context, address, name, password string) (secret string, err error) {
	u, err := ss.verify(ctx, address, name, password)
	if err != nil {
		return "", err
	}
	secret = rand.Text()
	return secret, ss.write(ctx, func(tx *store.Tx, now time.Time) error {
		if current, _ := findUser(tx.Users(), u.Name); current.Password != u.Password {
			return refuse("the password has just been changed")
		}
		begin(tx, now, secret, u.Name, "sign in", address)
		return nil
	})
}

// SignOut ends a session.
func (ss *Sessions) SignOut(ctx context.Context, secret string) error {
	return ss.write(ctx, func(tx *store.Tx, _ time.Time) error {
		tx.DropSession(hashOf(secret))
		return nil
	})
}

// Invited returns whom a code is for, which is empty for the first admin.
func (ss *Sessions) Invited(ctx context.Context, code string) (name string, err error) {
	err = ss.store.Glance(ctx, func(v *store.View) error {
		u, err := invited(v, code, time.Now())
		name = u.Name
		return err
	})
	return name, err
}

// Accept takes up an invitation, and signs in. Only the first admin chooses a name.
func (ss *Sessions) Accept(ctx context.Context, address, code, name, password string) (secret string, err error) {
	given, err := ss.Invited(ctx, code)
	if name = cmp.Or(given, norm.NFKC.String(strings.TrimSpace(name))); err != nil {
		return "", err
	}
	return ss.setPassword(ctx, address, name, password, func(tx *store.Tx, now time.Time) (store.User, error) {
		u, err := invited(&tx.View, code, now)
		if _, taken := findUser(tx.Users(), name); u.Name == "" && taken {
			err = cmp.Or(err, refuse("a user is named %q already; choose another name", name))
		}
		u.Name = name
		return u, err
	})
}

// ChangePassword ends the user's other sessions, and returns a new one's secret.
func (ss *Sessions) ChangePassword(ctx context.Context, address, name, old, password string) (secret string, err error) {
	if _, err := ss.verify(ctx, address, name, old); err != nil {
		return "", err
	}
	return ss.setPassword(ctx, address, name, password, func(tx *store.Tx, _ time.Time) (store.User, error) {
		if u, found := findUser(tx.Users(), name); found {
			return u, nil
		}
		return store.User{}, refuse("this user has been removed")
	})
}

func (ss *Sessions) setPassword(ctx context.Context, address, name, password string, whose func(*store.Tx, time.Time) (store.User, error)) (string, error) {
	if err := cmp.Or(checkName("user", name), checkPassword(name, password)); err != nil {
		return "", err
	}
	var hash string
	if err := ss.inTurn(ctx, func() { hash = hashPassword(password) }); err != nil {
		return "", err
	}
	secret := rand.Text()
	return secret, ss.write(ctx, func(tx *store.Tx, now time.Time) error {
		u, err := whose(tx, now)
		if err != nil {
			return err
		}
		if u.Password, u.Invitation, u.Lapses = hash, "", (time.Time{}); isWorkingAdmin(u) {
			tx.SetState(firstOwner, "invitation", nil)
		}
		tx.PutUser(u)
		tx.DropSessions(u.Name)
		begin(tx, now, secret, u.Name, "set password", address)
		return nil
	})
}

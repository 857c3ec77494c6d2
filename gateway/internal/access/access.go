// Package access says who is asking, and how much they may do.
//
// A token is 256 random bits, shown once. Only its SHA-256 is stored: a slow
// hash protects guessable passwords, and would add nothing here. People have
// passwords instead, and [Sessions]. Nobody has one until they take up an invitation.
package access

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/sdk/config"
)

// A Role includes all that the roles before it may do.
type Role string

// The roles.
const (
	Viewer     Role = "viewer"
	Drill      Role = "drill"
	Dispatcher Role = "dispatcher"
	Admin      Role = "admin"
)

// Roles run from the least to the most.
var Roles = []string{string(Viewer), string(Drill), string(Dispatcher), string(Admin)}

// An Actor is whoever is acting: a token, or a part of the gateway.
type Actor struct {
	Name string
	Role Role
	// Automatic is set for feeds, schedules and faults, which the config approves.
	Automatic bool
}

// Is reports whether the actor has at least a role.
func (a Actor) Is(role Role) bool {
	return slices.Index(Roles, string(a.Role)) >= slices.Index(Roles, string(role))
}

// System returns the actor for a part of the gateway. Its name has a space, so
// no token can pass for it.
func System(part, name string) Actor {
	return Actor{Name: part + " " + name, Role: Dispatcher, Automatic: true}
}

var validName = regexp.MustCompile(`^[\pL\pN][\pL\pN._@-]*$`)

func isName(name string) bool {
	return validName.MatchString(name) && utf8.RuneCountInString(name) <= 64
}

// A Refusal is the asker's own mistake, and is fit to show them.
type Refusal struct {
	error
	// Forbidden is set if it is their role that falls short.
	Forbidden bool
}

func refuse(format string, args ...any) error { return Refusal{error: fmt.Errorf(format, args...)} }

func requireAdmin(by Actor) error {
	if by.Is(Admin) {
		return nil
	}
	return Refusal{fmt.Errorf("%q has the role %s, and it takes admin to manage users and tokens", by.Name, by.Role), true}
}

func checkName(kind, name string) error {
	if isName(name) {
		return nil
	}
	return refuse("%.70q cannot name a %s; use up to 64 letters, digits and . _ @ -", name, kind)
}

func checkGrant(by Actor, kind, name string, role Role) error {
	if err := cmp.Or(requireAdmin(by), checkName(kind, name)); err != nil || slices.Contains(Roles, string(role)) {
		return err
	}
	return refuse("%.20q is not a role; %s", role, config.Suggest(string(role), Roles))
}

func hashOf(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Create stores a new token and returns it.
func Create(ctx context.Context, s *store.Store, by Actor, name string, role Role) (string, error) {
	if err := checkGrant(by, "token", name, role); err != nil {
		return "", err
	}
	secret := make([]byte, 32)
	_, _ = rand.Read(secret) // It never fails.
	token, now := "hyg_"+base64.RawURLEncoding.EncodeToString(secret), time.Now().UTC()
	return token, s.Write(ctx, func(tx *store.Tx) error {
		if !tx.AddToken(store.Token{Name: name, Hash: hashOf(token), Role: string(role), Created: now}) {
			return refuse("a token is named %q already; revoke it, or choose another name", name)
		}
		tx.Audit(store.Act{At: now, By: by.Name, Action: "create token", Subject: name, Detail: string(role)})
		return nil
	})
}

// Revoke deletes a token. A running gateway refuses it after its next Refresh.
func Revoke(ctx context.Context, s *store.Store, by Actor, name string) error {
	if err := requireAdmin(by); err != nil {
		return err
	}
	return s.Write(ctx, func(tx *store.Tx) error {
		if !tx.DropToken(name) {
			return refuse("no token is named %q; see `hayagane token list`", name)
		}
		tx.Audit(store.Act{At: time.Now().UTC(), By: by.Name, Action: "revoke token", Subject: name})
		return nil
	})
}

// ErrUnknownToken is the one answer to a token that is wrong in any way.
var ErrUnknownToken = errors.New("the token is missing, wrong or revoked; send Authorization: Bearer TOKEN")

// A Keyring checks tokens from memory, so that an alert never waits behind a
// slow read, and operators can still see what is wrong when the store is away.
type Keyring struct {
	store *store.Store
	known atomic.Pointer[map[string]store.Token]
	// asking keeps a flood of wrong tokens to one of the store's readers.
	asking sync.Mutex
}

// NewKeyring returns a keyring for a store's tokens.
func NewKeyring(s *store.Store) *Keyring {
	k := &Keyring{store: s}
	k.known.Store(&map[string]store.Token{})
	return k
}

// Refresh reads the tokens again, and returns how many there are.
func (k *Keyring) Refresh(ctx context.Context) (int, error) {
	known := map[string]store.Token{}
	err := k.store.Glance(ctx, func(v *store.View) error {
		for _, token := range v.Tokens() {
			known[token.Hash] = token
		}
		return nil
	})
	if err == nil {
		k.known.Store(&known)
	}
	return len(known), err
}

// Identify returns the actor that a token stands for.
func (k *Keyring) Identify(ctx context.Context, bearer string) (Actor, error) {
	hash := hashOf(bearer)
	token, found := (*k.known.Load())[hash]
	if !found && bearer != "" { // It may be newer than the last refresh.
		k.asking.Lock()
		defer k.asking.Unlock()
		err := k.store.Glance(ctx, func(v *store.View) error {
			token, found = v.Token(hash)
			return nil
		})
		if err != nil {
			return Actor{}, err
		}
	}
	if !found {
		return Actor{}, ErrUnknownToken
	}
	return Actor{Name: token.Name, Role: Role(token.Role)}, nil
}

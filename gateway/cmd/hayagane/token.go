package main

import (
	"context"
	"fmt"
	"os"
	"os/user"
	"path/filepath"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Tokens are managed in the store itself, so the first can be made before any
// gateway runs. The API has no route for them, so a stolen token cannot make another.
type tokenCommand struct {
	Create tokenCreateCommand `cmd:"" help:"Make a token, and print it this once."`
	List   tokenListCommand   `cmd:"" help:"List tokens by name."`
	Revoke tokenRevokeCommand `cmd:"" help:"End a token. A running gateway refuses it within a second or two."`
}

func (c configFlag) tokenFile() string {
	return filepath.Join(filepath.Dir(c.Config), "hayagane.token")
}

func (c configFlag) withStore(ctx context.Context, use func(*store.Store) error) error {
	location, err := c.storeLocation()
	if err != nil {
		return err
	}
	s, err := store.Open(ctx, location)
	if err != nil {
		return err
	}
	defer s.Close()
	return use(s)
}

// localUser names whoever runs the command, for the audit trail. One who can open
// the store can do anything.
func localUser() access.Actor {
	name := fmt.Sprint(os.Getuid())
	if account, err := user.Current(); err == nil {
		name = account.Username
	}
	actor := access.System("user", name)
	actor.Role = access.Admin
	return actor
}

type tokenCreateCommand struct {
	Name string `arg:"" help:"Who it is for; the audit trail shows this."`
	Role string `required:"" enum:"viewer,drill,dispatcher,admin" help:"viewer, drill, dispatcher or admin."`
	configFlag
}

func (c *tokenCreateCommand) Run(ctx context.Context) error {
	return c.withStore(ctx, func(s *store.Store) error {
		token, err := access.Create(ctx, s, localUser(), c.Name, access.Role(c.Role))
		if err == nil {
			fmt.Println(token)
		}
		return err
	})
}

type tokenListCommand struct {
	configFlag
	jsonFlag
}

func (c *tokenListCommand) Run(ctx context.Context) error {
	return c.withStore(ctx, func(s *store.Store) error {
		_, tokens, err := access.Holders(ctx, s, localUser())
		if err != nil {
			return err
		}
		return c.show(tokens, func() { sayHolders(tokens) })
	})
}

func sayHolders(holders []access.Holder) {
	table := newTable("NAME", "ROLE", "CREATED", "")
	for _, h := range holders {
		table.row(h.Name, h.Role, moment(h.Created), map[bool]string{true: "invited"}[h.Invited])
	}
	table.print()
}

type tokenRevokeCommand struct {
	Name string `arg:""`
	configFlag
}

func (c *tokenRevokeCommand) Run(ctx context.Context) error {
	return c.withStore(ctx, func(s *store.Store) error { return access.Revoke(ctx, s, localUser(), c.Name) })
}

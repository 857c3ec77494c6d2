package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/plugins/multicast/roster"
)

const terminalConfig = "terminal.yaml"

// A site is the files of one group: a gateway and its terminals.
type site struct {
	// dir holds the roster, and group is the address and port in it.
	dir, group string
	device     string
	// targets name the terminals to the gateway.
	targets []string
	// more is added to the channel's settings.
	more string
}

// enrol adds a member, and returns the settings that every role has.
func (s *site) enrol(name string, role roster.Role) (settings string, err error) {
	file := filepath.Join(s.dir, "roster.txt")
	key, err := roster.Add(file, roster.NewMember{Name: name, Role: role, Group: s.group})
	return fmt.Sprintf("roster: %q, key: %q, interface: %q", file, key, s.device), err
}

// addTerminal writes a config in a folder, with more settings if they are given.
func (s *site) addTerminal(dir, more string) error {
	name := fmt.Sprint("t", len(s.targets))
	settings, err := s.enrol(name, roster.Terminal)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	s.targets = append(s.targets, "dispatch:"+name)
	return os.WriteFile(filepath.Join(dir, terminalConfig), fmt.Appendf(nil, "{state: state, %s, %s}", settings, more), 0o600)
}

const gatewayConfig = `
listen: 127.0.0.1:0
region: JP
channels:
  dispatch: {plugin: multicast, config: {%s, megabits: %d}}
policies:
  default: {paths: [dispatch], until: delivered}
`

// startGateway completes the roster, so terminals are started after it.
func (s *site) startGateway(ctx context.Context, program, dir string) (*rig.Gateway, error) {
	settings, err := s.enrol("gateway", roster.Sender)
	if err != nil {
		return nil, err
	}
	g := &rig.Gateway{Program: program, Dir: dir}
	if err := g.Serve(ctx, fmt.Sprintf(gatewayConfig, settings+s.more, bitsPerSecond/1_000_000)); err != nil {
		g.Kill()
		return nil, fmt.Errorf("%w\n%s", err, g.Log())
	}
	return g, nil
}

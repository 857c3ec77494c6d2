package main

import (
	"context"
	"errors"

	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

type storeCommand struct {
	Backup  storeBackupCommand  `cmd:"" help:"Copy an SQLite store to a file, while the gateway runs."`
	Restore storeRestoreCommand `cmd:"" help:"Make the store from a backup. It sends no old alert again."`
	Compact storeCompactCommand `cmd:"" help:"Rewrite a stopped gateway's SQLite store, without any trace of what was deleted or erased."`
	Move    storeMoveCommand    `cmd:"" help:"Copy a stopped gateway's SQLite store, whole, into an empty PostgreSQL database."`
}

func (c configFlag) storeLocation() (string, error) {
	loaded, err := config.LoadOnly(c.Config, "store")
	if err != nil {
		return "", err
	}
	return loaded.Store, nil
}

type storeBackupCommand struct {
	File string `arg:"" help:"A new file. It holds devices' keys and people's addresses."`
	configFlag
}

func (c *storeBackupCommand) Run(ctx context.Context) error {
	location, err := c.storeLocation()
	if err == nil {
		err = store.Backup(ctx, location, c.File)
	}
	if err == nil {
		say("Backed up to %s. Keep it private.", c.File)
	}
	return err
}

type storeRestoreCommand struct {
	File    string `arg:"" optional:"" help:"From store backup."`
	InPlace bool   `help:"In place of a file: the store has been put back by other means, such as pg_restore, and no gateway is running."`
	configFlag
	jsonFlag
}

func (c *storeRestoreCommand) Run(ctx context.Context) error {
	var restored control.Restored
	prepare := func(tx *store.Tx) { restored = control.AfterRestore(tx, localUser()) }
	location, err := c.storeLocation()
	switch {
	case err != nil:
	case c.InPlace == (c.File != ""):
		err = errors.New("give either a backup's file or --in-place")
	case c.InPlace:
		err = store.Prepare(ctx, location, prepare)
	default:
		err = store.Restore(ctx, c.File, location, prepare)
	}
	if err != nil {
		return err
	}
	return c.show(restored, func() {
		say("Restored. Revoke again any token, user or device that was revoked after the backup.")
		sayAlerts("These were under way, and will not go on. Send again any that is still needed:", restored.Ended)
		sayAlerts("These are still to start. Cancel any that was cancelled after the backup:", restored.Ahead)
	})
}

func sayAlerts(heading string, ids []string) {
	const most = 20
	for i, id := range ids[:min(len(ids), most)] {
		if i == 0 {
			say("%s", heading)
		}
		say("  %s", id)
	}
	if len(ids) > most {
		say("  and %d more, which the console lists.", len(ids)-most)
	}
}

type storeCompactCommand struct{ configFlag }

func (c *storeCompactCommand) Run(ctx context.Context) error {
	location, err := c.storeLocation()
	if err == nil {
		err = store.Compact(ctx, location)
	}
	if err == nil {
		say("Compacted. Backups still hold what they held.")
	}
	return err
}

type storeMoveCommand struct {
	To string `arg:"" help:"A postgres:// URL. PGPASSWORD keeps its password off the command line."`
	configFlag
}

func (c *storeMoveCommand) Run(ctx context.Context) error {
	location, err := c.storeLocation()
	if err != nil {
		return err
	}
	rows, err := store.Move(ctx, location, c.To)
	if err == nil {
		say("Moved %s. Set store in %s to that URL before you serve again.", count(int(rows), "row"), c.Config)
		say("%s is left as it was. Serving from it too would send its unfinished alerts twice.", location)
	}
	return err
}

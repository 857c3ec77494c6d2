package doctor

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hayagane/hayagane/gateway/internal/store"
	"github.com/hayagane/hayagane/internal/checkup"
)

const databaseCheck = "database"

// A database is what PostgreSQL says of itself.
type database struct {
	syncs, readOnly bool
	// skew is the least by which its clock differs from ours.
	skew time.Duration
}

// examineDatabase connects by itself, since opening the store would migrate it
// under a gateway of an earlier version.
func examineDatabase(ctx context.Context, url string) checkup.Finding {
	settings, err := store.ParseURL(url)
	if err != nil {
		return checkup.Fail.Of(databaseCheck, "%v", err)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, settings)
	if err != nil {
		return checkup.Fail.Of(databaseCheck, "%v; check store, and that PostgreSQL is running", err)
	}
	defer conn.Close(ctx)
	var d database
	var theirs time.Time
	asked := time.Now()
	err = conn.QueryRow(ctx, `SELECT current_setting('fsync')::bool, current_setting('transaction_read_only')::bool, now()`).Scan(&d.syncs, &d.readOnly, &theirs)
	if err != nil {
		return checkup.Fail.Of(databaseCheck, "%v; look at PostgreSQL's log", err)
	}
	d.skew = max(asked.Sub(theirs), time.Until(theirs), 0)
	return judgeDatabase(d)
}

func judgeDatabase(d database) checkup.Finding {
	switch {
	case d.readOnly:
		return checkup.Fail.Of(databaseCheck, "it takes no writes; name the primary server in store")
	case !d.syncs:
		return checkup.Fail.Of(databaseCheck, "it does not wait for its disk, so a power cut can lose accepted alerts; set fsync = on")
	case d.skew > tolerable:
		return checkup.Warn.Of(databaseCheck, "its clock and ours are %v apart; synchronise both", d.skew.Round(time.Second))
	default:
		return checkup.OK.Of(databaseCheck, "PostgreSQL answers and takes writes, though its free space cannot be seen from here")
	}
}

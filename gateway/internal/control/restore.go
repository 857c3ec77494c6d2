package control

import (
	"fmt"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const restoreOwner = "restore"

// Restored names what a person should look at after a restore.
type Restored struct {
	// Ended were under way at the backup, and will not go on.
	Ended []string `json:"ended"`
	// Ahead have yet to start, and will, even if they were cancelled after the backup.
	Ahead []string `json:"ahead"`
}

// AfterRestore keeps a store that has gone back in time from doing anything again. It
// cannot know what was sent, answered or cancelled since, so it leaves that to people.
func AfterRestore(tx *store.Tx, by access.Actor) Restored {
	restored, moment := Restored{Ended: []string{}, Ahead: []string{}}, now()
	for _, record := range tx.AlertsAt(tx.Unfinished()) {
		switch state, _ := record.StateAt(moment, 1); state {
		case alert.Scheduled:
			restored.Ahead = append(restored.Ahead, record.ID)
		case alert.Running:
			dispatch.Abandon(tx, moment, &record, "the store was restored from a backup, so what became of it is not known")
			restored.Ended = append(restored.Ended, record.ID)
		default: // It is stopped already, or waits for a person.
		}
	}
	for i := tx.NextIncident(); i != nil; i = tx.NextIncident() {
		i.Due = time.Time{}
		tx.SaveIncident(i)
	}
	tx.DropState(schedulesOwner) // Each starts from now, as a new one does.
	for _, user := range tx.Users() {
		tx.DropSessions(user.Name)
	}
	tx.SetState(restoreOwner, "at", moment.AppendFormat(nil, time.RFC3339Nano))
	tx.Audit(store.Act{At: moment, By: by.Name, Action: "restore", Detail: fmt.Sprintf("%d alerts ended, %d still ahead", len(restored.Ended), len(restored.Ahead))})
	return restored
}

func (g *Gateway) loadRestore(v *store.View) {
	at, _ := time.Parse(time.RFC3339Nano, string(v.State(restoreOwner)["at"])) // It is zero if there was none.
	g.restoredAt.Store(&at)
}

// holdIfMaybeSent has a person judge a feed's message that the lost store may have sent.
func (g *Gateway) holdIfMaybeSent(d *draft, by access.Actor, issued time.Time) {
	if by.Automatic && len(d.Waves) > 0 && !issued.IsZero() && issued.Before(*g.restoredAt.Load()) {
		d.Status.Held = true
		d.Warnings = append(d.Warnings, "it was issued before the store was restored, and may have gone out already")
	}
}

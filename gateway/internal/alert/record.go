package alert

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/calendar"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// A Record is an accepted alert with its plan. The plan is a snapshot, so a
// change of config or directory never alters an alert that is under way.
type Record struct {
	Alert
	// Seq is the store's number for it.
	Seq int64 `json:"-"`
	// Digest is of the request, to tell a repeat from a clash of ids.
	Digest   string    `json:"digest"`
	Accepted time.Time `json:"accepted"`
	// By is the token, feed or schedule that it came from.
	By string `json:"by"`
	// Own is set if it was written here, and not taken in as CAP.
	Own   bool   `json:"own,omitempty"`
	Waves []Wave `json:"waves,omitempty"`
	// Unsent is set on an alert that was only recorded.
	Unsent *Unsent `json:"unsent,omitempty"`
	// Warnings are for the operator.
	Warnings []string `json:"warnings,omitempty"`
	// Incident is shared by an alert, its updates and its corrections.
	Incident string `json:"incident,omitempty"`
	// Replaces holds the ids of the alerts that it supersedes or corrects.
	Replaces []string `json:"replaces,omitempty"`
	// Emergency is the number of the incident that an Alarm or an Untaken tells of.
	Emergency int64 `json:"emergency,omitempty"`
	// Calls are the numbers of its deliveries that are area calls.
	Calls []int `json:"calls,omitempty"`
	// Talk is set if it has a talk group, which is named by its id.
	Talk bool `json:"talk,omitempty"`
	// Status is the only part that changes.
	Status Status `json:"-"`
}

// Unsent says why an alert went to nobody.
type Unsent struct {
	State  State  `json:"state"`
	Reason string `json:"reason"`
}

// State is where an alert stands as a whole.
type State string

// The states. Only Unrouted is a fault.
const (
	Held       State = "held"
	Scheduled  State = "scheduled"
	Running    State = "running"
	Finished   State = "finished"
	Cancelled  State = "cancelled"
	Superseded State = "superseded"
	Expired    State = "expired"
	Ignored    State = "ignored"
	Unrouted   State = "unrouted"
)

// A Wave is the recipients who are started together under one policy. A route
// gives one wave, followed by one for each step of its escalation: a ladder.
type Wave struct {
	Route      string          `json:"route,omitempty"`
	PolicyName string          `json:"policy_name,omitempty"`
	Policy     delivery.Policy `json:"policy"`
	Signal     string          `json:"signal,omitempty"`
	// Sirens are the numbers of the units among its recipients.
	Sirens []int `json:"sirens,omitempty"`
	// Lead is the longest of its ways', so its deliveries begin that long before the start.
	Lead time.Duration `json:"lead,omitempty"`
	// Channel is set if all its ways are on one.
	Channel string `json:"channel,omitempty"`
	// ByQuality leaves the order of stages until each delivery begins.
	ByQuality bool            `json:"by_quality,omitempty"`
	Quiet     *calendar.Hours `json:"quiet,omitempty"`
	// Step is 0 for the first wave of a ladder. A later one begins After the one
	// before it, or as soon as nobody before it is still being tried.
	Step  int           `json:"step,omitempty"`
	After time.Duration `json:"after,omitempty"`
	// Quorum, on a first wave, is how many successes stand the ladder down.
	Quorum int `json:"quorum,omitempty"`
	Size   int `json:"size"`
	// Recipients are handed to the store apart from the record.
	Recipients []delivery.Recipient `json:"-"`
}

// Status is how an alert stands.
type Status struct {
	// Held is set while it waits for a second person.
	Held       bool           `json:"held,omitempty"`
	ApprovedBy string         `json:"approved_by,omitempty"`
	Stop       *delivery.Stop `json:"stop,omitempty"`
	Stopped    time.Time      `json:"stopped,omitzero"`
	// ReplacedBy is the id of the alert that stopped it.
	ReplacedBy string `json:"replaced_by,omitempty"`
	// Recording is what was said in its Room, once that has ended.
	Recording *Media `json:"recording,omitempty"`
	// Answered ends escalation, and leaves what is under way to finish.
	Answered bool `json:"answered,omitempty"`
	// Issued holds the stamp of each wave's commands to sirens, once they are due.
	Issued map[int]envelope.Stamp `json:"issued,omitempty"`
	// Responders counts those who have answered its calls. They are numbered after the last wave.
	Responders int `json:"responders,omitempty"`
	// Ladders are by first wave, for those that escalate or have a quorum.
	Ladders map[int]Ladder `json:"ladders,omitempty"`
}

// First returns the number of a wave's first delivery. They count from 1.
func (r *Record) First(wave int) int {
	first := 1
	for _, w := range r.Waves[:wave] {
		first += w.Size
	}
	return first
}

// WaveOf returns the wave of the nth delivery.
func (r *Record) WaveOf(n int) int {
	wave := 0
	for n > r.Waves[wave].Size && wave < len(r.Waves)-1 {
		n -= r.Waves[wave].Size
		wave++
	}
	return wave
}

// Size counts the recipients so far, leaving out steps that have not begun.
func (r *Record) Size() (size int) {
	for i, wave := range r.Waves {
		if r.Begun(i) {
			size += wave.Size
		}
	}
	return size + r.Status.Responders
}

// StartAt returns its start. One that began at once has begun, even if the clock has been set back since.
func (r *Record) StartAt(now time.Time) time.Time {
	if !r.Start.After(r.Accepted) && now.Before(r.Start) {
		return now
	}
	return r.Start
}

// StateAt returns the alert's state, given how many deliveries are pending.
func (r *Record) StateAt(now time.Time, pending int) (state State, reason string) {
	switch {
	case r.Unsent != nil:
		return r.Unsent.State, r.Unsent.Reason
	case r.Status.Stop != nil:
		return State(r.Status.Stop.State), r.Status.Stop.Reason
	case r.Status.Held && now.Before(r.Expires):
		return Held, "waiting for a second person to approve it"
	case r.Status.Held:
		return Expired, notApproved
	case pending == 0:
		return Finished, ""
	case now.Before(r.StartAt(now)):
		return Scheduled, ""
	default:
		return Running, ""
	}
}

const notApproved = "nobody approved it in time"

// RulesFor returns what governs the nth delivery at this moment.
func (r *Record) RulesFor(n int, now time.Time) delivery.Rules {
	wave := r.WaveOf(n)
	rules := delivery.Rules{Policy: r.Waves[wave].Policy, Expires: r.Expires, Stop: r.Status.Stop}
	if r.Waves[wave].Lead > 0 && now.Before(r.StartAt(now)) { // What is sent ahead is heard at the start.
		rules.Start, now = r.Start, r.Start
	}
	if quiet := r.Waves[wave].Quiet; quiet != nil {
		rules.QuietUntil = quiet.End(now)
	}
	switch {
	case rules.Stop != nil:
	case r.Status.Held:
		rules.Stop = &delivery.Stop{State: delivery.Expired, Reason: notApproved}
	case r.stoodDown(wave):
		rules.Stop = &delivery.Stop{State: delivery.Cancelled, Reason: "stood down: enough others have answered"}
	}
	return rules
}

// Publishable reports whether the alert belongs in our own CAP feed once it starts.
func (r *Record) Publishable() bool {
	return r.Own && r.Kind != Fault && r.Kind != Order && (r.Unsent == nil || r.Kind == Correction || r.Public && r.Unsent.State != Expired)
}

package promise

import (
	"fmt"
	"slices"
	"time"
)

// The bounds on time allow for a busy machine.
const (
	// prompt is the longest that an order may take while its path is sound.
	prompt = 20 * time.Second
	// recovery is the longest that a fault's backlog may outlast it.
	recovery = time.Minute
	// tardy is too late for any order, whatever befell it.
	tardy = 2 * time.Minute
	// aftermath is how long a path counts as disturbed once its backlog has gone.
	aftermath = 5 * time.Second
	// unrecorded is the longest from an act until its outcome is on disk, or from a cancel until it holds.
	unrecorded = 8 * time.Second
	// tolerated is how far apart the clocks of the gateway and a device may be.
	tolerated = 2 * time.Minute
)

// A Promise is one of the six, or the one that resources stay flat.
type Promise int

// The promises, as docs/architecture.md numbers them.
const (
	NothingLost Promise = iota + 1
	OncePerID
	Independent
	UrgentFirst
	OnlyAuthentic
	FailSafe
	Flat
)

func (p Promise) String() string {
	return [...]string{
		NothingLost: "1 nothing acknowledged is lost", OncePerID: "2 at least once, under a stable id",
		Independent: "3 channels are independent", UrgentFirst: "4 urgent goes first",
		OnlyAuthentic: "5 devices obey only true commands", FailSafe: "6 outputs fail safe", Flat: "  resources stay flat",
	}[p]
}

// A Verdict says what was broken, and how hard each promise was tried.
type Verdict struct {
	Breaches map[Promise][]string
	// Trials counts the cases that could have broken each promise.
	Trials map[Promise]int
	// Repeats and Failures are those that a fault excuses.
	Repeats  int
	Failures []string
	// Bystander is the worst median delay on one channel during another's fault.
	Bystander time.Duration
	// Urgent, Release and Recovery are the longest of each.
	Urgent, Release, Recovery time.Duration
	Growth                    []Growth
}

// A judge is a verdict in the making.
type judge struct {
	Record
	Verdict
	acts map[delivery][]Act
}

type delivery struct{ alert, to string }

// Check judges a record.
func Check(r Record) Verdict {
	j := judge{Record: r, Verdict: Verdict{Breaches: map[Promise][]string{}, Trials: map[Promise]int{}}, acts: map[delivery][]Act{}}
	for _, a := range r.Acts {
		j.acts[delivery{a.Alert, a.To}] = append(j.acts[delivery{a.Alert, a.To}], a)
	}
	for _, o := range r.Orders {
		j.checkLoss(o)
		j.checkRepeats(o)
		j.checkCancel(o)
		j.checkDelay(o)
		j.checkOrder(o)
	}
	j.checkReports()
	j.checkRecovery()
	j.checkBystanders()
	j.checkUnasked()
	j.checkHolds()
	j.checkLives()
	return j.Verdict
}

func (j *judge) breach(p Promise, format string, args ...any) {
	j.Breaches[p] = append(j.Breaches[p], fmt.Sprintf(format, args...))
}

func (j *judge) actsOf(o Order) []Act { return j.acts[delivery{o.Alert, o.To}] }

func (j *judge) copiesOf(o Order) []Act {
	return slices.DeleteFunc(slices.Clone(j.actsOf(o)), func(a Act) bool { return a.Partial })
}

func (j *judge) anyFault(is func(Fault) bool) bool { return slices.ContainsFunc(j.Faults, is) }

func (j *judge) isDisturbed(o Order, until time.Time) bool {
	return j.anyFault(func(f Fault) bool { return f.touches(o, o.Posted, until) })
}

func median[T time.Duration | float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

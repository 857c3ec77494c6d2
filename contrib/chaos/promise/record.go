// Package promise judges a run of the town against the gateway's six promises.
//
// It is pure, and is told only what the API answered, what the far ends saw, and
// which faults were caused when. All times are by one true clock. Start at [Check].
package promise

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Record is all that is known of a run.
type Record struct {
	Orders []Order
	// Acts are in order of time.
	Acts   []Act
	Faults []Fault
	// Reports are what callers, panels and phones told the gateway, by name.
	Reports map[string]Report
	Holds   []Hold
	// Forgeries counts the replayed, misaddressed, corrupt and untimely commands that devices were given.
	Forgeries int
	// Lines holds, for the channels whose queues are judged, how many attempts can be past recall.
	Lines map[string]int
	Lives []Life
	End   time.Time
}

// An Order is one alert for one recipient.
type Order struct {
	Alert, To, Channel string
	Priority           int
	// Path names all that it depends on: the gateway, channels and devices.
	Path []string
	// Device says what kind of device the recipient is, if any.
	Device Device
	// Yields is set if the load makes it wait on purpose.
	Yields bool
	// Accepted and Cancelled are when the API said so, or zero.
	Posted, Accepted, Cancelled time.Time

	// The rest is the API's last word. State is empty if it does not know the order.
	State, Reason, DeliveryID string
	Attempts                  int
	Preempted                 bool
}

func (o Order) String() string { return fmt.Sprintf("%s for %s (%s)", o.Alert, o.To, clock(o.Posted)) }

// device is the name that faults give its recipient.
func (o Order) device() string { return strings.TrimPrefix(o.To, "id:") }

// A Device is one of our own far ends.
type Device int

// A player begins again what its own death cut short. The others never do.
const (
	NoDevice Device = iota
	Player
	Actuator
)

// An Act is a far end ringing, receiving, speaking or sounding.
type Act struct {
	Alert, To string
	// DeliveryID is set where the wire carries it.
	DeliveryID string
	At         time.Time
	// Partial is set on a call that ended before the person had answered with a key.
	Partial bool
}

// A Report counts the copies of one inbound message or alarm.
type Report struct {
	Offered, Acknowledged, Stored int
	// Anonymous is the way that it came, if nothing on that wire tells a repeat from a new message.
	Anonymous Order
}

// A Hold is a time for which a relay or a transmitter's key was on.
type Hold struct {
	Device string
	// Off is zero if it still is.
	On, Off time.Time
	// Longest is the most that any command asks for, and Guard the time of the board's timer.
	Longest, Guard time.Duration
}

// A Kind is a way to do harm.
type Kind string

// The kinds of fault.
const (
	Kill   Kind = "kill"
	Freeze Kind = "freeze"
	Cut    Kind = "cut"
	Fill   Kind = "fill"
	Step   Kind = "step"
)

// A Fault is harm done to the gateway, a channel or a device.
type Fault struct {
	Kind   Kind
	Target string
	// By is how far a clock was stepped when the fault began. It was stepped back at the end.
	By time.Duration
	// Recovered is when the API showed the end of all that was accepted before Ended.
	Began, Ended, Recovered time.Time
}

func (f Fault) String() string {
	if f.Kind == Step {
		return fmt.Sprintf("step %s by %v (%s)", f.Target, f.By, clock(f.Began))
	}
	return fmt.Sprintf("%s %s (%s)", f.Kind, f.Target, clock(f.Began))
}

// Confounds reports whether the fault put a clock too far out for devices to judge a command's age.
func (f Fault) Confounds() bool { return f.By.Abs() > tolerated }

// touches reports whether the fault, or the recovery from it, was on an order's path between two times.
func (f Fault) touches(o Order, from, until time.Time) bool {
	return slices.Contains(o.Path, f.Target) && !until.Before(f.Began) && !from.After(f.Recovered.Add(aftermath))
}

// stops reports whether the fault stopped a device's own program.
func (f Fault) stops(device string) bool {
	return f.Target == device && (f.Kind == Kill || f.Kind == Freeze)
}

// A Life is one process's vital signs, from its start to its end.
type Life struct {
	Name    string
	Samples []Sample
}

// A Sample has sizes in millions of bytes.
type Sample struct {
	At                                      time.Time
	Goroutines, Descriptors, Heap, Resident float64
}

func clock(t time.Time) string { return t.UTC().Format("15:04:05.000") }

package control

import (
	"fmt"
	"net/http"

	"github.com/hayagane/hayagane/gateway/internal/access"
)

// A Refusal is an operation that was not done, through no fault of the gateway.
type Refusal struct {
	Why Why
	Err error
}

// Why is the kind of a [Refusal].
type Why uint8

// The kinds of refusal.
const (
	Invalid Why = iota + 1
	Forbidden
	NotFound
	Conflict
)

// Status is the HTTP status that says the same.
func (w Why) Status() int {
	return map[Why]int{Invalid: http.StatusUnprocessableEntity, Forbidden: http.StatusForbidden, NotFound: http.StatusNotFound, Conflict: http.StatusConflict}[w]
}

func (r Refusal) Error() string { return r.Err.Error() }

func refuse(why Why, format string, args ...any) error {
	return Refusal{why, fmt.Errorf(format, args...)}
}

func invalid(err error) error {
	if err == nil {
		return nil
	}
	return Refusal{Invalid, err}
}

func require(actor access.Actor, role access.Role, act string) error {
	if actor.Is(role) {
		return nil
	}
	return refuse(Forbidden, "%q has the role %s, and it takes %s to %s", actor.Name, actor.Role, role, act)
}

// requireFor lets the drill role act on drills alone.
func requireFor(actor access.Actor, drill bool, verb string) error {
	if drill {
		return require(actor, access.Drill, verb+" a drill")
	}
	return require(actor, access.Dispatcher, verb+" a live alert")
}

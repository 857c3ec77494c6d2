package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Problem is one fault in a config.
type Problem struct {
	// Path holds the keys and list indexes that lead to the fault.
	Path []string
	// Message names the cause and the cure.
	Message string
	// File and Line are set when the config came from a file.
	File string
	Line int
}

// Error reads "file:line: key.path: message".
func (p Problem) Error() string {
	text := p.Message
	if len(p.Path) > 0 {
		text = strings.Join(p.Path, ".") + ": " + text
	}
	if p.File != "" {
		text = fmt.Sprintf("%s:%d: %s", p.File, max(p.Line, 1), text)
	}
	return text
}

// Invalid returns a [Problem] for a Validate method. The key is relative to the
// struct being validated, with dots between levels. Combine several with
// [errors.Join].
func Invalid(key, format string, args ...any) error {
	problem := Problem{Message: fmt.Sprintf(format, args...)}
	if key != "" {
		problem.Path = strings.Split(key, ".")
	}
	return problem
}

// Problems flattens err into its problems and puts them below the given keys.
// Any other error becomes a problem at those keys.
func Problems(err error, below ...string) []Problem {
	if err == nil {
		return nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var all []Problem
		for _, part := range joined.Unwrap() {
			all = append(all, Problems(part, below...)...)
		}
		return all
	}
	problem, ok := errors.AsType[Problem](err)
	if !ok {
		problem.Message = err.Error()
	}
	problem.Path = slices.Concat(below, problem.Path)
	return []Problem{problem}
}

// Below moves the problems in err under the given keys.
func Below(err error, keys ...string) error { return Join(Problems(err, keys...)) }

// Join is the inverse of [Problems]. It returns nil when there are none.
func Join(problems []Problem) error {
	errs := make([]error, len(problems))
	for i, problem := range problems {
		errs[i] = problem
	}
	return errors.Join(errs...)
}

// Package spread shares a long loop among the processors, so that an alert to a whole
// region starts sooner.
package spread

import (
	"runtime"
	"sync"
)

// Over calls do with runs that cover 0 to n, none shorter than least, and returns when all have.
func Over(n, least int, do func(from, to int)) {
	runs := min(n/least, runtime.NumCPU())
	if runs < 2 {
		do(0, n)
		return
	}
	var all sync.WaitGroup
	for run := range runs {
		all.Go(func() { do(run*n/runs, (run+1)*n/runs) })
	}
	all.Wait()
}

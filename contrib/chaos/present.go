//go:build linux && amd64

package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
)

// present prints the verdict. A promise that was never put to the test fails too.
func present(r promise.Record, v promise.Verdict, lasts time.Duration) (err error) {
	faults, orders := map[promise.Kind]int{}, map[string]int{}
	for _, f := range r.Faults {
		faults[f.Kind]++
	}
	for _, o := range r.Orders {
		orders[o.Channel]++
	}
	fmt.Printf("\nFaults: %v\nDeliveries: %v\n", faults, orders)
	fmt.Printf("Excused by a fault: %d repeats, and %d failures that the API showed\n", v.Repeats, len(v.Failures))
	printSome(v.Failures)
	fmt.Printf("Worst: recovery %.1f s, a bystander's median %.2f s, an urgent start %.2f s, a release %.2f s\n\n",
		v.Recovery.Seconds(), v.Bystander.Seconds(), v.Urgent.Seconds(), v.Release.Seconds())
	presentGrowth(v.Growth)
	for p := promise.NothingLost; p <= promise.Flat; p++ {
		word := "ok"
		switch {
		case len(v.Breaches[p]) > 0:
			word, err = "BROKEN", errors.New("a promise was broken")
		case v.Trials[p] > 0:
		case p == promise.Flat && lasts < 3*promise.LongLife:
			word = "too short"
		default:
			word, err = "UNTRIED", errors.Join(err, fmt.Errorf("nothing tried %q", p))
		}
		fmt.Printf("%-9s %-36v %d trials\n", word, p, v.Trials[p])
		printSome(v.Breaches[p])
	}
	return err
}

func printSome(lines []string) {
	const most = 30
	for _, line := range lines[:min(len(lines), most)] {
		fmt.Println("    " + line)
	}
	if len(lines) > most {
		fmt.Printf("    and %d more\n", len(lines)-most)
	}
}

func presentGrowth(growth []promise.Growth) {
	if len(growth) == 0 {
		return
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PROCESS\tLIVED\tGOROUTINES\tDESCRIPTORS\tLIVE HEAP, MB\tRESIDENT, MB")
	slices.SortStableFunc(growth, func(a, b promise.Growth) int { return strings.Compare(a.Name, b.Name) })
	for _, g := range growth {
		fmt.Fprintf(table, "%s\t%v\t%.0f to %.0f\t%.0f to %.0f\t%.1f to %.1f\t%.0f to %.0f\n", g.Name, g.Lived.Round(time.Minute),
			g.Early.Goroutines, g.Late.Goroutines, g.Early.Descriptors, g.Late.Descriptors, g.Early.Heap, g.Late.Heap, g.Early.Resident, g.Late.Resident)
	}
	fmt.Fprintln(table)
	table.Flush()
}

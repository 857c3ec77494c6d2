// Command carrier measures a built hayagane beside Kannel and Alertmanager, on
// Linux, and fails if a target is missed or cannot be judged.
//
//	go run ./contrib/bench/carrier [-heats N] [-scale FRACTION] bin/hayagane [NAME...]
//
// The programs take turns, on loopback, against the same far end, which checks that
// each message comes once. Every heat has a fresh store under TMPDIR, and figures are
// medians of the heats. The peers are the packages kannel and prometheus-alertmanager.
//
// If HAYAGANE_TEST_POSTGRES holds a database's URL, the rows whose names start with
// pg1- and pg3- run one and three gateways in a schema of their own there. They have
// no targets.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
)

var (
	heats = flag.Int("heats", 3, "give the median of this many heats")
	scale = flag.Float64("scale", 1, "multiply every size by this `fraction`, for a quick try")
)

// scaled returns a size for this run.
func scaled(size int) int { return max(1, int(float64(size)**scale)) }

// A row is one kind of work, and the gateway that is to do it.
type row struct {
	name    string
	measure func(context.Context, hayagane) ([]finding, error)
	ours    hayagane
}

func rows(program string) []row {
	alone := hayagane{program: program, nodes: 1}
	all := []row{
		{"smpp", singlesBySMPP, alone},
		{"webhook", singlesByWebhook, alone},
		{"fanout", fanOut, alone},
		{"group", fanOutToGroup, alone},
		{"latency", idleLatency, alone},
		{"priority", overtaking, alone},
		{"calls", simultaneousCalls, alone},
		{"memory", memory, alone},
		{"recipients", tenfoldRecipients, alone},
		{"history", tenfoldHistory, alone},
		{"restart", restart, alone},
		{"crash", crashAtSpeed, alone},
	}
	for _, nodes := range []int{1, 3} {
		prefix, shared := fmt.Sprintf("pg%d-", nodes), hayagane{program: program, nodes: nodes, onPostgres: true}
		all = append(all,
			row{prefix + "smpp", singlesBySMPP, shared}, row{prefix + "fanout", fanOut, shared},
			row{prefix + "latency", idleLatency, shared}, row{prefix + "priority", overtaking, shared})
	}
	return all
}

func main() {
	if flag.Parse(); flag.NArg() == 0 || *heats < 1 || *scale <= 0 || *scale > 1 {
		fmt.Fprintf(os.Stderr, "usage: carrier [FLAGS] PROGRAM [NAME...]\nnames: %s\n", strings.Join(names(), " "))
		flag.PrintDefaults()
		os.Exit(2)
	}
	harness.Main(flag.Arg(0), run)
}

func names() (all []string) {
	for _, r := range rows("") {
		all = append(all, r.name)
	}
	return all
}

func run(ctx context.Context, program string) error {
	chosen := flag.Args()[1:]
	for _, name := range chosen {
		if !slices.Contains(names(), name) {
			return fmt.Errorf("there is no benchmark %q; choose from %s", name, strings.Join(names(), ", "))
		}
	}
	printHeading()
	var failures []error
	for _, r := range rows(program) {
		switch {
		case ctx.Err() != nil, len(chosen) > 0 && !slices.Contains(chosen, r.name):
		case r.ours.onPostgres && os.Getenv(postgresVariable) == "":
			fmt.Printf("%-12s not run: %s is not set\n", r.name, postgresVariable)
		default:
			failures = append(failures, r.run(ctx))
		}
	}
	return errors.Join(append(failures, ctx.Err())...)
}

func (r row) run(ctx context.Context) error {
	findings, err := r.measure(ctx, r.ours)
	if err != nil {
		fmt.Printf("%-12s FAILED\n", r.name)
		return fmt.Errorf("%s: %w", r.name, err)
	}
	for _, f := range findings {
		if r.ours.onPostgres {
			f.target = target{}
		}
		f.print(r.name)
		if verdict := f.verdict(); verdict != met && verdict != "" {
			err = errors.Join(err, fmt.Errorf("%s: %s: %s", r.name, f.what, verdict))
		}
	}
	return err
}

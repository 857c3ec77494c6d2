// Command multicast measures a built hayagane's multicast dispatch on Linux, and
// fails if a target is missed.
//
//	go run ./contrib/bench/multicast [FLAGS] bin/hayagane [transfer] [responses] [area]
//
// transfer sends 18 MB to 20 terminals at 100 Mbit/s under three rates of loss,
// and uftp and udpcast do the same in turn. Hayagane is timed twice: sending an
// image that is in its store, and uploading it first. It needs root, to make its own
// network namespaces, and the packages uftp, udpcast, nftables, iproute2 and curl.
// The flags, which -h lists, choose a part of it.
//
// responses gives a text command to 1,000 terminals on loopback.
//
// area makes area calls to 1,000 terminals on loopback, each of which holds its own
// copy of a list of 100,000 shapes. It needs about 7 GB of memory.
//
// Times depend on what else the machine is doing, so each comes with the load
// average, and only those of one run can be compared.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
)

var benchmarks = map[string]func(ctx context.Context, program string) error{
	"transfer":  transfer,
	"responses": responses,
	"area":      areaCalls,
}

var (
	runs     = flag.Int("runs", 3, "give the median of this many transfers")
	onlyLoss = flag.Int("loss", -1, "transfer only at this loss: 0, 5 or 20 `percent`")
	only     = flag.String("only", "", "transfer only with the programs whose names contain this `text`, or any of a|b")
)

func main() {
	if flag.Parse(); flag.NArg() == 0 || *runs < 1 {
		fmt.Fprintln(os.Stderr, "usage: multicast [FLAGS] PROGRAM [transfer] [responses] [area]")
		flag.PrintDefaults()
		os.Exit(2)
	}
	harness.Main(flag.Arg(0), run)
}

func run(ctx context.Context, program string) error {
	names := flag.Args()[1:]
	if len(names) == 0 {
		names = []string{"transfer", "responses", "area"}
	}
	var failures []error
	for _, name := range names {
		measure, known := benchmarks[name]
		if !known {
			return fmt.Errorf("there is no benchmark %q; choose from transfer, responses, area", name)
		}
		if err := measure(ctx, program); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(failures...)
}

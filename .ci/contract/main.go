// Command contract keeps the promises made to plugin authors.
//
// It reports generated code that is stale, a break in the protobuf contract or
// the Go SDK, and an SDK name that is not documented. With -write, it first
// generates the code and lists new promises. It is a module of its own so that
// its compilers stay out of the product's dependencies.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

func main() {
	root := flag.String("root", "../..", "the checkout")
	write := flag.Bool("write", false, "generate code and list new promises")
	flag.Parse()
	faults, err := examine(*root, *write)
	for _, fault := range faults {
		fmt.Fprintln(os.Stderr, fault)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	if err != nil || len(faults) > 0 {
		os.Exit(1)
	}
}

func examine(root string, write bool) (faults []string, err error) {
	contract, err := compile(filepath.Join(root, "sdk/proto"))
	if err != nil {
		return nil, err
	}
	generated, err := generate(contract)
	if err != nil {
		return nil, err
	}
	if faults, err = keepFresh(root, generated, write); err != nil {
		return faults, err
	}
	broken, err := keepPromises(filepath.Join(root, "sdk/api/protobuf.txt"), protoPromises(contract), write)
	if faults = append(faults, broken...); err != nil {
		return faults, err
	}

	packages, err := loadSDK(root)
	if err != nil {
		return faults, err
	}
	var promises []string
	for _, p := range packages {
		promises = append(promises, goPromises(p.types)...)
		faults = append(faults, undocumented(p.docs)...)
	}
	broken, err = keepPromises(filepath.Join(root, "sdk/api/go.txt"), promises, write)
	return append(faults, broken...), err
}

func keepFresh(root string, generated map[string][]byte, write bool) (faults []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(generated)) {
		path := filepath.Join(root, name)
		switch present, _ := os.ReadFile(path); { // One that cannot be read is stale.
		case bytes.Equal(present, generated[name]):
		case write:
			err = errors.Join(err, os.WriteFile(path, generated[name], 0o644))
		default:
			faults = append(faults, name+" is stale; run `make generate`")
		}
	}
	return faults, err
}

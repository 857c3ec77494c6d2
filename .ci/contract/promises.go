package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const heading = "# What programs outside may rely on. `make generate` adds lines. To delete one is to break them."

// keepPromises compares what holds today with the list of what has been promised.
func keepPromises(path string, holding []string, write bool) (faults []string, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var promised []string
	for line := range strings.Lines(string(content)) {
		if line = strings.TrimSpace(line); line != "" && line != heading {
			promised = append(promised, line)
		}
	}
	name := "sdk/api/" + filepath.Base(path)
	for _, line := range promised {
		if !slices.Contains(holding, line) {
			faults = append(faults, fmt.Sprintf("%s: BREAKING: this no longer holds; restore it: %s", name, line))
		}
	}
	if write {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, holding))))
		return faults, os.WriteFile(path, []byte(heading+"\n"+strings.Join(all, "\n")+"\n"), 0o644)
	}
	for _, line := range holding {
		if !slices.Contains(promised, line) {
			faults = append(faults, fmt.Sprintf("%s: this is new; run `make generate` to promise it: %s", name, line))
		}
	}
	return faults, nil
}

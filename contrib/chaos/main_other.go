//go:build !linux || !amd64

// Command chaos needs Linux for its namespaces, and amd64 for its clock.
package main

import (
	"fmt"
	"os"
)

func main() {
	fmt.Println("SKIP chaos: it needs Linux on amd64")
	if os.Getenv("CI") == "true" {
		os.Exit(1)
	}
}

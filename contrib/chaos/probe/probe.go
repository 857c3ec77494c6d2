//go:build linux && amd64

// Package probe is linked into the program under test, and into no other build.
//
// It takes HOME to stand for the machine, since plugins inherit that. The machine's
// wall clock is off by the seconds in the file "clock" there, while its monotonic
// clock runs on, just as when a real one is stepped. Each process also keeps its
// vital signs in the folder "vitals".
//
// The clock is changed as libfaketime does it, by standing in for clock_gettime.
// That costs one link, where changing package time would compile everything again.
package probe

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"syscall"
	"time"
	"unsafe"
)

// offset points into the clock's file, so all processes see a step at the same moment.
var offset *int64 //nolint:unused // The assembly reads it.

// divertClock makes the runtime add the offset to each reading of the wall clock.
func divertClock()

func init() {
	home := os.Getenv("HOME")
	file, err := os.Open(filepath.Join(home, "clock"))
	if err != nil {
		panic(err)
	}
	defer file.Close()
	shared, err := syscall.Mmap(int(file.Fd()), 0, 8, syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		panic(err)
	}
	offset = (*int64)(unsafe.Pointer(&shared[0]))
	divertClock()
	go report(filepath.Join(home, "vitals", fmt.Sprint(os.Getpid())))
}

// report writes the goroutines, and the bytes that the last collection found live.
func report(name string) {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for range time.Tick(2 * time.Second) {
		metrics.Read(heap)
		if os.WriteFile(name+".new", fmt.Appendln(nil, runtime.NumGoroutine(), heap[0].Value.Uint64()), 0o600) == nil {
			_ = os.Rename(name+".new", name) // A run without samples fails.
		}
	}
}

package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const megabyte = 1 << 20

func tuneGateway() {
	// The engine spends a third of its time in syncs, during which its place would stand empty.
	if os.Getenv("GOMAXPROCS") == "" && runtime.GOMAXPROCS(0) < 4 {
		runtime.GOMAXPROCS(4)
	}
	go keepHeap(48 * megabyte) // Enough to plan for 100,000 without a collection.
}

func tunePlugin(name string) {
	if name == "smpp" || name == "webhook" { // Their steps are so short that waking a second thread costs more than they do.
		runtime.GOMAXPROCS(1)
	}
	go keepHeap(8 * megabyte)
}

// keepHeap lets some garbage gather between collections, and gives it back once the process
// is quiet. With the few megabytes that are live, a busy process would otherwise collect
// a hundred times a second, and an idle one sit on what its last burst needed.
func keepHeap(slack uint64) {
	const look, quiet, worthFreeing = 250 * time.Millisecond, megabyte, 2 * megabyte
	ballast := make([]byte, slack) // It counts towards the heap, but is never touched and so takes no memory.
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	var looked, freed uint64
	for range time.Tick(look) {
		metrics.Read(samples)
		allocated, live := samples[0].Value.Uint64(), max(samples[1].Value.Uint64(), slack)-slack
		if allocated-looked < quiet && allocated-freed > max(worthFreeing, live/2) {
			debug.FreeOSMemory()
			if freed == 0 {
				unmapProgram()
			}
			freed = allocated
		}
		looked = allocated
		runtime.KeepAlive(ballast)
	}
}

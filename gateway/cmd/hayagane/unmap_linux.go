package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
)

// unmapProgram lets go of the program's own pages, most of which only its start has needed,
// so that a process's resident size shows what it uses. They stay in the page cache, and come
// back on use. A mapping that was ever written to shows anonymous memory, and is left alone.
func unmapProgram() {
	maps, _ := os.ReadFile("/proc/self/smaps") // Without it, nothing is done.
	program, _ := os.Executable()
	var from, to uintptr
	for line := range strings.Lines(string(maps)) {
		switch fields := strings.Fields(line); {
		case len(fields) == 6 && fields[5] == program && fields[1][1] != 'w':
			_, _ = fmt.Sscanf(fields[0], "%x-%x", &from, &to) // A failure leaves it empty.
		case len(fields) == 3 && fields[0] == "Anonymous:":
			if fields[1] == "0" && to > from {
				_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, syscall.MADV_DONTNEED) // It is only advice.
			}
			from, to = 0, 0
		}
	}
}

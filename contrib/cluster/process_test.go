//go:build linux

package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// A family is a process that a test started, and its children.
type family []int

// freeze stops a process and then its children, so that it can start no others.
func freeze(parent *os.Process) family {
	f := family{parent.Pid}
	f.signal(syscall.SIGSTOP)
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", parent.Pid))
	for _, list := range lists {
		children, _ := os.ReadFile(list) // The thread may have ended.
		for child := range strings.FieldsSeq(string(children)) {
			if pid, err := strconv.Atoi(child); err == nil {
				f = append(f, pid)
			}
		}
	}
	f.signal(syscall.SIGSTOP)
	return f
}

func (f family) signal(signal syscall.Signal) {
	for _, pid := range f {
		_ = syscall.Kill(pid, signal) // A child may have ended.
	}
}

package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A Process is one that Linux describes under /proc, by its id.
type Process int

// Family returns the process and its children.
func (p Process) Family() []Process {
	family := []Process{p}
	folders, _ := filepath.Glob("/proc/[0-9]*") // The pattern is sound.
	for _, folder := range folders {
		const parentField = 4
		id, _ := strconv.Atoi(filepath.Base(folder)) // It is digits.
		if parent, err := Process(id).stat(parentField); err == nil && Process(parent) == p {
			family = append(family, Process(id))
		}
	}
	return family
}

// ProcessorTime returns what the process has used, in the kernel too.
func (p Process) ProcessorTime() (time.Duration, error) {
	const userField, systemField, tick = 14, 15, 10 * time.Millisecond
	ticks, err := p.stat(userField, systemField)
	return time.Duration(ticks) * tick, err
}

// stat sums fields that are numbered as in proc_pid_stat(5).
func (p Process) stat(numbers ...int) (sum int, err error) {
	const afterName = 3
	line, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p))
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(line[strings.LastIndexByte(string(line), ')')+1:]))
	for _, number := range numbers {
		if number-afterName >= len(fields) {
			return 0, fmt.Errorf("process %d has gone", p)
		}
		value, err := strconv.Atoi(fields[number-afterName])
		if err != nil {
			return 0, err
		}
		sum += value
	}
	return sum, nil
}

// Memory is in millions of bytes.
type Memory struct {
	Resident, PeakResident float64
	// Proportional divides each shared page, such as the program's own, among those who map it.
	Proportional float64
}

// Weigh sums the memory of some processes.
func Weigh(processes ...Process) (m Memory, err error) {
	for _, p := range processes {
		for _, figure := range []struct {
			file, key string
			sum       *float64
		}{{"status", "VmRSS", &m.Resident}, {"status", "VmHWM", &m.PeakResident}, {"smaps_rollup", "Pss", &m.Proportional}} {
			text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p, figure.file))
			if err != nil {
				return m, err
			}
			var kibibytes float64
			_, rest, _ := strings.Cut(string(text), "\n"+figure.key+":")
			if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
				return m, fmt.Errorf("process %d shows no %s: %w", p, figure.key, err)
			}
			*figure.sum += kibibytes * 1024 / 1e6
		}
	}
	return m, nil
}

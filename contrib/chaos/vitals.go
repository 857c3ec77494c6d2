//go:build linux && amd64

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
)

// watchVitals samples every program and plugin until ctx ends.
func (t *town) watchVitals(ctx context.Context) {
	type identity struct {
		name string
		pid  int
	}
	lives := map[identity]int{}
	for pause(ctx, 5*time.Second) {
		for _, m := range t.machines {
			process := m.running()
			if process == nil {
				continue
			}
			if process.Signal(syscall.Signal(0)) != nil && m.running() == process {
				t.fail(fmt.Errorf("%s has ended by itself", m.name))
			}
			family := []identity{{m.name, process.Pid}}
			for name, pid := range plugins(process) {
				family = append(family, identity{m.name + "/" + name, pid})
			}
			for _, who := range family {
				if sample, err := m.sample(who.pid); err == nil { // It may be too young, or gone.
					t.note(func(r *promise.Record) {
						if _, isKnown := lives[who]; !isKnown {
							lives[who], r.Lives = len(r.Lives), append(r.Lives, promise.Life{Name: who.name})
						}
						r.Lives[lives[who]].Samples = append(r.Lives[lives[who]].Samples, sample)
					})
				}
			}
		}
	}
}

func (m *machine) sample(pid int) (promise.Sample, error) {
	descriptors, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	s := promise.Sample{At: time.Now(), Descriptors: float64(len(descriptors))}
	var size, pages float64
	err = errors.Join(err, scan(filepath.Join(m.home, "vitals", fmt.Sprint(pid)), &s.Goroutines, &s.Heap), scan(fmt.Sprintf("/proc/%d/statm", pid), &size, &pages))
	s.Heap, s.Resident = s.Heap/1e6, pages*float64(os.Getpagesize())/1e6
	return s, err
}

func scan(name string, numbers ...any) error {
	content, err := os.ReadFile(name)
	if err == nil {
		_, err = fmt.Sscan(string(content), numbers...)
	}
	return err
}

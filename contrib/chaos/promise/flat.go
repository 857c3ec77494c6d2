package promise

import "time"

// LongLife is the least for which a process must have lived for its growth to be judged.
const LongLife = 5 * time.Minute

// A Growth compares the medians of the second and the last quarter of a life. The first is its warming up.
type Growth struct {
	Name        string
	Lived       time.Duration
	Early, Late Sample
}

func (j *judge) checkLives() {
	for _, life := range j.Lives {
		n := len(life.Samples)
		if n < 4 || life.Samples[n-1].At.Sub(life.Samples[0].At) < LongLife {
			continue
		}
		g := Growth{life.Name, life.Samples[n-1].At.Sub(life.Samples[0].At), typical(life.Samples[n/4 : n/2]), typical(life.Samples[n-n/4:])}
		j.Growth = append(j.Growth, g)
		j.Trials[Flat]++
		for _, sign := range []struct {
			name              string
			early, late, room float64
		}{
			{"goroutines", g.Early.Goroutines, g.Late.Goroutines, 10},
			{"descriptors", g.Early.Descriptors, g.Late.Descriptors, 5},
			{"MB of live heap", g.Early.Heap, g.Late.Heap, 4},
			{"MB resident", g.Early.Resident, g.Late.Resident, 16},
		} {
			if sign.late > sign.early+sign.room {
				j.breach(Flat, "%s grew from %.0f to %.0f %s", g.Name, sign.early, sign.late, sign.name)
			}
		}
	}
}

func typical(samples []Sample) Sample {
	var goroutines, descriptors, heap, resident []float64
	for _, s := range samples {
		goroutines, descriptors = append(goroutines, s.Goroutines), append(descriptors, s.Descriptors)
		heap, resident = append(heap, s.Heap), append(resident, s.Resident)
	}
	return Sample{Goroutines: median(goroutines), Descriptors: median(descriptors), Heap: median(heap), Resident: median(resident)}
}

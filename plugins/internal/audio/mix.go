package audio

import "errors"

// A mixer takes the mean of a recording's channels, and resamples it.
type mixer struct {
	resampler *resampler
	mono      []float32
	// apart is the energy of the mean channel, and together that of the mix.
	apart, together float64
}

func newMixer(info Info) *mixer { return &mixer{resampler: resamplerFor(info)} }

// add takes each whole frame in data.
func (m *mixer) add(format sampleFormat, data []byte, channels int) {
	frameSize := format.width * channels
	for m.mono = m.mono[:0]; len(data) >= frameSize; data = data[frameSize:] {
		var sum, squares float32
		for at := 0; at < frameSize; at += format.width {
			sample := format.read(data[at:])
			sum, squares = sum+sample, squares+sample*sample
		}
		mean := sum / float32(channels)
		m.mono = append(m.mono, mean)
		m.apart, m.together = m.apart+float64(squares)/float64(channels), m.together+float64(mean*mean)
	}
	m.resampler.write(m.mono)
}

// finish refuses what a balanced microphone records through a stereo socket: it
// sounds well in headphones, and would be silent on a telephone.
func (m *mixer) finish() ([]int16, error) {
	if m.together < m.apart/100 {
		return nil, errors.New("its channels are opposite, and cancel out on a telephone; save one of them alone")
	}
	return m.resampler.finish(), nil
}

package peertest

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"math/cmplx"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
)

const (
	// Speech is matched in pieces, so that one lost packet spoils only one.
	pieceSamples = audio.Rate / 2
	maxPieces    = 12
	sameSound    = 0.9
	decoy        = "The library will be closed on Monday for its annual stocktaking."
)

// SpeakingTime is how long the plugin's default speech command takes over text.
func SpeakingTime(tb testing.TB, text, language string) time.Duration {
	tb.Helper()
	return audio.Duration(len(speak(tb, text, language)))
}

// AssertSpoken fails the test unless the recording holds text, as espeak-ng says
// it for the plugin's default speech command. Give whole sentences, since each
// word's sound depends on its neighbours.
//
// The waveform to look for comes from espeak-ng and sox alone. As a control,
// another sentence in the same voice must not be found.
func AssertSpoken(tb testing.TB, recording []int16, text, language string) {
	tb.Helper()
	found, control := share(recording, speak(tb, text, language)), share(recording, speak(tb, decoy, language))
	tb.Logf("found %.0f%% of %.40q and %.0f%% of the control", 100*found, text, 100*control)
	if !(found >= 0.75 && control <= 0.25) {
		tb.Errorf("a recording of %v does not hold %q", audio.Duration(len(recording)), text)
	}
}

func speak(tb testing.TB, text, language string) []int16 {
	tb.Helper()
	content := []byte(text)
	for _, line := range []string{
		"espeak-ng --stdin --stdout -b 1 -s 150 -v " + language,
		"sox -twav - -traw -esigned -b16 -L -c1 -r8000 -",
	} {
		words := strings.Fields(line)
		command := exec.CommandContext(tb.Context(), find(tb, words[0]), words[1:]...)
		command.Stdin = bytes.NewReader(content)
		var err error
		if content, err = command.Output(); err != nil {
			tb.Fatalf("%s: %v", line, err)
		}
	}
	return samples(content)
}

func samples(raw []byte) []int16 {
	sound := make([]int16, len(raw)/2)
	for i := range sound {
		sound[i] = int16(binary.LittleEndian.Uint16(raw[2*i:]))
	}
	return sound
}

// share is the part of the speech's pieces that the recording holds.
func share(recording, speech []int16) float64 {
	pieces := slices.DeleteFunc(slices.Collect(slices.Chunk(speech, pieceSamples)), func(piece []int16) bool {
		return len(piece) < pieceSamples || slices.Max(piece) < 2000
	})
	size := 1 << bits.Len(uint(len(recording)+pieceSamples))
	spectrum := transform(padded(recording, size))
	var tried, found float64
	for i := 0; i < len(pieces); i += 1 + len(pieces)/maxPieces {
		if tried++; bestCorrelation(recording, spectrum, pieces[i]) >= sameSound {
			found++
		}
	}
	return found / tried
}

// bestCorrelation is the greatest normalised cross-correlation at any offset.
func bestCorrelation(recording []int16, spectrum []complex128, piece []int16) (best float64) {
	// The forward transform of the conjugate product is the conjugate of the inverse.
	products := transform(padded(piece, len(spectrum)))
	for i := range products {
		products[i] *= cmplx.Conj(spectrum[i])
	}
	products = transform(products)
	square := func(sample int16) float64 { return float64(sample) * float64(sample) }
	var pieceEnergy, energy float64
	for _, sample := range piece {
		pieceEnergy += square(sample)
	}
	for end, sample := range recording {
		energy += square(sample)
		if start := end + 1 - len(piece); start >= 0 {
			best = max(best, real(products[start])/float64(len(products))/math.Sqrt(pieceEnergy*(energy+1)))
			energy -= square(recording[start])
		}
	}
	return best
}

func padded(sound []int16, size int) []complex128 {
	values := make([]complex128, size)
	for i, sample := range sound {
		values[i] = complex(float64(sample), 0)
	}
	return values
}

// transform is the radix-2 fast Fourier transform, in place. It shares nothing, and under the
// race detector would starve the calls that run beside it.
//
//go:norace
func transform(values []complex128) []complex128 {
	for i := range values {
		if j := int(bits.Reverse(uint(i)) >> bits.LeadingZeros(uint(len(values)-1))); i < j {
			values[i], values[j] = values[j], values[i]
		}
	}
	for half := 1; half < len(values); half *= 2 {
		step := cmplx.Rect(1, -math.Pi/float64(half))
		for start := 0; start < len(values); start += 2 * half {
			for i, turn := start, complex(1, 0); i < start+half; i, turn = i+1, turn*step {
				even, odd := values[i], turn*values[i+half]
				values[i], values[i+half] = even+odd, even-odd
			}
		}
	}
	return values
}

// Package audio turns recordings into what a telephone line carries.
//
// Sound is a []int16 of mono samples at [Rate]. [Decode] takes untrusted
// files: it never panics, and refuses what is past its limits before doing the
// work. The package reads no clock and opens no file.
package audio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// Rate is the telephone's sample rate in hertz.
const Rate = 8000

// Limits of [Decode].
const (
	MaxFileSize = 32 << 20
	MaxDuration = time.Hour
	minRate     = 4000
	maxRate     = 192000
	maxChannels = 8
)

// Info describes a recording as it was before conversion.
type Info struct {
	Encoding string
	Rate     int
	Channels int
	// Frames counts samples per channel.
	Frames int
}

// Seconds is the length of the recording.
func (i Info) Seconds() float64 { return float64(i.Frames) / float64(i.Rate) }

func (i Info) check(longest time.Duration) error {
	switch {
	case i.Rate < minRate || i.Rate > maxRate:
		return fmt.Errorf("the sample rate is %d Hz; convert it to between %d and %d Hz", i.Rate, minRate, maxRate)
	case i.Channels < 1 || i.Channels > maxChannels:
		return fmt.Errorf("there are %d channels; mix them down to between 1 and %d", i.Channels, maxChannels)
	case i.Frames <= 0:
		return errors.New("the file holds no sound; record it again")
	case i.Seconds() > longest.Seconds():
		return fmt.Errorf("the recording lasts %v; shorten it to %v", time.Duration(math.Ceil(i.Seconds()))*time.Second, longest)
	}
	return nil
}

// Decode reads a WAV or MP3 file, told apart by content, mixes it down to one
// channel and resamples it to [Rate].
func Decode(content []byte) ([]int16, Info, error) {
	return Read(bytes.NewReader(content), int64(len(content)), MaxDuration)
}

// Read is [Decode] with the caller's own limit on the length. It holds only a
// block of the file at a time.
func Read(from io.ReaderAt, size int64, longest time.Duration) ([]int16, Info, error) {
	if size > MaxFileSize {
		return nil, Info{}, fmt.Errorf("the file is over the limit of %d MiB; shorten or compress it", MaxFileSize>>20)
	}
	file := io.NewSectionReader(from, 0, size)
	switch start := peek(file, 0, 4096); {
	case bytes.HasPrefix(start, []byte("RIFF")), bytes.HasPrefix(start, []byte("RF64")):
		return decodeWAV(file, longest)
	case looksLikeMP3(start):
		return decodeMP3(file, longest)
	}
	return nil, Info{}, errors.New("the file is neither WAV nor MP3; convert it to one of them")
}

// peek returns as many of some bytes as can be read.
func peek(file io.ReaderAt, at, count int64) []byte {
	b := make([]byte, count)
	n, _ := file.ReadAt(b, at) // Callers refuse a header that is short.
	return b[:n]
}

// Samples is how many samples last for d.
func Samples(d time.Duration) int { return int(d / (time.Second / Rate)) }

// Duration is how long a number of samples lasts.
func Duration(samples int) time.Duration { return time.Duration(samples) * (time.Second / Rate) }

package audio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// Format tags, as registered in RFC 2361.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagExtensible = 0xfffe
)

const (
	// blockFrames are read at a time.
	blockFrames = 4096
	// maxChunks are looked through for the two that matter. Real files have a handful.
	maxChunks = 10_000
)

var le = binary.LittleEndian

// A sampleFormat reads one sample of a WAV file, scaled to ±1.
type sampleFormat struct {
	name  string
	width int
	read  func([]byte) float32
}

func decodeWAV(file *io.SectionReader, longest time.Duration) ([]int16, Info, error) {
	header, data, err := findChunks(file)
	if err != nil {
		return nil, Info{}, err
	}
	tag, bits := le.Uint16(header), int(le.Uint16(header[14:]))
	if tag == tagExtensible && len(header) >= 26 {
		tag = le.Uint16(header[24:]) // The sub-format's GUID starts with the plain tag.
	}
	info := Info{Channels: int(le.Uint16(header[2:])), Rate: int(le.Uint32(header[4:]))}
	format, ok := formatOf(tag, (bits+7)/8)
	if !ok {
		return nil, Info{}, fmt.Errorf("WAV format %#04x with %d bits is not supported; save it as 16-bit PCM", tag, bits)
	}
	frameSize := format.width * max(info.Channels, 1)
	if declared := int(le.Uint16(header[12:])); declared > frameSize {
		return nil, Info{}, fmt.Errorf("the WAV header gives %d bytes to a frame of %d; save it again as 16-bit PCM", declared, frameSize)
	}
	info.Encoding, info.Frames = format.name, int(data.Size())/frameSize
	if err := info.check(longest); err != nil {
		return nil, Info{}, err
	}
	mix, block := newMixer(info), make([]byte, blockFrames*frameSize)
	for left := info.Frames; left > 0; left -= blockFrames {
		block = block[:min(left, blockFrames)*frameSize]
		if _, err := io.ReadFull(data, block); err != nil {
			return nil, Info{}, fmt.Errorf("the WAV file cannot be read to its end (%w); copy it again", err)
		}
		mix.add(format, block, info.Channels)
	}
	sound, err := mix.finish()
	return sound, info, err
}

// findChunks trusts no size in the file. A program that writes to a pipe cannot
// go back to fill them in, and leaves zero or something huge.
func findChunks(file *io.SectionReader) (header []byte, data *io.SectionReader, err error) {
	const longestHeader = 40
	const slack = 256 // Some programs count the headers in with the data.
	var ds64 []byte
	start := peek(file, 0, 12)
	if len(start) < 12 || string(start[8:]) != "WAVE" {
		return nil, nil, errors.New("the file is RIFF but not WAVE; convert it to WAV or MP3")
	}
	sizeIsTrue := int64(le.Uint32(start[4:])) == file.Size()-8
	for at, chunks := int64(12), 0; chunks < maxChunks && (header == nil || data == nil); chunks++ {
		chunk := peek(file, at, 8)
		if len(chunk) < 8 {
			break
		}
		at += 8
		declared := int64(le.Uint32(chunk[4:]))
		if string(chunk[:4]) == "data" && declared == math.MaxUint32 && len(ds64) == 16 {
			declared = int64(min(le.Uint64(ds64[8:]), math.MaxUint32))
		}
		size := min(declared, file.Size()-at)
		switch string(chunk[:4]) {
		case "ds64": // RF64 keeps its sizes here (EBU Tech 3306).
			ds64 = peek(file, at, 16)
		case "fmt ":
			header = peek(file, at, min(size, longestHeader))
		case "data":
			if size == 0 && !sizeIsTrue {
				size = file.Size() - at
			}
			if missing := declared - size; declared <= MaxFileSize && missing > declared/100+slack {
				return nil, nil, fmt.Errorf("the WAV file is cut short, with only %d%% of its sound; copy it again", 100*size/declared)
			}
			data = io.NewSectionReader(file, at, size)
		}
		at += size + size%2
	}
	if len(header) < 16 || data == nil {
		return nil, nil, errors.New("the WAV file lacks its fmt or data chunk; it may be cut short, so copy it again")
	}
	return header, data, nil
}

func formatOf(tag uint16, width int) (sampleFormat, bool) {
	format := sampleFormat{width: width}
	switch {
	case tag == tagPCM && width == 1:
		format.name, format.read = "pcm8", func(b []byte) float32 { return (float32(b[0]) - 128) / 128 }
	case tag == tagPCM && width >= 2 && width <= 4:
		// Samples are left-justified, and a telephone has no use for more than the top 16 bits.
		format.name = fmt.Sprint("pcm", 8*width)
		format.read = func(b []byte) float32 { return float32(int16(le.Uint16(b[width-2:]))) / fullScale }
	case tag == tagFloat && width == 4:
		format.name, format.read = "float32", func(b []byte) float32 { return tame(float64(math.Float32frombits(le.Uint32(b)))) }
	case tag == tagFloat && width == 8:
		format.name, format.read = "float64", func(b []byte) float32 { return tame(math.Float64frombits(le.Uint64(b))) }
	case tag == tagALaw && width == 1:
		format.name, format.read = "alaw", func(b []byte) float32 { return float32(expandA(b[0])) / fullScale }
	case tag == tagMuLaw && width == 1:
		format.name, format.read = "ulaw", func(b []byte) float32 { return float32(expandMu(b[0])) / fullScale }
	}
	return format, format.read != nil
}

// tame keeps one wild sample from spreading through the filter.
func tame(sample float64) float32 {
	if math.IsNaN(sample) {
		return 0
	}
	return float32(min(max(sample, -1), 1))
}

// WAV writes sound as a 16-bit PCM file.
func WAV(sound []int16) []byte {
	size := uint32(2 * len(sound))
	file := le.AppendUint32([]byte("RIFF"), 36+size)
	file = le.AppendUint32(append(file, "WAVEfmt "...), 16)
	file = le.AppendUint16(le.AppendUint16(file, tagPCM), 1)
	file = le.AppendUint32(le.AppendUint32(file, Rate), 2*Rate)
	file = le.AppendUint16(le.AppendUint16(file, 2), 16)
	file = le.AppendUint32(append(file, "data"...), size)
	for _, sample := range sound {
		file = le.AppendUint16(file, uint16(sample))
	}
	return file
}

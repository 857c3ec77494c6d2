package audio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// An mp3Frame starts with a valid header of MPEG audio layer III (ISO/IEC 11172-3 and 13818-3, 2.4.1).
type mp3Frame []byte

const (
	frameHeader  = 4
	longestFrame = 1441
)

var (
	// kilobits has the bit rates of MPEG-2 and of MPEG-1, by a header's index.
	kilobits = map[bool][16]int{
		false: {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
		true:  {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
	}
	// sampleRates go by version, from MPEG-2.5 to MPEG-1.
	sampleRates = [4][4]int{{11025, 12000, 8000}, {}, {22050, 24000, 16000}, {44100, 48000, 32000}}
)

func startsWithSync(b []byte) bool { return len(b) >= frameHeader && b[0] == 0xff && b[1]&0xe0 == 0xe0 }

func isFrame(b []byte) bool {
	return startsWithSync(b) && b[1]&0x06 == 0x02 && mp3Frame(b).rate() != 0 && mp3Frame(b).bitRate() != 0
}

func (f mp3Frame) isMPEG1() bool  { return f[1]&0x18 == 0x18 }
func (f mp3Frame) isPadded() bool { return f[2]&0x02 != 0 }
func (f mp3Frame) rate() int      { return sampleRates[f[1]>>3&3][f[2]>>2&3] }
func (f mp3Frame) bitRate() int   { return 1000 * kilobits[f.isMPEG1()][f[2]>>4] }

func (f mp3Frame) channels() int {
	if f[3]>>6 == 3 {
		return 1
	}
	return 2
}

func (f mp3Frame) samples() int {
	if f.isMPEG1() {
		return 1152
	}
	return 576
}

func (f mp3Frame) size() int { return f.samples()/8*f.bitRate()/f.rate() + int(f[2]>>1&1) }

// announced is the length in samples that an encoder has noted in a first frame, or 0.
func (f mp3Frame) announced() int {
	const latestTag, hasCount = 36, 1
	head := f[:min(len(f), latestTag+4)]
	at := max(bytes.Index(head, []byte("Xing")), bytes.Index(head, []byte("Info")))
	if at < 0 || len(f) < at+12 || f[at+7]&hasCount == 0 {
		return 0
	}
	return int(binary.BigEndian.Uint32(f[at+8:])) * f.samples()
}

// A frameScanner finds a file's frames among its tags and pictures, in which
// the decoder would take any two bytes of ones for a header.
type frameScanner struct {
	r      *bufio.Reader
	inStep bool
}

func scanFrames(file *io.SectionReader) *frameScanner {
	return &frameScanner{r: bufio.NewReaderSize(io.NewSectionReader(file, 0, file.Size()), 16*longestFrame)}
}

// next returns nil at the end. A frame is good until the next call.
func (s *frameScanner) next() mp3Frame {
	const tagHeader = 10
	for {
		ahead, _ := s.r.Peek(2*longestFrame + frameHeader) // It is short at the end.
		skip := 1
		switch {
		case len(ahead) < tagHeader:
			return nil
		case bytes.HasPrefix(ahead, []byte("ID3")) && ahead[3] <= 4 && ahead[6]|ahead[7]|ahead[8]|ahead[9] < 0x80:
			skip = tagHeader + int(ahead[6])<<21 + int(ahead[7])<<14 + int(ahead[8])<<7 + int(ahead[9])
		case isFrame(ahead) && mp3Frame(ahead).size() <= len(ahead) && (s.inStep || startsRun(ahead)):
			frame := mp3Frame(ahead[:mp3Frame(ahead).size()])
			_, _ = s.r.Discard(len(frame)) // It is in the buffer.
			s.inStep = true
			return frame
		default:
			for skip < len(ahead) && ahead[skip] != 0xff && ahead[skip] != 'I' {
				skip++
			}
		}
		_, _ = s.r.Discard(skip) // The next look finds the end.
		s.inStep = false
	}
}

// startsRun reports whether three frames of one rate follow each other, which chance does not do.
func startsRun(b []byte) bool {
	rate := mp3Frame(b).rate()
	for range 2 {
		if b = b[min(mp3Frame(b).size(), len(b)):]; !isFrame(b) || mp3Frame(b).rate() != rate {
			return false
		}
	}
	return true
}

// isMismeasured reports whether the decoder would leave out the frame's last byte, and
// so turn all that follows into noise. It halves MPEG-1's size after adding the padding.
func (f mp3Frame) isMismeasured() bool {
	return !f.isMPEG1() && f.isPadded() && 144*f.bitRate()/f.rate()%2 == 0
}

// A repacker gives MPEG-2 frames a size that the decoder measures rightly: the
// largest, unpadded, with all of a frame's data moved into the frame itself.
type repacker struct {
	// reservoir is the end of the earlier frames, where a frame's data may begin.
	reservoir []byte
}

var errTooDense = errors.New("it has this sample rate at too high a bit rate")

func (p *repacker) repack(f mp3Frame) (mp3Frame, error) {
	const noCRC, topBitRate, longestReach = 0x01, 14 << 4, 255
	start := frameHeader
	if f[1]&noCRC == 0 {
		start += 2
	}
	sideSize := 1 + 8*f.channels()
	if len(f) < start+sideSize {
		return nil, io.ErrUnexpectedEOF
	}
	side, slot := f[start:start+sideSize], f[start+sideSize:]
	begin := len(p.reservoir) - int(side[0])
	data := slices.Concat(p.reservoir, slot)
	p.reservoir = data[max(len(data)-longestReach, 0):]

	header := mp3Frame{f[0], f[1] | noCRC, topBitRate | f[2]&0x0c, f[3]}
	whole := make(mp3Frame, header.size())
	copy(whole, header)
	if begin < 0 { // The file was cut from a longer one, so this frame is silent.
		return whole, nil
	}
	copy(whole[frameHeader+1:], side[1:])
	if 8*copy(whole[frameHeader+sideSize:], data[begin:]) < dataBits(side, f.channels()) {
		return nil, errTooDense
	}
	return whole, nil
}

// dataBits adds up part2_3_length, which opens each channel's 63 bits of side information.
func dataBits(side []byte, channels int) (bits int) {
	for channel := range channels {
		at := 8 + channels + 63*channel
		bits += (int(side[at/8])<<16 | int(side[at/8+1])<<8 | int(side[at/8+2])) >> (12 - at%8) & 0xfff
	}
	return bits
}

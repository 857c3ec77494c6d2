package audio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/hajimehoshi/go-mp3"
)

const mp3Cure = "convert it to WAV, or to MP3 at 44.1 kHz"

func looksLikeMP3(start []byte) bool {
	start = bytes.TrimLeft(start, "\x00")
	return bytes.HasPrefix(start, []byte("ID3")) || startsWithSync(start)
}

// surveyMP3 reads only the headers.
func surveyMP3(file *io.SectionReader) (info Info, mismeasured bool, err error) {
	const lowestRate = 16000 // Those below are MPEG-2.5, which the decoder lacks.
	frames, announced := scanFrames(file), 0
	for frame := frames.next(); frame != nil; frame = frames.next() {
		if info.Frames == 0 {
			announced = frame.announced()
		} else if frame.rate() != info.Rate { // The rest would play at the wrong speed.
			return info, false, fmt.Errorf("the MP3 file changes from %d to %d Hz %.1f s in; %s", info.Rate, frame.rate(), info.Seconds(), mp3Cure)
		}
		info = Info{Encoding: "mp3", Rate: frame.rate(), Channels: max(info.Channels, frame.channels()), Frames: info.Frames + frame.samples()}
		mismeasured = mismeasured || frame.isMismeasured()
	}
	switch {
	case info.Frames == 0:
		err = errors.New("the MP3 file cannot be read: it has no layer III sound, and may be AAC or MP2; " + mp3Cure)
	case info.Rate < lowestRate:
		err = fmt.Errorf("the MP3 file is at %d Hz, and the least is %d; %s", info.Rate, lowestRate, mp3Cure)
	case announced-info.Frames > info.Rate/4:
		err = fmt.Errorf("the MP3 file is cut short, with only %d%% of its sound; copy it again", 100*info.Frames/announced)
	}
	return info, mismeasured, err
}

// A frameReader gives the decoder a file's frames, and nothing else.
type frameReader struct {
	frames *frameScanner
	// repacker is nil unless the file needs one.
	repacker *repacker
	unread   []byte
	err      error
}

func (r *frameReader) Read(into []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		if r.unread = r.frames.next(); r.unread == nil {
			r.err = io.EOF
		} else if r.repacker != nil {
			r.unread, r.err = r.repacker.repack(r.unread)
		}
	}
	n := copy(into, r.unread)
	r.unread = r.unread[n:]
	return n, r.err
}

func decodeMP3(file *io.SectionReader, longest time.Duration) (sound []int16, info Info, err error) {
	const frameSize = 4 // The decoder always writes two channels of 16 bits.
	defer func() {
		if recover() != nil { // The decoder indexes tables with what the file says.
			sound, info, err = nil, Info{}, errors.New("the MP3 file is damaged; "+mp3Cure)
		}
	}()
	info, mismeasured, err := surveyMP3(file)
	if err != nil {
		return nil, Info{}, err
	}
	if err := info.check(longest); err != nil {
		return nil, Info{}, err
	}
	frames := &frameReader{frames: scanFrames(file)}
	if mismeasured {
		frames.repacker = &repacker{}
	}

	format, _ := formatOf(tagPCM, 2)
	mix, block := newMixer(info), make([]byte, blockFrames*frameSize)
	decoder, err := mp3.NewDecoder(frames)
	decoded := Info{Rate: info.Rate}
	for err == nil {
		var n int
		n, err = io.ReadFull(decoder, block)
		mix.add(format, block[:n], 2)
		decoded.Frames += n / frameSize
	}
	if decoded.Frames != info.Frames {
		return nil, Info{}, fmt.Errorf("the MP3 file cannot be read past %.1f s (%w); %s", decoded.Seconds(), err, mp3Cure)
	}
	sound, err = mix.finish()
	return sound, info, err
}

package audio

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

const samplesFolder = "../../../../shared/data/audio"

func sox(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	_, err := exec.LookPath("sox")
	sdktest.Need(t, "sox", err)
	command := exec.CommandContext(t.Context(), "sox", append([]string{"-D"}, args...)...)
	command.Stdin = bytes.NewReader(input)
	out, err := command.Output()
	if err != nil {
		t.Fatalf("sox %v: %v", args, err)
	}
	return out
}

func mustDecode(t *testing.T, content []byte) ([]int16, Info) {
	t.Helper()
	sound, info, err := Decode(content)
	if err != nil {
		t.Fatal(err)
	}
	return sound, info
}

// errorLevel is the power of got-want against that of want, in decibels.
func errorLevel(got, want []int16) float64 {
	const floor = 200 // Below this, rounding to 16 bits would be all that is measured.
	var noise, signal float64
	for i := range min(len(got), len(want)) {
		difference := float64(got[i]) - float64(want[i])
		noise += difference * difference
		signal += float64(want[i])*float64(want[i]) + floor*floor
	}
	return 10 * math.Log10(noise/signal)
}

func TestRealFilesReadAsOtherProgramsReadThem(t *testing.T) {
	lines, err := os.ReadFile(filepath.Join(samplesFolder, "expected.jsonl"))
	sdktest.Need(t, "the folder of sample recordings", err)
	for line := range bytes.Lines(lines) {
		var want struct {
			File                    string
			Seconds                 float64 `json:"duration_s"`
			Rate, Channels, Samples int
		}
		if err := json.Unmarshal(line, &want); err != nil {
			t.Fatal(err)
		}
		t.Run(want.File, func(t *testing.T) {
			content, err := os.ReadFile(filepath.Join(samplesFolder, want.File))
			if err != nil {
				t.Fatal(err)
			}
			sound, info := mustDecode(t, content)
			tolerance := 1.0 / Rate
			if want.Samples == 0 {
				tolerance = 0.04 // An MP3's expected length is estimated from its size.
			} else if info.Frames != want.Samples {
				t.Errorf("%d frames, want %d", info.Frames, want.Samples)
			}
			if info.Rate != want.Rate || info.Channels != want.Channels || math.Abs(info.Seconds()-want.Seconds) > tolerance {
				t.Errorf("got %+v (%f s), want %+v", info, info.Seconds(), want)
			}
			if got := Duration(len(sound)).Seconds(); math.Abs(got-want.Seconds) > tolerance {
				t.Errorf("plays for %f s, want %f", got, want.Seconds)
			}
			if want.Samples < 100 || strings.Contains(want.File, "int12") { // Too short to compare, or beyond sox.
				return
			}
			speechBand := func(file []byte) []int16 { // The two filters differ above it.
				band, _ := mustDecode(t, sox(t, file, strings.Fields("-twav - -twav -esigned -b16 -c1 - gain -6 rate 8000 sinc -3000")...))
				return band
			}
			if level := errorLevel(speechBand(WAV(sound)), speechBand(content)); !(level < -35) {
				t.Errorf("differs from sox's conversion by %.1f dB", level)
			}
		})
	}
}

func TestEverySampleFormatGivesTheSameSound(t *testing.T) {
	want := Tone(200*time.Millisecond, 440, 1300)
	for _, form := range []string{"-eunsigned -b8", "-b24 -c2", "-b32 -c6", "-efloat -b32", "-efloat -b64", "-ea-law", "-eu-law"} {
		args := slices.Concat([]string{"-twav", "-", "-twav"}, strings.Fields(form), []string{"-"})
		got, _ := mustDecode(t, sox(t, WAV(want), args...))
		if level := errorLevel(got, want); len(got) != len(want) || level > -30 {
			t.Errorf("%s: %d samples, off by %.1f dB", form, len(got), level)
		}
	}
}

func TestStreamedHeadersAreReadToTheEnd(t *testing.T) {
	want := Tone(100*time.Millisecond, 1000)
	for _, size := range []uint32{0, 0x7ffff000, 0xffffffff} {
		file := WAV(want)
		le.PutUint32(file[4:], size)
		le.PutUint32(file[40:], size)
		if got, _ := mustDecode(t, file); !slices.Equal(got, want) {
			t.Errorf("with sizes of %#x, got %d of %d samples", size, len(got), len(want))
		}
	}
}

func TestRF64EndsWhereItsOwnSizeSays(t *testing.T) {
	want := Tone(100*time.Millisecond, 1000)
	file := ffmpeg(t, WAV(want), "-rf64 always -f wav")
	if got, _ := mustDecode(t, append(file, "LIST\x04\x00\x00\x00INFO"...)); !slices.Equal(got, want) {
		t.Errorf("got %d of %d samples", len(got), len(want))
	}
}

func TestChannelsThatCancelOutAreRefused(t *testing.T) {
	for other, refused := range map[int16]bool{-1: true, 0: false, 1: false} {
		var pairs []int16
		for _, sample := range Tone(100*time.Millisecond, 1000) {
			pairs = append(pairs, sample, other*sample)
		}
		file := WAV(pairs)
		le.PutUint16(file[22:], 2)
		if _, _, err := Decode(file); (err != nil) != refused {
			t.Errorf("with one channel %d times the other: %v", other, err)
		}
	}
}

// slowBytes is the smallest WAV file that lasts so long.
func slowBytes(lasts time.Duration) []byte {
	file := WAV(make([]int16, int(lasts.Seconds())*minRate/2))
	le.PutUint32(file[24:], minRate)
	le.PutUint16(file[32:], 1)
	le.PutUint16(file[34:], 8)
	return file
}

func TestBadFilesAreRefusedWithTheCause(t *testing.T) {
	patched := func(at int, value uint16) []byte {
		file := WAV(Silence(time.Second))
		le.PutUint16(file[at:], value)
		return file
	}
	for want, content := range map[string][]byte{
		"neither WAV nor MP3":   []byte("OggS"),
		"limit of 32 MiB":       make([]byte, MaxFileSize+1),
		"shorten it to 1h0m0s":  slowBytes(MaxDuration + time.Second),
		"no sound":              WAV(nil),
		"cut short":             WAV(nil)[:30],
		"only 50% of its sound": WAV(Silence(time.Second))[:44+Rate],
		"format 0x0011":         patched(20, 0x11),
		"0 channels":            patched(22, 0),
		"9 channels":            patched(22, 9),
		"rate is 204608 Hz":     patched(26, 3),
		"rate is 1 Hz":          patched(24, 1),
		"4 bytes to a frame":    patched(32, 4),
		"MP3 file cannot":       []byte("ID3\x04\x00\x00\x7f\x7f\x7f\x7f"),
	} {
		if _, _, err := Decode(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRecordingOfEighteenMegabytesIsOrdinary(t *testing.T) {
	const size = 18_000_000
	file := WAV(nil)
	le.PutUint32(file[40:], size)
	if sound, _ := mustDecode(t, append(file, make([]byte, size)...)); len(sound) != size/2 {
		t.Errorf("got %d samples", len(sound))
	}
}

func TestReadingAFileTakesLittleMoreMemoryThanItsSound(t *testing.T) {
	const channels = 8
	file := WAV(Silence(channels * 30 * time.Second))
	le.PutUint16(file[22:], channels)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	sound, _, err := Read(bytes.NewReader(file), int64(len(file)), time.Minute)
	runtime.ReadMemStats(&after)
	if taken := int(after.TotalAlloc - before.TotalAlloc); err != nil || len(sound) != 30*Rate || taken > len(file)/4 {
		t.Errorf("%d samples of a file of %d bytes took %d: %v", len(sound), len(file), taken, err)
	}
	if _, _, err := Read(bytes.NewReader(file[:len(file)/2]), int64(len(file)), time.Minute); err == nil {
		t.Error("a file that shrank while it was read was taken")
	}
}

func sine(rate int, frequency float64, samples int) []float32 {
	wave := make([]float32, samples)
	for i := range wave {
		wave[i] = float32(0.9 * math.Sin(2*math.Pi*frequency*float64(i)/float64(rate)))
	}
	return wave
}

func TestResamplerKeepsSpeechAndStopsAliases(t *testing.T) {
	const edge = 200 // Where the tone's abrupt start and end still ring.
	for _, rate := range []int{6000, 11025, 16000, 22050, 44100, 44101, 48000, 192000} {
		for _, frequency := range []float64{300, 1000, 2500, 3400, 4050, 5000, 7900, 15000} {
			if frequency > passband*float64(rate)/2 {
				continue
			}
			r := newResampler(rate)
			for block := range slices.Chunk(sine(rate, frequency, rate/4), 333) {
				r.write(block)
			}
			got := r.finish()
			ideal, limit := sine(Rate, frequency, len(got)), -60.0
			if frequency > Rate/2 {
				ideal, limit = make([]float32, len(got)), -75
			}
			var worst float64
			for i := edge; i < len(got)-edge; i++ {
				worst = max(worst, math.Abs(float64(got[i])/fullScale-float64(ideal[i])))
			}
			if level := 20 * math.Log10(worst/0.9); level > limit || len(got) != Rate/4 {
				t.Errorf("%v Hz sampled at %d: %d samples, error of %.1f dB", frequency, rate, len(got), level)
			}
		}
	}
}

func TestG711AgreesWithSox(t *testing.T) {
	codes := make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for law, kind := range map[Law]string{MuLaw: "-tul", ALaw: "-tal"} {
		theirs, _ := mustDecode(t, sox(t, codes, kind, "-r8000", "-c1", "-", "-twav", "-esigned", "-b16", "-"))
		if ours := law.Decode(nil, codes); !slices.Equal(ours, theirs) {
			t.Errorf("%s decodes to %v, want %v", kind, ours, theirs)
		}
	}
}

func TestG711EncodesEverySampleToANearLevel(t *testing.T) {
	for _, law := range []Law{MuLaw, ALaw} {
		for sample := math.MinInt16; sample <= math.MaxInt16; sample++ {
			got := int(law.Decode(nil, law.Encode(nil, []int16{int16(sample)}))[0])
			if halfStep := max(sample, -sample)/32 + 8; max(got-sample, sample-got) > halfStep {
				t.Fatalf("law %d turns %d into %d", law, sample, got)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(WAV(Tone(5*time.Millisecond, 1000)))
	f.Add(bytes.Repeat(append([]byte{0xff, 0xfb, 0x10, 0xc0}, make([]byte, 100)...), 3))
	f.Add(bytes.Repeat(append([]byte{0xff, 0xf3, 0x42, 0xc0}, make([]byte, 101)...), 3))
	f.Fuzz(func(t *testing.T, content []byte) {
		sound, info, err := Decode(content)
		if err == nil && math.Abs(Duration(len(sound)).Seconds()-info.Seconds()) > 1.0/Rate {
			t.Errorf("%d samples for %+v", len(sound), info)
		}
	})
}

func BenchmarkResampleOneMinute(b *testing.B) {
	for _, rate := range []int{22050, 44100} {
		b.Run(fmt.Sprint(rate), func(b *testing.B) {
			wave := sine(rate, 1000, 60*rate)
			for b.Loop() {
				r := newResampler(rate)
				r.write(wave)
				r.finish()
			}
		})
	}
}

package audio

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

// ffmpeg writes to a file, since it cannot go back in a pipe to fill in sizes.
func ffmpeg(t *testing.T, input []byte, options string) []byte {
	t.Helper()
	_, err := exec.LookPath("ffmpeg")
	sdktest.Need(t, "ffmpeg", err)
	name := filepath.Join(t.TempDir(), "out")
	command := exec.CommandContext(t.Context(), "ffmpeg", append(strings.Fields("-v error -i - "+options), name)...)
	command.Stdin = bytes.NewReader(input)
	if printed, err := command.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg %s: %v: %s", options, err, printed)
	}
	out, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func chords() []byte {
	return WAV(slices.Concat(Tone(300*time.Millisecond, 440, 1300), Silence(50*time.Millisecond), Tone(300*time.Millisecond, 700, 2100)))
}

func TestMP3SoundsAsFFmpegPlaysIt(t *testing.T) {
	for _, form := range []string{"-ar 22050 -b:a 32k", "-ar 22050 -b:a 80k -ac 2", "-ar 44100 -q:a 5"} {
		file := ffmpeg(t, chords(), form+" -write_xing 0 -f mp3")
		got, _ := mustDecode(t, file)
		want, _ := mustDecode(t, ffmpeg(t, file, "-f wav"))
		if level := errorLevel(got, want); len(got) != len(want) || level > -50 {
			t.Errorf("%s: %d of %d samples, off by %.1f dB", form, len(got), len(want), level)
		}
	}
}

func TestOnlyTheFramesOfAnMP3ArePlayed(t *testing.T) {
	file := ffmpeg(t, chords(), "-ar 16000 -id3v2_version 0 -f mp3")
	want, _ := mustDecode(t, file)
	picture := bytes.Repeat([]byte("\xff\xd8\xff\xe0\x00\x10JFIF\x00\xff\xfb\x90\x00"), 8)
	tag := slices.Concat([]byte("ID3\x03\x00\x00\x00\x00\x00"), []byte{byte(len(picture))}, picture)
	for name, dressed := range map[string][]byte{
		"zeros first":   slices.Concat(make([]byte, 417), file),
		"ID3 each side": slices.Concat(tag, file, tag),
		"APE with art":  slices.Concat(file, []byte("APETAGEX"), picture),
	} {
		if got, _, err := Decode(dressed); !slices.Equal(got, want) {
			t.Errorf("%s: got %d of %d samples: %v", name, len(got), len(want), err)
		}
	}
	if got, _ := mustDecode(t, slices.Concat(tag, file, tag, file)); len(got) != 2*len(want) {
		t.Errorf("two files joined gave %d samples, and one %d", len(got), len(want))
	}
	for cause, content := range map[string][]byte{
		"cut short":              file[:len(file)/2],
		"from 16000 to 48000 Hz": slices.Concat(file, bytes.Repeat(append([]byte{0xff, 0xfb, 0x14, 0xc0}, make([]byte, 92)...), 3)),
		"is at 8000 Hz":          bytes.Repeat(append([]byte{0xff, 0xe3, 0x18, 0xc0}, make([]byte, 68)...), 3),
	} {
		if _, _, err := Decode(content); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

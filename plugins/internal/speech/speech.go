// Package speech turns text into telephone sound with an outside command, such
// as espeak-ng.
//
// The text reaches the command on standard input only, and the command's time
// and output are limited. Output that would mean nothing to a listener, such as
// silence, is an error. Start at [Settings.Render].
package speech

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/script"
	"github.com/hayagane/hayagane/sdk/config"
)

// LanguagePlaceholder stands for the text's language in a command's arguments.
const LanguagePlaceholder = "{language}"

// Settings are the value of a config's speech key.
type Settings struct {
	// Command reads UTF-8 text and writes a WAV or MP3 file. Empty turns speech off.
	Command []string      `config:"command"`
	Timeout time.Duration `config:"timeout" min:"100ms" max:"5m"`
}

// SetDefaults is called by package config.
func (s *Settings) SetDefaults() {
	s.Command = []string{"espeak-ng", "--stdin", "--stdout", "-b", "1", "-s", "150", "-v", LanguagePlaceholder}
	s.Timeout = 20 * time.Second
}

// Validate is called by package config.
func (s *Settings) Validate() error {
	if len(s.Command) > 0 && (s.Command[0] == "" || strings.Contains(s.Command[0], LanguagePlaceholder)) {
		return config.Invalid("command", "must be a list that starts with a fixed program, like [espeak-ng, --stdin, --stdout]")
	}
	return nil
}

// FindCommand says why nothing can be spoken, if the command is missing.
func (s Settings) FindCommand() error {
	if len(s.Command) == 0 {
		return errors.New("text cannot be spoken, since speech.command is empty; set it")
	}
	if _, err := exec.LookPath(s.Command[0]); err != nil {
		return fmt.Errorf("text cannot be spoken without %s; install it, or set speech.command", s.Command[0])
	}
	return nil
}

// Render speaks text. A synthesiser that lacks the regional voice is asked for
// the plain language, but never for another one.
func (s Settings) Render(ctx context.Context, text string, l Language) ([]int16, error) {
	if err := s.FindCommand(); err != nil {
		return nil, err
	}
	if strings.HasPrefix(filepath.Base(s.Command[0]), "espeak") && reliesOnKanji(text, l) {
		return nil, errors.New("espeak-ng cannot read kanji; write the text in kana, attach audio, or set speech.command to a Japanese synthesiser")
	}
	ctx, cancel := context.WithTimeoutCause(ctx, s.Timeout, fmt.Errorf("it took over %v", s.Timeout))
	defer cancel()
	sound, err := s.run(ctx, text, l)
	choosesVoice := strings.Contains(strings.Join(s.Command, " "), LanguagePlaceholder)
	if err != nil && choosesVoice && l != l.Primary() {
		sound, err = s.run(ctx, text, l.Primary())
	}
	if err != nil {
		return nil, fmt.Errorf("%s could not speak language %s (%w); check speech.command", s.Command[0], l, err)
	}
	return sound, nil
}

// reliesOnKanji reports whether text would lose its meaning to espeak-ng, which
// says "Chinese letter" for each one and reports success. A name or two in a
// text of another language can be spared.
func reliesOnKanji(text string, l Language) bool {
	var kanji, letters int
	for _, r := range text {
		if unicode.Is(unicode.Han, r) {
			kanji++
		}
		if unicode.IsLetter(r) {
			letters++
		}
	}
	switch l.Primary() {
	case "zh", "cmn", "yue", "hak":
		return false
	case "ja":
		return kanji > 0
	default:
		return kanji*5 > letters
	}
}

func (s Settings) run(ctx context.Context, text string, l Language) ([]int16, error) {
	words := slices.Clone(s.Command)
	for i := range words {
		words[i] = strings.ReplaceAll(words[i], LanguagePlaceholder, string(l))
	}
	wav, complaint := cappedBuffer{limit: audio.MaxFileSize + 1}, script.Complaint{}
	command := script.Program{Words: words}.Command(ctx)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(text), &wav, &complaint
	switch err := command.Run(); {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && len(wav.content) < wav.limit:
		return nil, complaint.Explain(err)
	}
	sound, _, err := audio.Decode(wav.content)
	if err != nil {
		return nil, fmt.Errorf("its output is unusable: %w", err)
	}
	if !slices.ContainsFunc(sound, func(sample int16) bool { return sample > 100 }) {
		return nil, errors.New("it produced only silence")
	}
	return sound, nil
}

// A cappedBuffer keeps the start of what is written, and refuses the rest.
type cappedBuffer struct {
	content []byte
	limit   int
}

func (b *cappedBuffer) Write(data []byte) (int, error) {
	kept := min(len(data), b.limit-len(b.content))
	b.content = append(b.content, data[:kept]...)
	if kept < len(data) {
		return kept, errors.New("too much output")
	}
	return len(data), nil
}

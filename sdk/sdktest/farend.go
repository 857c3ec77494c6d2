package sdktest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/config"
)

// A FarEnd is whatever a plugin talks to, set up afresh for one check. A check
// that needs a part which is left out is skipped.
type FarEnd struct {
	// Config is the plugin's config block in YAML, pointing at this far end.
	Config string
	// Secret is a password in Config, which the plugin must never repeat.
	Secret string
	// Address takes messages, several at once if the channel sends so. Leave it
	// empty for a channel that only receives.
	Address string
	// Received returns the text of each message that has reached Address, as it
	// was read off the wire.
	Received func() []string
	// BadAddress can never be reached. Leave it empty if every address can.
	BadAddress string
	// Stall makes the far end hang on the next attempt. It returns that
	// attempt's address, and a channel that is closed once it is hanging.
	Stall func() (address string, stalled <-chan struct{})
	// Speak sends the plugin the far end's nth message, from 1, and returns nil
	// if that is acknowledged. The same n again is a repeat of the same message.
	Speak func(n int) error
	// Answer, where set, gives the gateway's replies, as in [Gateway.Answer].
	Answer func(sdk.Message) sdk.Reply
	// Prepare, where set, is called once the plugin is running, such as to enrol Address.
	Prepare func(*Gateway)

	// raw stands in for Config where that has been read already.
	raw config.Raw
}

// RunFarEnd starts a far end that is a program, in any language, and ends it
// with the test. The program prints one JSON object a line. The first, once it
// is ready, has "config", and any of "secret", "address", "bad_address",
// "stall_address" and "speaks": true. Then it prints
//
//   - {"received": TEXT} when a message reaches "address", before it answers;
//   - {"stalled": true} when one reaches "stall_address", which it never answers;
//   - {"acknowledged": BOOLEAN} once it has read a number on its standard input,
//     and has done what [FarEnd.Speak] describes.
func RunFarEnd(tb testing.TB, command ...string) FarEnd {
	tb.Helper()
	return runFarEnd(tb, command)
}

const (
	// maxFarEndOutput is far more than the checks give a far end cause to print.
	maxFarEndOutput = 1 << 20
	glimpse         = 10 * time.Millisecond
)

// A farLine is one line that a far end prints.
type farLine struct {
	Config       json.RawMessage `json:"config"`
	Secret       string          `json:"secret"`
	Address      string          `json:"address"`
	BadAddress   string          `json:"bad_address"`
	StallAddress string          `json:"stall_address"`
	Speaks       bool            `json:"speaks"`
	Received     *string         `json:"received"`
	Stalled      bool            `json:"stalled"`
	Acknowledged *bool           `json:"acknowledged"`
}

// parseFarLines passes over a last line that is still being written.
func parseFarLines(output []byte) (lines []farLine, err error) {
	if len(output) > maxFarEndOutput {
		return nil, errors.New("the far end printed more than the limit of 1 MiB; have it log to standard error")
	}
	for text := range bytes.Lines(output) {
		if !bytes.HasSuffix(text, []byte("\n")) || len(bytes.TrimSpace(text)) == 0 {
			continue
		}
		var line farLine
		parser := json.NewDecoder(bytes.NewReader(text))
		parser.DisallowUnknownFields()
		if err := parser.Decode(&line); err != nil {
			return nil, fmt.Errorf("the far end printed %.80q, which is no line of its protocol (%w); have it log to standard error", bytes.TrimSpace(text), err)
		}
		lines = append(lines, line)
	}
	return lines, nil
}

// farProgram prints to a file and not a pipe, so that all it has printed before
// answering the plugin can be read as soon as the plugin has answered us.
type farProgram struct {
	tb     reporter
	input  io.Writer
	output *os.File
	exited chan struct{}
}

func runFarEnd(tb reporter, command []string) FarEnd {
	tb.Helper()
	p := startFarProgram(tb, command)
	first := p.await("its first line", func(lines []farLine) bool { return len(lines) > 0 })[0]
	if !bytes.HasPrefix(first.Config, []byte("{")) {
		tb.Fatalf(`the far end's first line must have the plugin's settings, as an object under "config"`)
	}
	far := FarEnd{raw: config.Raw(first.Config), Secret: first.Secret, Address: first.Address, BadAddress: first.BadAddress, Received: p.received}
	if first.StallAddress != "" {
		far.Stall = func() (string, <-chan struct{}) { return first.StallAddress, p.stalled() }
	}
	if first.Speaks {
		far.Speak = p.speak
	}
	return far
}

func startFarProgram(tb reporter, command []string) *farProgram {
	tb.Helper()
	if len(command) == 0 {
		tb.Fatalf("no command is given for the far end")
	}
	p := &farProgram{tb: tb, output: scratchFile(tb), exited: make(chan struct{})}
	log := scratchFile(tb)
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = p.output, log, &syscall.SysProcAttr{Setpgid: true}
	var err error
	if p.input, err = cmd.StdinPipe(); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		tb.Fatalf("cannot start the far end; check its command: %v", err)
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // Its log says why.
	}()
	tb.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // It may be gone already.
		<-p.exited
		if tb.Failed() {
			showLog(tb, "the far end", string(contentOf(log)))
		}
	})
	return p
}

// scratchFile has no name, so that not even a kill leaves it behind.
func scratchFile(tb reporter) *os.File {
	file, err := os.CreateTemp("", "hayagane-")
	if err == nil {
		tb.Cleanup(func() { file.Close() })
		err = os.Remove(file.Name())
	}
	if err != nil {
		tb.Fatalf("cannot make a scratch file; check TMPDIR: %v", err)
	}
	return file
}

func contentOf(file *os.File) []byte {
	content, _ := io.ReadAll(io.NewSectionReader(file, 0, maxFarEndOutput+1)) // A fault reads as silence.
	return content
}

func (p *farProgram) lines() []farLine {
	lines, err := parseFarLines(contentOf(p.output))
	if err != nil {
		p.tb.Fatalf("%v", err)
	}
	return lines
}

func (p *farProgram) await(what string, ready func([]farLine) bool) []farLine {
	deadline := time.After(patience)
	for gone := false; ; {
		if lines := p.lines(); ready(lines) {
			return lines
		}
		if gone {
			p.tb.Fatalf("the far end exited before printing %s; run it by hand to see why", what)
		}
		select {
		case <-time.After(glimpse):
		case <-p.exited:
			gone = true
		case <-deadline:
			p.tb.Fatalf("gave up waiting for the far end to print %s; it must flush each line", what)
		case <-interruption(p.tb):
			p.tb.Fatalf("interrupted while waiting for the far end")
		}
	}
}

func (p *farProgram) received() (texts []string) {
	for _, line := range p.lines() {
		if line.Received != nil {
			texts = append(texts, *line.Received)
		}
	}
	return texts
}

func (p *farProgram) stalled() <-chan struct{} {
	stalled := make(chan struct{})
	go func() {
		for {
			lines, _ := parseFarLines(contentOf(p.output)) // Other checks name a bad line.
			if slices.ContainsFunc(lines, func(line farLine) bool { return line.Stalled }) {
				close(stalled)
				return
			}
			select {
			case <-time.After(glimpse):
			case <-p.exited:
				return
			}
		}
	}()
	return stalled
}

func (p *farProgram) speak(n int) error {
	before := len(p.lines())
	isAnswer := func(line farLine) bool { return line.Acknowledged != nil }
	fmt.Fprintln(p.input, n) // If it has exited, await says so.
	lines := p.await(`"acknowledged"`, func(lines []farLine) bool { return slices.ContainsFunc(lines[before:], isAnswer) })[before:]
	if !*lines[slices.IndexFunc(lines, isAnswer)].Acknowledged {
		return errors.New("the far end had no acknowledgement")
	}
	return nil
}

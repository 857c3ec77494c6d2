package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/creack/pty"

	"github.com/hayagane/hayagane/sdk/sdktest"
)

func TestCompletionFollowsTheCommandTable(t *testing.T) {
	d := newDesk(t)
	for line, want := range map[string]string{
		"ser":                         "serve",
		"buil":                        "", // It is hidden.
		"field siren mo":              "motor-test",
		"sirens --he":                 "--help",
		"field keeper --c":            "--config",
		"field keeper -c check ch":    "check",
		"field alarm raise --no":      "--no-wait",
		"token create x --role d":     "drill dispatcher",
		"token create x --role=a":     "--role=admin",
		"token create x --config ":    "", // The shell offers files.
		"inspect --region JP d":       "dtmf directory dc09",
		"inspect cap d":               "",
		"send -- --he":                "",
		"nonsense --nonsense=1 token": "",
	} {
		var got []string
		for offered := range strings.Lines(d.expect(0, "", append([]string{"complete", "--"}, strings.Split(line, " ")...)...)) {
			got = append(got, strings.Fields(offered)[0])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("after %q it offers %q, want %q", line, got, want)
		}
	}
}

// Each shell is typed at through a terminal, and then runs the line that it has completed.
func TestRealShellsComplete(t *testing.T) {
	scripts, _ := filepath.Abs("../../../contrib/packaging/completion")
	for shell, start := range map[string][]string{
		"bash": {"--norc", "source $SCRIPTS/hayagane.bash"},
		"zsh":  {"-f", "cp $SCRIPTS/hayagane.zsh _hayagane; fpath=($PWD $fpath); autoload compinit; compinit -uD"},
		"fish": {"--no-config", "source $SCRIPTS/hayagane.fish"},
	} {
		t.Run(shell, func(t *testing.T) {
			t.Parallel()
			_, err := exec.LookPath(shell)
			sdktest.Need(t, shell, err)
			d := newDesk(t)
			d.save("residents.csv", "")
			d.ok(os.WriteFile(filepath.Join(d.Dir, "hayagane"), []byte(`#!/bin/sh
if [ "$1" = complete ]; then exec "$PROGRAM" "$@"; fi
echo "$*" >>ran
`), 0o700))
			command := exec.CommandContext(t.Context(), shell, start[0])
			command.Dir = d.Dir
			command.Env = append(os.Environ(), "PATH="+d.Dir+":"+os.Getenv("PATH"), "HOME="+d.Dir, "TERM=dumb", "SCRIPTS="+scripts, "PROGRAM="+d.Program)
			terminal, err := pty.StartWithSize(command, &pty.Winsize{Rows: 24, Cols: 200})
			d.ok(err)
			var screen bytes.Buffer
			var reading sync.WaitGroup
			reading.Go(func() { _, _ = io.Copy(&screen, terminal) }) // It ends with the shell.
			_, err = io.WriteString(terminal, start[1]+"\nhayagane tok\tcr\tx --ro\tadm\t\nhayagane send --to tel:+81 --dri\t\n"+
				"hayagane token create x --role=vie\t\nhayagane import resi\t\nexit\n")
			d.ok(err)
			d.ok(command.Wait())
			reading.Wait()
			d.ok(terminal.Close())
			ran, _ := os.ReadFile(filepath.Join(d.Dir, "ran"))
			if string(ran) != "token create x --role admin\nsend --to tel:+81 --drill\ntoken create x --role=viewer\nimport residents.csv\n" {
				t.Errorf("the shell ran:\n%s\nand showed:\n%s", ran, &screen)
			}
		})
	}
}

// Package scaffold holds what `hayagane plugin new` writes.
//
// The folder myplugin is a working plugin, built, linted and tested with the
// rest. A new one is a copy of it under another name.
package scaffold

import (
	"bytes"
	"embed"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const model = "myplugin"

//go:embed myplugin/*.go myplugin/*.md myplugin/*.yaml myplugin/sim/*.go
var files embed.FS

// Write puts the source of a plugin in dir. The name must be safe in Go strings
// and shell commands.
func Write(dir, name string) error {
	return fs.WalkDir(files, model, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		target := filepath.Join(dir, strings.TrimPrefix(path, model))
		if entry.IsDir() {
			return os.MkdirAll(target, 0o755)
		}
		content, err := files.ReadFile(path)
		if err != nil {
			return err
		}
		return os.WriteFile(target, bytes.ReplaceAll(content, []byte(model), []byte(name)), 0o644)
	})
}

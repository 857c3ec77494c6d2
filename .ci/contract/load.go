package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/doc"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A public package is one that plugin authors can import.
type public struct {
	types *types.Package
	docs  *doc.Package
}

// A listing is what `go list` says of a package.
type listing struct {
	ImportPath, Dir, Export            string
	DepOnly                            bool
	GoFiles, TestGoFiles, XTestGoFiles []string
}

func loadSDK(root string) (packages []public, err error) {
	command := exec.Command("go", "list", "-export", "-deps", "-json", "./sdk/...")
	command.Dir, command.Stderr = root, os.Stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("the SDK does not build: %w", err)
	}
	files, exports := token.NewFileSet(), map[string]string{}
	compiled := importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for listings := json.NewDecoder(bytes.NewReader(output)); listings.More(); {
		var l listing
		if err := listings.Decode(&l); err != nil {
			return nil, err
		}
		exports[l.ImportPath] = l.Export
		if l.DepOnly || slices.Contains(strings.Split(l.ImportPath, "/"), "internal") {
			continue
		}
		var p public
		if p.types, err = compiled.Import(l.ImportPath); err != nil {
			return nil, err
		}
		if p.docs, err = readDocs(files, l); err != nil {
			return nil, err
		}
		packages = append(packages, p)
	}
	return packages, nil
}

func readDocs(files *token.FileSet, l listing) (*doc.Package, error) {
	var sources []*ast.File
	for _, name := range slices.Concat(l.GoFiles, l.TestGoFiles, l.XTestGoFiles) {
		source, err := parser.ParseFile(files, filepath.Join(l.Dir, name), nil, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		sources = append(sources, source)
	}
	return doc.NewFromFiles(files, sources, l.ImportPath)
}

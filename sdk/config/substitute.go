package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"
)

var (
	reference    = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)
	variableName = regexp.MustCompile(`^[A-Za-z_][\w.-]*$`)
	lastLineEnds = regexp.MustCompile(`\n\s*$`)
)

// substitute fills in ${NAME} and ${file:PATH}; see [Read].
func substitute(text, dir string) (string, error) {
	var failure error
	size := 0
	filled := reference.ReplaceAllStringFunc(text, func(match string) (value string) {
		if failure == nil {
			value, failure = resolve(match, dir)
		}
		if size += len(value); size > maxFileSize {
			failure = errors.New("comes to more than the limit of 1 MiB")
		}
		return value
	})
	return filled, failure
}

func resolve(match, dir string) (string, error) {
	if match == "$${" {
		return "${", nil
	}
	name, closed := strings.CutSuffix(match[len("${"):], "}")
	if !closed {
		return "", errors.New("has a ${ with no }; write $${ for a literal ${")
	}
	path, isFile := strings.CutPrefix(name, "file:")
	if !isFile {
		if !variableName.MatchString(name) { // It may be part of a password, so it is not shown.
			return "", errors.New("has a ${…} that is neither ${NAME} nor ${file:PATH}; write $${ for a literal ${")
		}
		value, set := os.LookupEnv(name)
		if !set {
			return "", fmt.Errorf("the environment variable %s is not set; set it, or use ${file:PATH}", name)
		}
		if !utf8.ValidString(value) {
			return "", fmt.Errorf("the environment variable %s is not UTF-8 text; set it again as UTF-8", name)
		}
		return value, nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	content, err := readLimited(path)
	if err != nil {
		return "", fmt.Errorf("cannot read the secret: %w", err)
	}
	text, err := toText(content)
	if err != nil {
		return "", fmt.Errorf("%s is not UTF-8 text; save it as UTF-8", path)
	}
	if strings.TrimSpace(text) == "" { // As a failed export leaves it. No secret may mean no signature.
		return "", fmt.Errorf("%s is empty; write the value in it, or remove the setting", path)
	}
	return lastLineEnds.ReplaceAllString(text, ""), nil
}

package cap

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"

	"github.com/hayagane/hayagane/internal/textfile"
)

// Limits on one document.
const (
	MaxSize     = 16 << 20
	maxDepth    = 64
	maxElements = 500_000
	// maxMarks is checked before parsing, since encoding/xml takes any number of attributes in one token.
	maxMarks = 1_500_000
)

// An element is XML with names in lower case and prefixes resolved.
type element struct {
	name, space string
	attributes  []xml.Attr
	content     []byte
	children    []*element
	// prose is set on an info block's text, and on any markup within it.
	prose bool
}

func (e *element) all(name string) (found []*element) {
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

// foldSpace makes each run of white space one space.
func foldSpace(text string) string { return strings.Join(strings.Fields(text), " ") }

func (e *element) text() string { return foldSpace(string(e.content)) }

// verbatim is get with the spacing within the text kept.
func (e *element) verbatim(name string) string {
	for _, child := range e.all(name) {
		if text := bytes.TrimSpace(child.content); len(text) > 0 {
			return string(text)
		}
	}
	return ""
}

func (e *element) texts(name string) (found []string) {
	for _, child := range e.all(name) {
		if text := child.text(); text != "" {
			found = append(found, text)
		}
	}
	return found
}

// get returns the first text under any of the names.
func (e *element) get(names ...string) string {
	for _, name := range names {
		if texts := e.texts(name); len(texts) > 0 {
			return texts[0]
		}
	}
	return ""
}

func (e *element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

var (
	declaration = regexp.MustCompile(`^\s*<\?xml[^>]*>`)
	declared    = regexp.MustCompile(`encoding\s*=\s*["']([^"']+)`)
	// XML forbids these, but they come along when text is pasted from elsewhere.
	controls  = regexp.MustCompile(`[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(x0*(?i:[0-8bcef]|1[0-9a-f])|0*([0-8]|1[124-9]|2\d|3[01]));`)
	entity    = regexp.MustCompile(`&#?\w+;`)
	unescaped = regexp.MustCompile(`(?s)<!\[CDATA\[.*?\]\]>|&(#?\w+;)?|<[\s\d=]|(?i:</?br\s*>)`)
)

// decode returns the document in UTF-8. Valid UTF-8 wins over the declaration,
// which an editor leaves as it was when it converts a file.
func decode(content []byte) (text []byte, warning string) {
	label := ""
	if found := declared.FindSubmatch(declaration.Find(content)); found != nil {
		label = strings.ToLower(string(found[1]))
	}
	text, _, err := textfile.Unicode(content)
	// ISO 2022 is 7-bit, so it passes for UTF-8.
	if (err != nil || strings.HasPrefix(label, "iso-2022")) && label != "" && !strings.HasPrefix(label, "utf") {
		text, err = textfile.Named(content, label)
	}
	if err != nil {
		var name string
		text, name = salvage(content)
		warning = "the file is not UTF-8 and names no other encoding that is known; it was read as " + name
	}
	return declaration.ReplaceAllFunc(text, keepLines), warning
}

func salvage(content []byte) (text []byte, encoding string) {
	if text, name, err := textfile.Guess(content); err == nil {
		return text, name
	}
	return bytes.TrimLeft(bytes.ToValidUTF8(content, []byte("\ufffd")), "\ufeff"), "UTF-8, with some characters lost"
}

func keepLines(removed []byte) []byte {
	return bytes.Repeat([]byte("\n"), bytes.Count(removed, []byte("\n")))
}

// mend repairs what comes of pasting text into XML without escaping it.
func mend(text []byte) []byte {
	return unescaped.ReplaceAllFunc(controls.ReplaceAll(text, []byte(" ")), func(match []byte) []byte {
		if bytes.HasPrefix(match, []byte("<![")) || match[0] == '&' && len(match) > 1 {
			return match
		}
		return []byte(html.EscapeString(string(match)))
	})
}

var errTooComplex = fmt.Errorf("it has more than %d elements or %d levels; split it up", maxElements, maxDepth)

// parseOrMend reports the fault as it was written, if mending does not help.
func parseOrMend(text []byte) (root *element, mended bool, err error) {
	if root, err = parse(text); err == nil || errors.Is(err, errTooComplex) {
		return root, false, err
	}
	if root, again := parse(mend(text)); again == nil {
		return root, true, nil
	}
	return nil, false, err
}

// parse builds the tree under a nameless root. Entities that a DTD declares
// are never expanded, and nothing outside the document is read.
func parse(text []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	// Alerts pasted into a wrapper bring their declarations along.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	open := []*element{{}}
	for count := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		}
		if err != nil {
			return nil, fmt.Errorf("%w; the file may be cut short or not XML", err)
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if count++; count > maxElements || len(open) > maxDepth {
				return nil, errTooComplex
			}
			child := &element{name: strings.ToLower(token.Name.Local), space: token.Name.Space, attributes: token.Attr}
			child.prose = parent.prose || parent.name == "info" && (child.name == "headline" || child.name == "description" || child.name == "instruction")
			parent.children = append(parent.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
			if outer := open[len(open)-1]; outer.prose { // The words in a <b> belong to the text round it.
				outer.content, parent.content = append(append(append(outer.content, ' '), parent.content...), ' '), nil
			}
		case xml.CharData:
			parent.content = append(parent.content, token...)
		}
	}
}

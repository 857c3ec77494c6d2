package config

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

// These count each use of an alias or a ${…}, so that neither can multiply.
const (
	maxValues = 200_000
	maxBytes  = 16 << 20
	maxFiles  = 1000
)

var (
	jsonNumber  = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)
	innerTab    = regexp.MustCompile(`[^ \t\r\n] *\t[ \t]*[^ \t\r\n]`)
	curlyQuoted = regexp.MustCompile(`^[“”„‘’].*[“”‘’]$`)
)

// treeBuilder turns YAML's syntax tree into JSON's types, noting lines.
type treeBuilder struct {
	file                 *File
	anchors              map[string]ast.Node
	values, bytes, files int
	tooLarge             error
	problems             []Problem
}

func buildTree(file *File, text string) (any, error) {
	body, err := parseYAML(text)
	if err != nil {
		return nil, err
	}
	b := treeBuilder{file: file, anchors: map[string]ast.Node{}}
	tree := b.node(nil, body, 0)
	if b.tooLarge != nil {
		return nil, b.tooLarge
	}
	return tree, Join(b.problems)
}

func (b *treeBuilder) fail(path []string, at ast.Node, message string) {
	b.problems = append(b.problems, Problem{Path: path, Line: lineOf(at), Message: message})
}

func lineOf(node ast.Node) int {
	if node == nil || node.GetToken() == nil {
		return 0
	}
	return node.GetToken().Position.Line
}

func (b *treeBuilder) place(path []string, node ast.Node) {
	key := lineKey(path)
	b.bytes += len(key)
	b.file.lines[key] = lineOf(node)
}

func (b *treeBuilder) node(path []string, node ast.Node, depth int) any {
	if b.values++; b.tooLarge == nil && (b.values > maxValues || b.bytes > maxBytes || depth > maxDepth) {
		b.tooLarge = Problem{Line: lineOf(node), Message: fmt.Sprintf(
			"holds more than %d values, %d levels or %d MiB, aliases included", maxValues, maxDepth, maxBytes>>20)}
	}
	if b.tooLarge != nil {
		return nil
	}
	switch node := node.(type) {
	case nil:
		return nil
	case *ast.NullNode:
		b.checkPlain(path, node)
		return nil
	case *ast.MappingNode:
		return b.mapping(path, node, depth)
	case *ast.MappingValueNode:
		return b.mapping(path, ast.Mapping(node.Start, node.IsFlowStyle, node), depth)
	case *ast.SequenceNode:
		return b.sequence(path, node, depth)
	case *ast.AnchorNode:
		b.anchors[node.Name.GetToken().Value] = node.Value
		if _, empty := node.Value.(*ast.NullNode); empty {
			b.fail(path, node, "is an anchor with no value; put quotes round a value that starts with &")
		}
		return b.node(path, node.Value, depth+1)
	case *ast.AliasNode:
		target, ok := b.anchors[node.Value.GetToken().Value]
		if !ok {
			b.fail(path, node, "refers to an anchor that is not defined above; put quotes round a value that starts with *")
		}
		return b.node(path, target, depth+1)
	case *ast.LiteralNode:
		return b.text(path, node.Value)
	case *ast.StringNode:
		b.checkPlain(path, node)
		return b.text(path, node)
	case *ast.BoolNode, *ast.IntegerNode, *ast.FloatNode, *ast.InfinityNode, *ast.NanNode:
		b.checkPlain(path, node)
		return asTyped(node.GetToken().Value)
	default:
		b.fail(path, node, "uses a form of YAML that is not supported; put quotes round the value")
		return nil
	}
}

// asTyped makes a number or a boolean only of what JSON spells the same way.
// YAML would read +8190… as a number, 0123 as octal and TRUE as true.
func asTyped(text string) any {
	switch {
	case text == "true", text == "false":
		return text == "true"
	case jsonNumber.MatchString(text):
		return json.Number(text)
	default:
		return text
	}
}

func (b *treeBuilder) checkPlain(path []string, node ast.Node) {
	word := node.GetToken()
	switch b.bytes += len(word.Origin); {
	case word.Type == token.SingleQuoteType, word.Type == token.DoubleQuoteType:
	case innerTab.MatchString(word.Origin): // The parser drops it.
		b.fail(path, node, "has a tab in it; use a space, or put quotes round the value")
	case curlyQuoted.MatchString(word.Value):
		b.fail(path, node, `is in curly quotes, which would become part of it; use straight ones (")`)
	}
}

func (b *treeBuilder) text(path []string, node *ast.StringNode) string {
	if b.files += strings.Count(node.Value, "${file:"); b.files > maxFiles {
		b.tooLarge = Problem{Line: lineOf(node), Message: fmt.Sprintf("has more than the limit of %d ${file:…}, aliases included", maxFiles)}
		return ""
	}
	text, err := substitute(node.Value, filepath.Dir(b.file.name))
	if err != nil {
		b.file.unresolved = append(b.file.unresolved, Problem{Path: path, Line: lineOf(node), Message: err.Error()})
	}
	b.bytes += len(node.Value) + len(text)
	return text
}

func (b *treeBuilder) sequence(path []string, node *ast.SequenceNode, depth int) any {
	items := make([]any, len(node.Values))
	for i, item := range node.Values {
		if b.tooLarge != nil {
			break
		}
		at := child(path, strconv.Itoa(i))
		b.place(at, item)
		// The parser takes the keys that follow an empty item for its content.
		if block, ok := item.(*ast.MappingNode); ok && !node.IsFlowStyle && !block.IsFlowStyle && len(block.Values) > 0 &&
			block.Values[0].Key.GetToken().Position.Column <= node.Start.Position.Column {
			b.fail(at, item, "follows a - with nothing after it; fill that in or remove it")
		}
		items[i] = b.node(at, item, depth+1)
	}
	return items
}

func (b *treeBuilder) mapping(path []string, block *ast.MappingNode, depth int) any {
	merged, own := map[string]any{}, map[string]any{}
	for _, pair := range block.Values {
		if b.tooLarge != nil {
			break
		}
		if pair.Key.IsMergeKey() {
			inherited, ok := b.node(path, pair.Value, depth+1).(map[string]any)
			if !ok {
				b.fail(path, pair.Key, "<< needs an alias of one block")
			}
			maps.Copy(merged, inherited)
			continue
		}
		key := pair.Key.GetToken().Value
		b.checkKey(path, pair.Key, key)
		at := child(path, key)
		b.place(at, pair.Key)
		// The parser takes a stray word below an empty key for its value.
		if word, ok := pair.Value.(*ast.StringNode); ok && !block.IsFlowStyle && lineOf(word) > lineOf(pair.Key) &&
			word.Token.Position.Column <= pair.Key.GetToken().Position.Column {
			b.fail(path, word, "is neither a key nor indented; write it as `key: value`")
		}
		own[key] = b.node(at, pair.Value, depth+1)
	}
	maps.Copy(merged, own)
	return merged
}

func (b *treeBuilder) checkKey(path []string, node ast.Node, key string) {
	switch node.(type) {
	case *ast.MappingKeyNode, *ast.AnchorNode, *ast.AliasNode:
		b.fail(path, node, "a key must be plain text; put quotes round one that starts with ?, & or *")
	}
	if at := oddSpace.FindStringIndex(key); at != nil && (at[0] == 0 || strings.TrimSpace(key) != key) {
		b.fail(path, node, "the line "+oddSpaceCure)
	}
}

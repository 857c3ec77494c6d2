package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A schemaNode is part of a plugin's JSON Schema. A stranger wrote it, so a
// keyword of an unexpected form reads as absent.
type schemaNode map[string]any

// A settingsTable lists the keys of a schema, one a row.
type settingsTable struct {
	*table
	root schemaNode
}

// Past these limits, only --json has the rest.
const (
	maxSettingDepth = 8
	maxSettingRows  = 1000
)

func saySettings(schema []byte) {
	switch settings := tabulateSettings(schema); len(settings.rows) - 1 {
	case 0:
		say("It describes no settings.")
	case maxSettingRows:
		settings.print()
		say("Any further settings are in --json.")
	default:
		settings.print()
	}
}

func tabulateSettings(schema []byte) *table {
	t := settingsTable{table: newTable("SETTING", "TAKES", "DEFAULT", "")}
	_ = json.Unmarshal(schema, &t.root) // What is no object has no keys to list.
	t.keys(t.resolve(t.root), "", nil)
	return t.table
}

// keys stops where a block contains itself; within holds the references that led here.
func (t settingsTable) keys(block schemaNode, prefix string, within []string) {
	properties := block.node("properties")
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		if len(t.rows) > maxSettingRows {
			return
		}
		key := properties.node(name)
		takes, inner, step := t.kind(key, maxSettingDepth)
		standard := key.text("default")
		if slices.Contains(block.list("required"), any(name)) {
			standard = "required"
		}
		t.row(prefix+name, takes, standard, key.text("description"))
		if ref := inner.text("$ref"); len(within) < maxSettingDepth && (ref == "" || !slices.Contains(within, ref)) {
			t.keys(t.resolve(inner), prefix+name+step+".", append(slices.Clip(within), ref))
		}
	}
}

// kind words what a key takes. It also returns the innermost item of a list or
// a map, and the step from the key to that.
func (t settingsTable) kind(key schemaNode, depth int) (takes string, item schemaNode, step string) {
	n := t.resolve(key)
	// Of several forms, the first is the plain one, and the others are spellings of it.
	form := n.text("type")
	if forms := n.list("type"); len(forms) > 0 {
		form = fmt.Sprint(forms[0])
	}
	switch forms := n.list("anyOf"); {
	case depth == 0:
		return "anything", nil, ""
	case len(forms) == 2 && asNode(forms[1]).text("const") == "0":
		return "a duration", nil, ""
	case len(forms) > 0:
		return t.kind(asNode(forms[0]), depth-1)
	case n["enum"] != nil:
		return strings.ReplaceAll(n.text("enum"), ", ", " | "), nil, ""
	case form == "array":
		takes, item, step = t.kind(n.node("items"), depth-1)
		return "a list, each " + takes, item, "[]" + step
	case form == "object" && n.node("additionalProperties") != nil:
		takes, item, step = t.kind(n.node("additionalProperties"), depth-1)
		return "names, each with " + takes, item, ".NAME" + step
	}
	words := map[string]string{"object": "a block", "string": "text", "boolean": "true | false", "integer": "a whole number", "number": "a number"}
	takes = cmp.Or(words[form], "anything")
	if least := n.text("minimum"); least != "" {
		takes += " from " + least
	}
	if most := n.text("maximum"); most != "" {
		takes += " up to " + most
	}
	return takes, key, ""
}

func (t settingsTable) resolve(n schemaNode) schemaNode {
	path, local := strings.CutPrefix(n.text("$ref"), "#/")
	if !local {
		return n
	}
	n = t.root
	for step := range strings.SplitSeq(path, "/") {
		n = n.node(step)
	}
	return n
}

func asNode(value any) schemaNode {
	n, _ := value.(map[string]any)
	return n
}

func (n schemaNode) node(keyword string) schemaNode { return asNode(n[keyword]) }

func (n schemaNode) list(keyword string) []any {
	list, _ := n[keyword].([]any)
	return list
}

func (n schemaNode) text(keyword string) string { return plainly(n[keyword]) }

func plainly(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return value
	case []any:
		words := make([]string, len(value))
		for i, item := range value {
			words[i] = plainly(item)
		}
		return strings.Join(words, ", ")
	default:
		text, _ := json.Marshal(value) // It was read from JSON.
		return string(text)
	}
}

package config

import (
	"encoding"
	"encoding/json"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Schema describes the struct that settings points to as JSON Schema (draft 7),
// for editors. It accepts all that decoding does. It knows keys, kinds, choices,
// ranges of numbers and defaults, but not what Validate or UnmarshalText would refuse.
func Schema(settings any) json.RawMessage {
	s := schemer{definitions: object{}, open: map[reflect.Type]bool{}}
	root := s.value(reflect.New(reflect.TypeOf(settings).Elem()).Elem(), "")
	root["$schema"] = "http://json-schema.org/draft-07/schema#"
	if len(s.definitions) > 0 {
		root["definitions"] = s.definitions
	}
	text, _ := json.Marshal(root) // It holds only JSON's own types.
	return text
}

type object = map[string]any

// What text must look like to stand for another kind. Any may be filled in from ${…}.
const (
	filledIn     = `\$\{`
	integerText  = `^[-+]?[0-9]+$`
	numberText   = `^[-+]?[0-9.]`
	durationText = `^[-+ ]*(0 *$|([0-9.][0-9. ]*([nNuUµμmM]?[sS]|[mMhH]) *)+$)`
)

type schemer struct {
	definitions object
	// open holds the structs that are being described, and whether each was found within itself.
	open map[reflect.Type]bool
}

// value mirrors [decoder.value]. v holds the default.
func (s *schemer) value(v reflect.Value, tag reflect.StructTag) object {
	_, isText := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr())
	element := func() object { return s.value(reflect.New(v.Type().Elem()).Elem(), tag) }
	switch kind := v.Kind(); {
	case kind == reflect.Struct && !isText:
		return s.block(v)
	case v.Type() == reflect.TypeFor[Raw]():
		return object{}
	case kind == reflect.Pointer:
		return element()
	case kind == reflect.Slice && !isText:
		return s.list(v.Type().Elem(), element())
	case kind == reflect.Map:
		return object{"type": []string{"object", "null"}, "additionalProperties": element()}
	default:
		return scalarSchema(v, isText, tag)
	}
}

func (s *schemer) block(v reflect.Value) object {
	t := v.Type()
	if _, within := s.open[t]; within {
		s.open[t] = true
		return object{"$ref": "#/definitions/" + t.String()}
	}
	s.open[t] = false
	defer delete(s.open, t)
	if defaulter, ok := reflect.TypeAssert[interface{ SetDefaults() }](v.Addr()); ok {
		defaulter.SetDefaults()
	}
	fields, properties := fieldsOf(t), object{}
	var required []string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		field := fields[name]
		properties[name] = s.value(v.FieldByIndex(field.Index), field.Tag)
		if help := field.Tag.Get("help"); help != "" {
			properties[name].(object)["description"] = help
		}
		if strings.HasSuffix(field.Tag.Get("config"), ",required") {
			required = append(required, name)
		}
	}
	block := object{"type": []string{"object", "null"}, "properties": properties, "additionalProperties": false}
	if required != nil {
		block["required"] = required
	}
	if s.open[t] {
		s.definitions[t.String()] = block
		return object{"$ref": "#/definitions/" + t.String()}
	}
	return block
}

// list also takes a lone item. Keywords for an item's kind say nothing of an
// array, so they can mostly stand beside those for the list.
func (s *schemer) list(of reflect.Type, item object) object {
	if item["properties"] != nil && of.Name() != "" { // Too long to give twice.
		s.definitions[of.String()], item = item, object{"$ref": "#/definitions/" + of.String()}
	}
	kinds, typed := item["type"].([]string)
	if !typed || slices.Contains(kinds, "array") {
		return object{"anyOf": []object{{"type": "array", "items": item}, item}}
	}
	list := maps.Clone(item)
	list["type"], list["items"] = append([]string{"array"}, kinds...), item
	return list
}

func scalarSchema(v reflect.Value, isText bool, tag reflect.StructTag) (schema object) {
	spelt := func(pattern string, kinds ...string) object {
		return object{"type": append(kinds, "string", "null"), "pattern": pattern + "|" + filledIn}
	}
	isDuration := v.Type() == reflect.TypeFor[time.Duration]()
	switch choices := strings.Fields(tag.Get("oneof")); {
	case len(choices) > 0:
		schema = object{"anyOf": []object{{"enum": choices}, spelt(inAnyCase(choices...))}}
		if slices.ContainsFunc(choices, jsonNumber.MatchString) {
			schema = spelt(inAnyCase(choices...), "number")
			schema["examples"] = choices
		}
	case isText || v.Kind() == reflect.String:
		schema = object{"type": []string{"string", "number", "boolean", "null"}}
	case isDuration:
		schema = object{"anyOf": []object{spelt(durationText), {"const": 0}}}
	case v.Kind() == reflect.Bool:
		schema = spelt(inAnyCase("true", "yes", "on", "false", "no", "off"), "boolean")
	case v.CanFloat():
		schema = spelt(numberText, "number")
	default:
		schema = spelt(integerText, "integer")
	}
	for name, keyword := range map[string]string{"min": "minimum", "max": "maximum"} {
		if bound := tag.Get(name); bound != "" && !isDuration && !isText {
			schema[keyword] = boundOf(bound, v.Type())
		}
	}
	if value := defaultOf(v, isText); value != nil {
		schema["default"] = value
	}
	return schema
}

// defaultOf is nil where there is none, or none that can be written.
func defaultOf(v reflect.Value, isText bool) any {
	if v.IsZero() || v.Type() == reflect.TypeFor[Secret]() {
		return nil
	}
	switch value := v.Interface().(type) {
	case time.Duration:
		return value.String()
	case encoding.TextMarshaler:
		return value
	default:
		if isText {
			return nil
		}
		return value
	}
}

// inAnyCase spells out each letter's cases, since JSON Schema's patterns have no flags.
func inAnyCase(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		for _, letter := range word {
			if lower, upper := strings.ToLower(string(letter)), strings.ToUpper(string(letter)); lower != upper {
				quoted[i] += "[" + lower + upper + "]"
			} else {
				quoted[i] += regexp.QuoteMeta(lower)
			}
		}
	}
	return "^(" + strings.Join(quoted, "|") + ")$"
}

package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/internal/textfile"
	"github.com/hayagane/hayagane/sdk/config"
)

const (
	// maxValues leaves room for the longest list of targets, and for polygons beside it.
	maxValues = alert.MaxRecipients + 500_000
	maxKeys   = 10_000
)

// readJSON fills a struct from a body, whatever content type it came with, and
// refuses a key that it does not know. An empty body is an empty object.
func readJSON(body []byte, into any) error {
	text, _, err := textfile.Unicode(body)
	if err != nil {
		return huma.Error400BadRequest("the body is not JSON: " + err.Error())
	}
	if bytes.Count(text, []byte(",")) > maxValues {
		return huma.Error422UnprocessableEntity(fmt.Sprintf("the body has more than the limit of %d values; split it up", maxValues))
	}
	if err := checkKeys(text); err != nil {
		return huma.Error422UnprocessableEntity(err.Error())
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(into); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return explainJSON(err, text, reflect.TypeOf(into).Elem())
	}
	if len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0 {
		return huma.Error400BadRequest("the body goes on after its JSON object; send one at a time")
	}
	return nil
}

// checkKeys refuses a key that the decoder would let override another: a second
// "to" would drop the first one's people. Bad syntax is left to the decoder.
func checkKeys(text []byte) error {
	type place struct {
		object int
		key    string
	}
	seen, open := map[place]bool{}, make([]int, 0, 4)
	var quoted []byte
	for at := 0; at < len(text) && len(open) <= maxKeys; at++ {
		switch mark := text[at]; {
		case mark == '{':
			open = append(open, at)
		case len(open) == 0:
		case mark == '}':
			open = open[:len(open)-1]
		case mark == '"':
			quoted = cutString(text[at+1:])
			at += len(quoted) + 1
		case mark == ':' && quoted != nil:
			p := place{open[len(open)-1], string(quoted)}
			if quoted = nil; len(open) == 1 { // A struct's keys match in any case.
				p.key = strings.ToLower(p.key)
			}
			if seen[p] {
				return fmt.Errorf("%.60q is given twice; keep one of the two", p.key)
			}
			if seen[p] = true; len(seen) > maxKeys {
				return fmt.Errorf("the body has more than the limit of %d keys", maxKeys)
			}
		}
	}
	return nil
}

// cutString returns what stands before a string's closing quote.
func cutString(text []byte) []byte {
	for at := 0; at < len(text); at++ {
		switch text[at] {
		case '"':
			return text[:at]
		case '\\':
			at++
		}
	}
	return text
}

func explainJSON(err error, text []byte, target reflect.Type) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:syntax.Offset], []byte("\n"))
		return huma.Error400BadRequest(fmt.Sprintf("the body is not JSON: line %d, byte %d: %v", line, syntax.Offset, syntax))
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		key := strings.TrimPrefix(mismatch.Field, "Template.")
		if key == "" {
			key = "the body"
		}
		return huma.Error422UnprocessableEntity(fmt.Sprintf("%s: needs %s, not %.40s", key, describe(mismatch.Type), mismatch.Value))
	}
	if quoted, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		key, _ := strconv.Unquote(quoted)
		return huma.Error422UnprocessableEntity(fmt.Sprintf("%.60q is an unknown key; %s", key, config.Suggest(key, keysOf(target))))
	}
	return huma.Error400BadRequest("the body is not JSON, or was cut short: " + err.Error())
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Map, reflect.Struct:
		return "an object"
	case reflect.Float64:
		return "a number"
	default:
		return "a whole number"
	}
}

func keysOf(t reflect.Type) (keys []string) {
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			keys = append(keys, name)
		}
	}
	return keys
}

// isXML looks at the body itself, since senders label CAP in many ways or not at all.
func isXML(body []byte) bool {
	const marksAndSpace = "\x00\xef\xbb\xbf\xfe\xff \t\r\n"
	for _, b := range body {
		if strings.IndexByte(marksAndSpace, b) < 0 {
			return b == '<'
		}
	}
	return false
}

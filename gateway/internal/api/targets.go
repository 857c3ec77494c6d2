package api

import (
	"bytes"
	"slices"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

// readRequest is readJSON, but quicker for an alert that lists thousands of
// targets. Whatever is unusual about such a list is left to readJSON.
func readRequest(body []byte) (request alert.Request, err error) {
	const longBody = 64 << 10
	if len(body) > longBody && bytes.Count(body, []byte(",")) <= maxValues {
		if request, read := readLongRequest(body); read {
			return request, nil
		}
	}
	err = readJSON(body, &request)
	return request, err
}

func readLongRequest(body []byte) (request alert.Request, read bool) {
	// A marker stands in for the list, and shows whether that is the request's own. Only
	// another marker, or a null in a second list, could pass for it.
	const marker, escaped = "\x00", `\u0000`
	_, after, _ := bytes.Cut(body, []byte(`"to"`))
	list, isKey := cutMark(string(after), ':')
	targets, rest, isPlain := cutPlainList(list)
	if !isKey || !isPlain {
		return request, false
	}
	head := body[:len(body)-len(list)]
	if bytes.Contains(head, []byte(escaped)) || strings.Contains(rest, escaped) || strings.Contains(rest, "null") {
		return request, false
	}
	if readJSON(slices.Concat(head, []byte(`["`+escaped+`"]`), []byte(rest)), &request) != nil || !slices.Equal(request.To, []string{marker}) {
		return request, false
	}
	request.To = targets
	return request, true
}

// cutPlainList reads a JSON list of strings that are printable ASCII with no escapes.
func cutPlainList(text string) (items []string, rest string, ok bool) {
	items = make([]string, 0, min(strings.Count(text, ",")+1, alert.MaxRecipients))
	for rest, ok = cutMark(text, '['); ok; rest, ok = cutMark(rest, ',') {
		if rest, ok = cutMark(rest, '"'); !ok {
			return nil, "", false
		}
		end := 0
		for end < len(rest) && rest[end] >= ' ' && rest[end] <= '~' && rest[end] != '"' && rest[end] != '\\' {
			end++
		}
		if end == len(rest) || rest[end] != '"' {
			return nil, "", false
		}
		items, rest = append(items, rest[:end]), rest[end+1:]
	}
	rest, ok = cutMark(rest, ']')
	return items, rest, ok && len(items) > 0
}

// cutMark removes white space and then one byte, if that is next.
func cutMark(text string, mark byte) (string, bool) {
	for text != "" && (text[0] == ' ' || text[0] == '\n' || text[0] == '\r' || text[0] == '\t') {
		text = text[1:]
	}
	if text == "" || text[0] != mark {
		return text, false
	}
	return text[1:], true
}

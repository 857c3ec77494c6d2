package api

import (
	"net/http"
	"strings"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

// The routes are tested against the running program, in package main.

func TestAKeyCannotOverrideAnother(t *testing.T) {
	for body, refused := range map[string]bool{
		`{"to": ["id:a"], "text": "a", "to": ["id:b"]}`:                     true,
		`{"drill": true, "texts": {}, "Drill" : false}`:                     true,
		`{"texts": {"en": "a", "en": "b"}}`:                                 true,
		`{"variables": {"text": "\\", "Text": "}"}, "text": "\"text\": {"}`: false,
	} {
		if err := readJSON([]byte(body), &alert.Request{}); (err != nil) != refused || refused && !strings.Contains(err.Error(), "given twice") {
			t.Errorf("%s gave %v", body, err)
		}
	}
}

func FuzzBadJSONIsTheCallersFault(f *testing.F) {
	for _, body := range []string{
		`{"text": "a", "to": ["id:a"], "priority": 9}`, "\xef\xbb\xbf{}", "\xff\xfe{\x00}\x00", `{"txet": 1}`, `{"to": "a"}`, `[]`, `{} {}`, `{"text": "`, "{\n,",
	} {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		err := readJSON(body, &alert.Request{})
		if err == nil && isXML(body) {
			t.Errorf("%q passes for both JSON and XML", body)
		}
		if err != nil && problemFor(err).GetStatus() >= http.StatusInternalServerError {
			t.Errorf("%q gave %v", body, err)
		}
	})
}

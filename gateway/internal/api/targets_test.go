package api

import (
	"reflect"
	"testing"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

func TestPlainListTakesTheShortCut(t *testing.T) {
	request, read := readLongRequest([]byte("{\"text\": \"Go \\\"to\\\" high ground\",\r\n \"to\" : [\"id:a\" ,\n\t\"id:b\"], \"drill\": true}"))
	if !read || !request.Drill || !reflect.DeepEqual(request.To, []string{"id:a", "id:b"}) {
		t.Errorf("got %+v, %v", request, read)
	}
}

func FuzzShortCutReadsWhatJSONSays(f *testing.F) {
	for _, body := range []string{
		`{"text":"x","to":["id:a","id:b"]}`, `{"to":["id:a"],"to":["id:b"]}`, `{"to":["id:a"],"TO":[null]}`, `{"to":["id:a",]}`,
		`{"variables":{"to":["id:a"]},"to":["\u0000"]}`, `{"to":["id:\u0061"]}`, `{"to":["id:a"]}]`, `{"to":["id:a","id:b"],"To":[null]}`,
	} {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var want alert.Request
		err := readJSON(body, &want)
		if got, read := readLongRequest(body); read && (err != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("got %+v, want %+v, %v", got, want, err)
		}
	})
}

package api

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"testing"
	"testing/synctest"

	"github.com/hayagane/hayagane/gateway/internal/access"
)

func TestLargeBodiesWaitOnlyForTheirOwnTokensOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a api
		content := make([]byte, 2*smallBody)
		read := func(token string, size int) (*largeBody, error) {
			body := a.inTurn(&http.Request{Body: io.NopCloser(bytes.NewReader(content[:size]))}, access.Actor{Name: token})
			_, err := io.Copy(io.Discard, body)
			return body, err
		}
		var unanswered *largeBody
		for range largeAtOnce {
			unanswered, _ = read("script", len(content))
		}
		_, oneMore := read("script", len(content))
		_, small := read("script", smallBody)
		_, other := read("desk", len(content))
		unanswered.release()
		_, later := read("script", len(content))
		if !errors.Is(oneMore, os.ErrDeadlineExceeded) || errors.Join(small, other, later) != nil {
			t.Errorf("one more gave %v, a small one %v, another token's %v, and a later one %v", oneMore, small, other, later)
		}
	})
}

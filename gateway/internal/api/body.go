package api

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hayagane/hayagane/gateway/internal/access"
)

// Limits on a request's body.
const (
	smallBody   = 1 << 20
	bodyTimeout = 2 * time.Minute
	// largeAtOnce is for each token, so that one that is slow holds up no other.
	largeAtOnce = 4
)

func tooLargeFor(limit int64) huma.StatusError {
	return huma.NewError(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is over the limit of %d MiB; make it smaller", limit>>20))
}

// refuseOver goes by the declared length, so that none of the body need be sent or kept.
func refuseOver(limit int64) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		if r, w := humago.Unwrap(ctx); r.ContentLength > limit {
			writeProblem(w, tooLargeFor(limit))
			return
		}
		next(ctx)
	}
}

// refuseBroken answers 400 for a body that is cut off or wrongly chunked. Huma would
// answer 500, which blames the gateway and has a sender repeat the same bytes.
func refuseBroken(ctx huma.Context, next func(huma.Context)) {
	request := &watchedRequest{humaContext: ctx}
	if next(request); request.broken != nil {
		_, w := humago.Unwrap(ctx)
		writeProblem(w, huma.Error400BadRequest(fmt.Sprintf("the body is cut off or wrongly chunked (%v); send it again, whole", request.broken)))
	}
}

// humaContext can be embedded, which a type named after one of its methods cannot.
type humaContext = huma.Context

// A watchedRequest withholds huma's answer once the body has turned out broken.
type watchedRequest struct {
	humaContext
	broken error
}

func (r *watchedRequest) Unwrap() huma.Context  { return r.humaContext }
func (r *watchedRequest) BodyReader() io.Reader { return r }

func (r *watchedRequest) Read(into []byte) (int, error) {
	n, err := r.humaContext.BodyReader().Read(into)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrDeadlineExceeded) {
		r.broken = err
	}
	return n, err
}

func (r *watchedRequest) SetStatus(status int) {
	if r.broken == nil {
		r.humaContext.SetStatus(status)
	}
}

func (r *watchedRequest) BodyWriter() io.Writer {
	if r.broken != nil {
		return io.Discard
	}
	return r.humaContext.BodyWriter()
}

// A largeBody is read past smallBody only in its turn, which lasts until the request
// is answered. A script gone wild then waits, instead of taking all the memory.
type largeBody struct {
	io.ReadCloser
	turns   chan struct{}
	read    int
	hasTurn bool
}

func (a *api) inTurn(r *http.Request, by access.Actor) *largeBody {
	turns, _ := a.turns.LoadOrStore(by.Name, make(chan struct{}, largeAtOnce))
	return &largeBody{ReadCloser: r.Body, turns: turns.(chan struct{})}
}

func (b *largeBody) Read(into []byte) (int, error) {
	if b.read > smallBody && !b.hasTurn {
		select {
		case b.turns <- struct{}{}:
			b.hasTurn = true
		case <-time.After(bodyTimeout):
			return 0, os.ErrDeadlineExceeded
		}
	}
	n, err := b.ReadCloser.Read(into)
	b.read += n
	return n, err
}

func (b *largeBody) release() {
	if b.hasTurn {
		<-b.turns
	}
}

package api

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

// An upload is a recording or an image, read into a buffer of its declared size.
// Growing one by doubling, as huma does, takes longer than storing the file.
type upload struct {
	request  *http.Request
	response http.ResponseWriter
}

func uploadTo(add func(context.Context, access.Actor, []byte) (alert.Media, error)) func(context.Context, access.Actor, *upload) (alert.Media, error) {
	return func(ctx context.Context, by access.Actor, u *upload) (alert.Media, error) {
		content, err := u.read()
		if err != nil {
			return alert.Media{}, err
		}
		return add(ctx, by, content)
	}
}

// Resolve is how huma hands over a request whose body it has not read.
func (u *upload) Resolve(ctx huma.Context) []error {
	u.request, u.response = humago.Unwrap(ctx)
	return nil
}

func (u *upload) read() ([]byte, error) {
	connection := http.NewResponseController(u.response)
	_ = connection.SetReadDeadline(time.Now().Add(bodyTimeout)) // A real connection always can.

	content := bytes.NewBuffer(make([]byte, 0, min(max(u.request.ContentLength, 0), control.MaxMedia)+bytes.MinRead))
	_, err := content.ReadFrom(http.MaxBytesReader(u.response, u.request.Body, control.MaxMedia))
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return nil, tooLargeFor(control.MaxMedia)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, huma.NewError(http.StatusRequestTimeout, fmt.Sprintf("the file did not arrive within %s; make it smaller, or use a faster link", bodyTimeout))
	case err != nil:
		return nil, huma.Error400BadRequest("the file was cut off; send it again")
	}
	_ = connection.SetReadDeadline(time.Time{}) // Or it would end the request while the file is stored.
	return content.Bytes(), nil
}

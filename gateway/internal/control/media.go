package control

import (
	"bytes"
	"context"
	"encoding/hex"
	"image"
	_ "image/jpeg" // Registers the format.
	_ "image/png"  // Registers the format.
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const (
	// MaxMedia is the largest recording or image, in bytes.
	MaxMedia = 32 << 20
	// maxPixels is what a small terminal's browser can still show.
	maxPixels = 50_000_000
)

// AddAudio stores a recording for alerts to refer to. One that could not be
// played is refused now, while someone is there to mend it.
func (g *Gateway) AddAudio(ctx context.Context, by access.Actor, content []byte) (alert.Media, error) {
	if err := require(by, access.Drill, "upload audio"); err != nil {
		return alert.Media{}, err
	}
	if err := g.checkAudio(content); err != nil {
		return alert.Media{}, refuse(Invalid, "the recording cannot be played: %w", err)
	}
	contentType := "audio/mpeg"
	if bytes.Contains(content[:min(len(content), 12)], []byte("WAVE")) {
		contentType = "audio/wav"
	}
	return g.store.AddMedia(ctx, contentType, content)
}

// AddImage stores an image for alerts to refer to.
func (g *Gateway) AddImage(ctx context.Context, by access.Actor, content []byte) (alert.Media, error) {
	if err := require(by, access.Drill, "upload an image"); err != nil {
		return alert.Media{}, err
	}
	shape, format, err := image.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return alert.Media{}, refuse(Invalid, "the image cannot be shown (%w); save it as PNG or JPEG", err)
	}
	if int64(shape.Width)*int64(shape.Height) > maxPixels {
		return alert.Media{}, refuse(Invalid, "the image is %d by %d, over the limit of 50 megapixels; make it smaller", shape.Width, shape.Height)
	}
	return g.store.AddMedia(ctx, "image/"+format, content)
}

// findMedia looks up an upload of one kind, "audio" or "image". No hash is no media.
func (g *Gateway) findMedia(ctx context.Context, kind, sha256 string) (*alert.Media, error) {
	if sha256 == "" {
		return nil, nil
	}
	missing := refuse(Invalid, "%s: none has the hash %.70q; upload it first", kind, sha256)
	sum, err := hex.DecodeString(sha256)
	if err != nil {
		return nil, missing
	}
	var media alert.Media
	return &media, g.store.Glance(ctx, func(v *store.View) error {
		if media, _ = v.Media(hex.EncodeToString(sum)); !strings.HasPrefix(media.ContentType, kind+"/") {
			return missing
		}
		return nil
	})
}

// Media returns an upload or a recording, which every role may see or hear.
func (g *Gateway) Media(ctx context.Context, sha256 string) (media alert.Media, content []byte, err error) {
	missing := refuse(NotFound, "no recording or image has the hash %.70q", sha256)
	if _, err := hex.DecodeString(sha256); err != nil {
		return media, nil, missing
	}
	err = g.store.Glance(ctx, func(v *store.View) error {
		var found bool
		if media, found = v.Media(sha256); !found {
			return missing
		}
		for part := v.MediaAt(sha256, 0); len(part) > 0; part = v.MediaAt(sha256, int64(len(content))) {
			content = append(content, part...)
		}
		return nil
	})
	return media, content, err
}

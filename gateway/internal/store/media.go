package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
)

const (
	mediaChunk      = 256 << 10
	chunksPerCommit = 4
)

// AddMedia stores content under its hash. It takes many short transactions, so
// that an upload never holds up an alert. The first chunk goes in last, and
// marks the whole as present. Storing it again mends any chunk that is damaged.
func (s *Store) AddMedia(ctx context.Context, contentType string, content []byte) (alert.Media, error) {
	sum := sha256.Sum256(content)
	media := alert.Media{SHA256: hex.EncodeToString(sum[:]), ContentType: contentType, Size: int64(len(content))}
	chunks := slices.Collect(slices.Chunk(content, mediaChunk))
	for end := len(chunks); end > 0; end -= chunksPerCommit {
		err := s.Write(ctx, func(t *Tx) error {
			t.needMedia(&media, time.Now().Add(alert.MaxLife)) // It may be the recording of an alert that has just begun.
			for n := max(end-chunksPerCommit, 0); n < end; n++ {
				t.exec(`INSERT INTO media (sha256, chunk, content_type, size, data) VALUES ($1, $2, $3, $4, $5)
					ON CONFLICT (sha256, chunk) DO UPDATE SET data = excluded.data WHERE media.data <> excluded.data`, media.SHA256, n, contentType, media.Size, chunks[n])
			}
			return nil
		})
		if err != nil {
			return media, err
		}
	}
	return media, nil
}

func (t *Tx) needMedia(media *alert.Media, until time.Time) {
	if media != nil {
		t.exec(`INSERT INTO media_use (sha256, needed) VALUES ($1, $2)
			ON CONFLICT (sha256) DO UPDATE SET needed = $2 WHERE media_use.needed < $2`, media.SHA256, until.UnixMilli())
	}
}

// Media describes stored content.
func (v *View) Media(sha256 string) (alert.Media, bool) {
	media := alert.Media{SHA256: sha256}
	found := v.row(`SELECT content_type, size FROM media WHERE sha256 = $1 AND chunk = 0`,
		with(sha256), &media.ContentType, &media.Size)
	return media, found
}

// MediaAt returns some content from an offset on, and nothing at the end.
func (v *View) MediaAt(sha256 string, offset int64) (data []byte) {
	v.row(`SELECT data FROM media WHERE sha256 = $1 AND chunk = $2`, with(sha256, offset/mediaChunk), &data)
	return data[min(int(offset%mediaChunk), len(data)):]
}

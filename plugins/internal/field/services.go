package field

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"strings"
	"sync"

	"github.com/hayagane/hayagane/plugins/internal/durable"
	"github.com/hayagane/hayagane/sdk"
)

// Services are embedded in a field program's handler for a channel that carries
// only envelopes. They keep the plugin's state in a file, or in memory if the disk
// fails: a lost state only has old messages offered again, but a refusal could stop
// new ones.
type Services struct {
	stateFile string

	mu    sync.Mutex
	state map[string][]byte
}

// ServicesOf is for a path of the program that has a state folder.
func ServicesOf(dir, path string) Services {
	return Services{stateFile: filepath.Join(dir, "path-"+path+".json")}
}

// Report is of no use: only the centre's own answer counts.
func (*Services) Report(context.Context, sdk.Report) error { return nil }

// ReadMedia always fails.
func (*Services) ReadMedia(context.Context, string, int64, int) ([]byte, error) {
	return nil, errors.New("a device sends no recordings")
}

// read starts afresh from a file that is missing or damaged.
func (s *Services) read() {
	if s.state != nil {
		return
	}
	if durable.ReadJSON(s.stateFile, &s.state) != nil || s.state == nil {
		s.state = map[string][]byte{}
	}
}

// LoadState returns the values whose keys start with prefix.
func (s *Services) LoadState(_ context.Context, prefix string) (map[string][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.read()
	state := maps.Clone(s.state)
	maps.DeleteFunc(state, func(key string, _ []byte) bool { return !strings.HasPrefix(key, prefix) })
	return state, nil
}

// SaveState keeps a value.
func (s *Services) SaveState(_ context.Context, key string, value []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.read(); len(value) == 0 {
		delete(s.state, key)
	} else {
		s.state[key] = value
	}
	_ = durable.WriteJSON(s.stateFile, s.state) // See the type's comment.
	return nil
}

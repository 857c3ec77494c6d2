package unit

import (
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/hayagane/hayagane/plugins/siren/internal/pattern"
)

func TestRecordingThatIsAPipeIsRefusedAndDoesNotHoldUpTheStart(t *testing.T) {
	dir := t.TempDir()
	if err := syscall.Mkfifo(filepath.Join(dir, "flood.wav"), 0o600); err != nil {
		t.Fatal(err)
	}
	s := settings{patterns: map[string]*pattern.Pattern{"flood": {Audio: "flood.wav"}}}
	if err := s.checkMessages(dir); err == nil || !strings.Contains(err.Error(), "not a plain file") {
		t.Errorf("got %v", err)
	}
}

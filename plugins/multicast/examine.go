package multicast

import (
	"context"
	"os"
	"strconv"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/plugins/internal/link"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/multicast/internal/node"
	"github.com/hayagane/hayagane/plugins/multicast/roster"
)

const (
	groupCheck = "multicast"
	// answerRoom is about what the kernel charges a socket's buffer for one small packet.
	answerRoom = 1 << 10
)

// Examine tries the roster, the key, the group and the speakers' speech command.
// It prompts no terminal and pages no speaker.
func Examine(ctx context.Context, visit checkup.Visit) ([]checkup.Finding, error) {
	var s settings
	if err := visit.Config.Decode(&s); err != nil {
		return nil, err
	}
	findings := []checkup.Finding{s.examineGroup(ctx, visit.Running)}
	if s.Speakers != nil && len(s.Speakers.Zones) > 0 {
		findings = append(findings, s.Speakers.Speech.Examine(ctx, s.Speakers.Language, speech.ParseLanguage(visit.Language, ""))...)
	}
	return findings, nil
}

func (s *settings) examineGroup(ctx context.Context, running bool) checkup.Finding {
	n, err := node.New(s.Settings, roster.Sender, hclog.NewNullLogger())
	if err != nil {
		return checkup.Fail.Of(groupCheck, "%v", err)
	}
	group, err := n.TryGroup(ctx, running)
	if err != nil {
		return checkup.Fail.Of(groupCheck, "%v", err)
	}
	members, _ := roster.Members(s.Roster)                 // It has just been read.
	limit, _ := os.ReadFile("/proc/sys/net/core/rmem_max") // Other systems have none.
	if isTooSmall(string(limit), len(members)) {
		return checkup.Warn.Of(groupCheck, "the kernel's buffers may lose the answers of %d members; set net.core.rmem_max to %d", len(members), link.BufferSize)
	}
	return checkup.OK.Of(groupCheck, "%s works on %s, as far as this machine's own port", group, s.Interface)
}

func isTooSmall(bufferLimit string, members int) bool {
	room, err := strconv.Atoi(strings.TrimSpace(bufferLimit))
	return err == nil && room < min(members*answerRoom, link.BufferSize)
}

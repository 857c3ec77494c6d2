package doctor

import (
	"encoding/json"

	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/internal/checkup"
)

// portsOfOthers finds every port that the other channels name, under whatever key,
// since any may be wired to a relay.
func portsOfOthers(c *config.Config, except, dir string) map[string]string {
	ports := map[string]string{}
	for name, channel := range c.Channels {
		if name == except {
			continue
		}
		var settings any
		_ = json.Unmarshal(channel.Config, &settings) // It is JSON, or empty.
		texts := append(textsIn(settings), channel.Command...)
		for _, value := range channel.Env {
			texts = append(texts, value)
		}
		for _, text := range texts {
			if port := checkup.Port(dir, text); port != "" {
				ports[port] = name
			}
		}
	}
	return ports
}

func textsIn(tree any) (texts []string) {
	switch tree := tree.(type) {
	case string:
		return []string{tree}
	case []any:
		for _, item := range tree {
			texts = append(texts, textsIn(item)...)
		}
	case map[string]any:
		for _, item := range tree {
			texts = append(texts, textsIn(item)...)
		}
	}
	return texts
}

package siren

import "github.com/hayagane/hayagane/sdk/config"

// Schema describes the settings, for editors.
func Schema() []byte { return config.Schema(&settings{}) }

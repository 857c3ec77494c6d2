package config_test

import (
	"fmt"
	"time"

	"github.com/hayagane/hayagane/sdk/config"
)

type modem struct {
	Device  string        `config:"device,required" help:"The serial port."`
	PIN     config.Secret `config:"pin"`
	Timeout time.Duration `config:"timeout" min:"1s"`
}

func (m *modem) SetDefaults() { m.Timeout = 30 * time.Second }

func (m *modem) Validate() error {
	if m.PIN != "" && len(m.PIN) < 4 {
		return config.Invalid("pin", "is too short; a SIM's has at least 4 digits")
	}
	return nil
}

func Example() {
	for _, yaml := range []string{
		"device: /dev/ttyUSB0\npin: 0123",
		"device: /dev/ttyUSB0\npin: 12",
		"devise: /dev/ttyUSB0\ntimeout: 30",
	} {
		var m modem
		file, err := config.Parse("modem.yaml", []byte(yaml))
		if err == nil {
			err = file.Decode(&m)
		}
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Println(m, string(m.PIN))
	}
	// Output:
	// {/dev/ttyUSB0 [secret] 30s} 0123
	// modem.yaml:2: pin: is too short; a SIM's has at least 4 digits
	// modem.yaml:1: devise: unknown key; did you mean "device"?
	// modem.yaml:2: timeout: "30" is not a length of time; write it with a unit, like 30s, 5m or 1h
}

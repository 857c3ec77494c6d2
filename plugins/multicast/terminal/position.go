package terminal

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/plugins/internal/gps"
	"github.com/hayagane/hayagane/plugins/internal/nmea"
	"github.com/hayagane/hayagane/plugins/internal/port"
	"github.com/hayagane/hayagane/plugins/multicast/internal/area"
	"github.com/hayagane/hayagane/plugins/multicast/internal/protocol"
	"github.com/hayagane/hayagane/sdk/config"
)

// position gives one of Device, GPSD and Place.
type position struct {
	Device     string         `config:"device"`
	Baud       int            `config:"baud" min:"1200" max:"921600"`
	GPSD       string         `config:"gpsd"`
	Place      *area.Position `config:"place"`
	MaxAge     time.Duration  `config:"max_age" min:"1s" max:"24h"`
	LastResort time.Duration  `config:"last_resort" min:"0s" max:"168h"`
	ReportArea bool           `config:"report_area"`
}

func (p *position) SetDefaults() { p.Baud, p.MaxAge, p.LastResort = 9600, 2*time.Minute, time.Hour }

func (p *position) Validate() error {
	given := slices.DeleteFunc([]bool{p.Device != "", p.GPSD != "", p.Place != nil}, func(is bool) bool { return !is })
	switch {
	case len(given) != 1:
		return errors.New("needs just one of device, gpsd and place; write it like {gpsd: \"127.0.0.1:2947\"}")
	case p.Device != "":
		return port.Check(p.Device)
	case p.GPSD != "" && port.Check("tcp://"+p.GPSD) != nil:
		return config.Invalid("gpsd", "%.60q is not a host and a port; write it like 127.0.0.1:2947", p.GPSD)
	case p.Place != nil && p.Place.Point == geo.Point{}:
		return config.Invalid("place", "is 0,0, which stands for no position; give the terminal's own")
	}
	return nil
}

func (p *position) rules() protocol.Positioning {
	rules := protocol.Positioning{MaxAge: p.MaxAge, LastResort: p.LastResort, Reports: p.ReportArea}
	if p.Place != nil {
		rules.Place = &p.Place.Point
	}
	return rules
}

func (p *position) follow(ctx context.Context, log hclog.Logger, found func(geo.Point)) {
	if p.Place == nil {
		gps.Receiver{Device: p.Device, Baud: p.Baud, GPSD: p.GPSD}.Follow(ctx, log, func(fix nmea.Fix) { found(geo.Point{Lat: fix.Lat, Lon: fix.Lon}) })
	}
}

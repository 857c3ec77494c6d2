package config

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	strict "github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/host"
)

const maxAreaFile = 128 << 20

// Load reads and checks a config file, and reports all its problems together.
func Load(ctx context.Context, path string, builtins host.Builtins) (*Config, error) {
	return loadWith(ctx, path, builtins, host.Check)
}

// Check is [Load], and also has plugins read the files that a gateway can start without.
func Check(ctx context.Context, path string, builtins host.Builtins) (*Config, error) {
	return loadWith(ctx, path, builtins, host.CheckFiles)
}

// A judge has one plugin check its settings.
type judge func(context.Context, host.Spec) (host.Description, error)

func loadWith(ctx context.Context, path string, builtins host.Builtins, check judge) (*Config, error) {
	file, err := read(path)
	if err != nil {
		return nil, err
	}
	c, dir, err := decode(file, path)
	if err != nil {
		return nil, err
	}
	c.Router = &routing.Router{Region: c.Region, Zone: c.Zone, Routes: c.Routes, Policies: c.Policies, Atlas: &geo.Atlas{}}
	// In this order: the later checks look at what the earlier ones fill in.
	err = errors.Join(c.checkTop(), c.loadAreas(), c.askPlugins(ctx, dir, builtins, check),
		c.Router.Check(), c.checkTemplates(), c.checkSchedules(), c.checkAlarms(), c.checkSirens(), c.checkLive())
	c.Unstartable = file.Locate(c.Unstartable)
	return c, file.Locate(err)
}

// LoadOnly reads just some top-level keys, and needs no other key's secrets.
func LoadOnly(path string, keys ...string) (*Config, error) {
	file, err := read(path)
	if err != nil {
		return nil, err
	}
	c, _, err := decode(file.Only(keys...), path)
	if err != nil {
		return nil, err
	}
	return c, file.Locate(c.checkListen())
}

func read(path string) (*strict.File, error) {
	file, err := strict.Read(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w; name the config with --config, or write one with `hayagane init`", err)
	}
	return file, err
}

func decode(file *strict.File, path string) (*Config, string, error) {
	c := &Config{}
	if err := file.Decode(c); err != nil {
		return nil, "", err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err == nil {
		err = file.Locate(c.checkStore())
	}
	c.relativeTo(dir)
	return c, dir, err
}

func (c *Config) loadAreas() error {
	var faults []error
	for i, area := range c.Areas {
		if err := c.loadArea(area); err != nil {
			faults = append(faults, strict.Invalid(fmt.Sprint("areas.", i), "%s: %v", filepath.Base(area.File), err))
		}
	}
	c.Router.Atlas.Incomplete = len(faults) > 0
	return errors.Join(faults...)
}

func (c *Config) loadArea(area AreaFile) error {
	if info, err := os.Stat(area.File); err == nil && (info.Size() > maxAreaFile || !info.Mode().IsRegular()) {
		return errors.New("it must be a file of at most 128 MiB; simplify its shapes")
	}
	content, err := os.ReadFile(area.File)
	if err != nil {
		return err
	}
	features, err := geo.ReadGeoJSON(content)
	if err != nil {
		return err
	}
	return c.Router.Atlas.Add(features, area.Name, area.Geocodes)
}

// askPlugins has every plugin judge its settings and say what it can do.
func (c *Config) askPlugins(ctx context.Context, dir string, builtins host.Builtins, check judge) error {
	c.Specs, c.Router.Channels = map[string]host.Spec{}, map[string]sdk.Capabilities{}
	var faults []error
	for name, channel := range c.Channels {
		c.Router.Channels[name] = sdk.Capabilities{}
		if spec, err := channel.Spec(name, dir, builtins); err != nil {
			faults = append(faults, strict.Below(err, "channels", name))
		} else {
			c.Specs[name] = spec
		}
	}

	var mu sync.Mutex
	var asking sync.WaitGroup
	for name, spec := range c.Specs {
		asking.Go(func() {
			description, err := check(ctx, spec)
			mu.Lock()
			defer mu.Unlock()
			switch _, inConfig := errors.AsType[strict.Problem](err); {
			case inConfig:
				faults = append(faults, strict.Below(err, "channels", name, "config"))
			case err != nil && c.mayRun(c.Channels[name]):
				c.Unstartable = errors.Join(c.Unstartable, strict.Below(err, "channels", name))
			default:
				c.Router.Channels[name] = description.Capabilities
			}
		})
	}
	asking.Wait()
	return errors.Join(faults...)
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hayagane/hayagane/contrib/scaffold"
)

const sdkModule = "github.com/hayagane/hayagane"

type pluginNewCommand struct {
	Name   string `arg:"" help:"Lower-case letters, digits and hyphens."`
	Dir    string `placeholder:"FOLDER" help:"Where to write it; by default, a new folder of that name."`
	Module string `placeholder:"PATH" help:"The module's path; by default, example.com/NAME."`
	SDK    string `placeholder:"FOLDER" help:"A checkout of Hayagane, to build against in place of this version's published SDK."`
}

func (c *pluginNewCommand) Run(ctx context.Context) error {
	dir, module := cmp.Or(c.Dir, c.Name), cmp.Or(c.Module, "example.com/"+c.Name)
	if err := c.checkNames(module); err != nil {
		return err
	}
	requirement, err := c.requirement(version())
	if err != nil {
		return err
	}
	if _, err := exec.LookPath("go"); err != nil {
		return fmt.Errorf("a new plugin needs Go; install it from https://go.dev/dl: %w", err)
	}
	if err := os.MkdirAll(filepath.Dir(filepath.Clean(dir)), 0o755); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o755); errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists already, and was left as it is; name another folder with --dir", dir)
	} else if err != nil {
		return err
	}
	if err := c.write(ctx, dir, module, requirement); err != nil {
		return errors.Join(err, os.RemoveAll(dir)) // So that the command can be given again.
	}
	say("Wrote %s. Its README.md says how to test, build and load it.", dir)
	return nil
}

// checkNames keeps to what `go build` will name the program after the plugin.
func (c *pluginNewCommand) checkNames(module string) error {
	switch {
	case !regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`).MatchString(c.Name):
		return fmt.Errorf("%q will not do for a name; use up to 40 lower-case letters, digits and hyphens, like town-pager", c.Name)
	case regexp.MustCompile(`^(sim|vendor|v[0-9]+)$`).MatchString(c.Name):
		return fmt.Errorf("%q means something else in the module; choose another name", c.Name)
	case !strings.HasSuffix(module, "/"+c.Name):
		return fmt.Errorf("Go names the program after its module, so --module must end in /%s", c.Name) //nolint:staticcheck // Go is a name.
	}
	return nil
}

// requirement returns the flags with which `go mod edit` adds the SDK.
func (c *pluginNewCommand) requirement(version string) ([]string, error) {
	if c.SDK == "" {
		if !regexp.MustCompile(`^v\d+\.\d+\.\d+(-[\w.-]+)?$`).MatchString(version) {
			return nil, fmt.Errorf("this build, %s, has no published SDK; add --sdk with the folder that it was built in", version)
		}
		return []string{"-require=" + sdkModule + "@" + version}, nil
	}
	root, err := filepath.Abs(c.SDK)
	if err != nil {
		return nil, err
	}
	for _, folder := range []string{root, filepath.Dir(root)} { // It may be the checkout's sdk folder.
		module, _ := os.ReadFile(filepath.Join(folder, "go.mod")) // What cannot be read is refused below.
		if words := strings.Fields(string(module)); len(words) > 1 && words[1] == sdkModule {
			c.SDK = folder
			return []string{"-require=" + sdkModule + "@v0.0.0", "-replace=" + sdkModule + "=" + folder}, nil
		}
	}
	return nil, fmt.Errorf("%s is not a checkout of Hayagane; give --sdk the folder that has its go.mod", c.SDK)
}

func (c *pluginNewCommand) write(ctx context.Context, dir, module string, requirement []string) error {
	if err := scaffold.Write(dir, c.Name); err != nil {
		return err
	}
	cure := "check the network, or add --sdk with a checkout of Hayagane"
	if c.SDK != "" {
		cure = "check --module and the network"
		// With the checkout's sums, what Go has downloaded already needs no network.
		sums, err := os.ReadFile(filepath.Join(c.SDK, "go.sum"))
		if err = cmp.Or(err, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o644)); err != nil {
			return err
		}
	}
	for _, args := range [][]string{{"init", "--", module}, append([]string{"edit"}, requirement...), {"tidy"}} {
		command := exec.CommandContext(ctx, "go", append([]string{"mod"}, args...)...)
		command.Dir = dir
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%snothing was written, since `go mod %s` failed (%w); %s", output, args[0], err, cure)
		}
	}
	return nil
}

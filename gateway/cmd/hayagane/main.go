// Command hayagane is the gateway, its built-in plugins and its command line.
//
// It is the only package that knows both the core and the plugins.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/hayagane/hayagane/contrib/demo"
)

type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Init  initCommand  `cmd:"" group:"Run" help:"Write a config to start from, and a first token."`
	Check checkCommand `cmd:"" group:"Run" help:"Check a config without running it."`
	Serve serveCommand `cmd:"" group:"Run" help:"Run the gateway. SIGHUP reloads the config."`
	Token tokenCommand `cmd:"" group:"Run" help:"Manage API tokens."`
	User  userCommand  `cmd:"" group:"Run" help:"Manage who signs in to the console."`
	Store storeCommand `cmd:"" group:"Run" help:"Back up, restore and compact the store, or move it to PostgreSQL."`
	Demo  demoCommand  `cmd:"" group:"Run" help:"Run a simulated town on loopback."`

	Send    sendCommand    `cmd:"" group:"Alerts" help:"Send an alert, and follow who gets it."`
	Explain explainCommand `cmd:"" group:"Alerts" help:"Show what sending an alert would do."`
	Status  statusCommand  `cmd:"" group:"Alerts" help:"Show the gateway, or one alert."`
	Cancel  cancelCommand  `cmd:"" group:"Alerts" help:"Stop an alert."`
	Correct correctCommand `cmd:"" group:"Alerts" help:"Stop an alert, and tell whoever it may have reached."`
	Approve approveCommand `cmd:"" group:"Alerts" help:"Let an alert go that waits for a second person."`

	Incident incidentCommand `cmd:"" group:"Emergency calls" aliases:"incidents" help:"List, take and close emergency calls."`
	Device   deviceCommand   `cmd:"" group:"Emergency calls" help:"Enrol terminals, and list, rekey and revoke devices."`

	Siren sirenCommand `cmd:"" group:"Sirens" aliases:"sirens" help:"Show, arm, start and stop sirens."`

	District districtCommand `cmd:"" group:"District radio" help:"List broadcasts, and enrol stations."`

	Roster rosterCommand `cmd:"" group:"On site" help:"Add and revoke the members of a multicast group."`
	Field  fieldCommand  `cmd:"" group:"On site" help:"Run a terminal, a keeper, a siren unit or a district station."`

	Import   importCommand   `cmd:"" group:"Operate" help:"Load the directory from CSV or XLSX."`
	Export   exportCommand   `cmd:"" group:"Operate" help:"Write the directory as CSV."`
	Erase    eraseCommand    `cmd:"" group:"Operate" help:"Erase one person from the directory and the history."`
	Messages messagesCommand `cmd:"" group:"Operate" help:"List what people have written back."`
	Pin      pinCommand      `cmd:"" group:"Operate" help:"Fix a channel's quality for by-quality policies."`
	Channel  channelCommand  `cmd:"" group:"Operate" help:"Give a channel one of its own commands."`
	Audit    auditCommand    `cmd:"" group:"Operate" help:"List who did what."`
	Doctor   doctorCommand   `cmd:"" group:"Operate" help:"Try the equipment and the machine, without alerting anyone."`
	Inspect  inspectCommand  `cmd:"" group:"Operate" help:"Show how a file is read, one JSON object a line."`

	Plugin pluginCommand `cmd:"" group:"Extend" help:"Start, test and describe a channel plugin."`

	Complete  completeCommand  `cmd:"" hidden:""`
	Examine   examineCommand   `cmd:"" hidden:""`
	DemoVoice demoVoiceCommand `cmd:"" hidden:""`
}

// errUnreached ends a command whose alert was accepted but did not get to
// everyone. The command has said so already.
var errUnreached = errors.New("not everyone was reached")

// Exit statuses, beside 0.
const (
	exitFailed    = 1
	exitUsage     = 2
	exitUnreached = 3
)

func main() {
	if len(os.Args) == 3 && os.Args[1] == "builtin" && serveBuiltin(os.Args[2]) { // The parser would cost each plugin megabytes.
		return
	}
	parser := kong.Must(&commands{}, kong.Name("hayagane"), kong.Description("An emergency telephony gateway."),
		kong.Vars{"version": version(), "scenarios": strings.Join(demo.Scenarios(), ", ")},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "hayagane: %v\nAdd --help to see what the command takes.\n", err)
		os.Exit(exitUsage)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	command.BindTo(ctx, (*context.Context)(nil))
	if err := command.Run(); errors.Is(err, errUnreached) {
		os.Exit(exitUnreached)
	} else if err != nil {
		fmt.Fprintln(os.Stderr, printable(err.Error()))
		os.Exit(exitFailed)
	}
}

// release is set by the linker. Without it, the version is the git tag or commit.
var release string

func version() string {
	if build, ok := debug.ReadBuildInfo(); ok && release == "" {
		return build.Main.Version
	}
	return cmp.Or(release, "unknown")
}

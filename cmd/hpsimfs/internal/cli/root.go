// Package cli is the command line of hpsimfs: flags, wiring and printing.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"hpsimfs/cardio"
)

// Exit statuses.
const (
	exitRefused  = 1 // the card refused, or a check failed
	exitUsage    = 2 // bad usage, or a bad input file
	exitNoDevice = 3 // no service, reader or card
)

// exitError gives an error an exit status. Its err is nil if the command has printed the reason already.
type exitError struct {
	status int
	err    error
}

func (e exitError) Error() string { return fmt.Sprint(e.err) }

func (e exitError) Unwrap() error { return e.err }

// fromCard gives an error of a session, a reader or FUSE its exit status. [Run] takes an error without one for bad usage.
func fromCard(err error) error {
	if err == nil {
		return nil
	}
	switch cardio.ReasonOf(err) {
	case cardio.BadRequest:
		return err
	case cardio.NoCard, cardio.CardReset, cardio.Unavailable:
		return exitError{exitNoDevice, err}
	default:
		return exitError{exitRefused, err}
	}
}

// version is set by the package build.
var version string

func buildVersion() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return version
	}
	return fmt.Sprintf("%s (%s %s/%s)", cmp.Or(version, info.Main.Version), info.GoVersion, runtime.GOOS, runtime.GOARCH)
}

// Command returns the tree of commands.
func Command() *cobra.Command {
	root := &cobra.Command{
		Use:   "hpsimfs",
		Short: "Mount an HPSIM or a USIM as a filesystem",
		Long: `Mount the HPSIM of a home base station (3GPP TS 31.104), or a USIM, as a
filesystem. The card is in a PC/SC reader or a modem, or is emulated.

Exit status: 0 done; 1 the card refused or a check failed; 2 bad usage or a bad
input file; 3 no service, reader or card, or the card is in use.`,
		Example: `  hpsimfs mount --emulator card
  jq -r .imsi card/MF/ADF_HPSIM/EF_IMSI.json
  echo 23553cbe9637a89d218ae64dae47bf35 \
    55f328b43577b9b94a9ffac354dfafb3 > card/ctl
  cat card/ctl
  hpsimfs unmount card`,
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true, DisableAutoGenTag: true,
	}
	root.SetFlagErrorFunc(flagError)
	root.PersistentFlags().BoolVar(&verbose, "verbose", false, "name every file in a notice, and not only the first few")
	root.SetUsageFunc(withWrappedFlags(root.UsageFunc()))
	root.PersistentPreRunE = refuseEmptyFlags
	root.SetHelpCommand(helpCommand())
	addGroup(root, "Use a card:", mountCommand(), unmountCommand(), readersCommand(), infoCommand())
	addGroup(root, "Personalise, check and back up cards:", programCommand(), checkCommand(), exportCommand(), diffCommand(), restoreCommand())
	addGroup(root, "Emulate a card:", newCommand(), importCommand(), serveCommand())
	addGroup(root, "The network's side:", vectorCommand(), sheetCommand(), aucCommand(), otaCommand())
	return root
}

// addGroup adds commands that the help lists under one title.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}

func flagError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see `%s --help`", withoutValue(err), cmd.CommandPath())
}

// withoutValue rewords a flag error that would repeat a value, since a typing error can put a key anywhere.
func withoutValue(err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s takes a value of type %s", invalid.GetFlag().Name, invalid.GetFlag().Value.Type())
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	switch {
	case !ok:
		return err
	case unknown.GetSpecifiedShortnames() != "":
		return fmt.Errorf("unknown flag -%s; flags start with two dashes", unknown.GetSpecifiedName())
	case strings.ContainsAny(unknown.GetSpecifiedName(), "0123456789"):
		return errors.New("unknown flag; a space or = goes between a flag and its value")
	default:
		return err
	}
}

// refuseEmptyFlags catches an unset shell variable. Taken as "not given", --card "$F"
// would mean the card in the reader, and --k "$K" the demo card's key.
func refuseEmptyFlags(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Value.String() == "" {
			err = fmt.Errorf("--%s is empty", f.Name)
		}
	})
	return err
}

// arguments checks the number of arguments. Its error repeats none, since one may be a key.
func arguments(n int) cobra.PositionalArgs { return argumentsFrom(n, n) }

func argumentsFrom(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s; see `%s --help`", cmd.UseLine(), cmd.CommandPath())
		}
		return nil
	}
}

// Run runs the command line, and returns the exit status.
func Run() int {
	cmd, err := Command().ExecuteC()
	if err == nil {
		return 0
	}
	exit, ok := errors.AsType[exitError](err)
	if !ok {
		exit = exitError{exitUsage, withWhatWasMeant(cmd, err)}
	}
	if exit.err != nil {
		notice("%s", strings.Join(strings.Fields(explain(exit.err)), " "))
	}
	return exit.status
}

// untilSignal returns a context that ends when the user, or the system, wants the program to end.
func untilSignal() (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores SIGHUP, and that choice stands
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(context.Background(), signals...)
}

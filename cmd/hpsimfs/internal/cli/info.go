package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/info"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec/text"
)

type infoFlags struct {
	backend

	asJSON bool
}

func infoCommand() *cobra.Command {
	i := infoFlags{backend: readOnlyBackend()}
	cmd := &cobra.Command{
		Use:   "info [flags] [DIR]",
		Short: "Say what card this is",
		Long: `Print the card's type, ICCID and tries left, and each application's identities.
For a USIM it adds the home network and the state of 5G SUCI. With DIR, the card
is the one that is mounted there. Nothing on the card is changed, and no key is
shown.`,
		Example: "  hpsimfs info\n  hpsimfs info card\n  hpsimfs info --json | jq -r '.applications[].imsi'",
		Args:    argumentsFrom(0, 1),
		RunE:    i.run,
	}
	i.register(cmd)
	cmd.Flags().BoolVar(&i.asJSON, "json", false, "print JSON, with null for what is absent or locked")
	return cmd
}

func (i *infoFlags) run(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		return i.runMounted(cmd, args[0])
	}
	return i.withUnlockedCard(cmd, func(ctx context.Context, session *cardio.Session) error {
		session.AskTries() // it stops waiting after a second, but the session finishes that request before it starts the next
		var report info.Report
		err := session.Do(ctx, func(card *cardio.Card) (err error) {
			report, err = info.Gather(card, session.Status())
			return err
		})
		if err != nil {
			return fromCard(err)
		}
		return i.print(report)
	})
}

func (i *infoFlags) runMounted(cmd *cobra.Command, dir string) error {
	if err := refuseBackend(cmd); err != nil {
		return err
	}
	mount, err := inspect.OpenMount(dir)
	if err != nil {
		return fromCard(err)
	}
	report, err := info.Gather(mount, mount.Status)
	if err != nil {
		return fromCard(err)
	}
	return i.print(report)
}

func (i *infoFlags) print(report info.Report) error {
	output := []byte(wrapForTerminal(os.Stdout, report.Text()))
	if i.asJSON {
		output = text.JSON(report)
	}
	if _, err := os.Stdout.Write(output); err != nil {
		return exitError{exitRefused, err}
	}
	return fromCard(errors.Join(report.Faults...))
}

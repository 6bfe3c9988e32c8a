package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
)

type checkFlags struct {
	backend
	algorithmFlags
	sheetFlags

	expect        string
	asJSON, watch bool

	options check.Options
	secrets secrets
	trace   func(cardio.Exchange)
	// refused holds the ICCIDs that did not take the secrets. A card that is inserted again must not lose another try.
	refused map[string]bool
}

func checkCommand() *cobra.Command {
	c := checkFlags{backend: backend{readOnly: true}, refused: map[string]bool{}}
	cmd := &cobra.Command{
		Use:   "check [flags]",
		Short: "Check a card against TS 31.104 and a provisioning sheet",
		Long: `Check a card against TS 31.104 and, with --expect, against its row of a CSV sheet.
The row is found by iccid; imsi, mcc, mnc, and ki or k with opc or op are compared.
The keys are proved without using up a sequence number, and are never printed.
Nothing on the card is changed.

The status is 1 if a check fails, or cannot be made because the card is locked,
and 2 if the sheet is at fault.`,
		Example: `  hpsimfs check
  hpsimfs check --app usim --expect batch.csv --pin-file pin.txt
  hpsimfs check --watch --expect batch.csv`,
		Args: arguments(0),
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	c.backend.register(cmd)
	c.algorithmFlags.register(cmd)
	c.sheetFlags.register(cmd)
	f := cmd.Flags()
	f.StringVar(&c.expect, "expect", "", "compare the card with its row of the sheet in `FILE`")
	f.BoolVar(&c.asJSON, "json", false, "print the report as JSON; with --watch, one line for each card")
	f.BoolVar(&c.watch, "watch", false, "check each card as it is inserted, until Ctrl-C, and then print a count")
	return cmd
}

func (c *checkFlags) prepare(cmd *cobra.Command) (err error) {
	if err := c.validate(cmd); err != nil {
		return err
	}
	if c.watch && !c.usesReader() {
		return errors.New("--watch is for cards in a reader")
	}
	if c.watch && c.forceSecrets {
		return errors.New("--force-secrets could lock every card of a tray for good, so it cannot go with --watch")
	}
	c.options.AnyApplication = c.app != ""
	c.options.Keys, err = c.chosen()
	if err != nil {
		return err
	}
	if c.expect != "" {
		c.options.Sheet, err = c.sheetFlags.open(c.expect, c.watch)
		if err != nil {
			return err
		}
	}
	c.secrets, err = c.readSecrets()
	if err != nil {
		return err
	}
	c.trace, err = openTrace(c.traceFile)
	return err
}

func (c *checkFlags) run(cmd *cobra.Command) error {
	if err := c.prepare(cmd); err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	if c.watch {
		return c.watchReaders(ctx)
	}
	report, err := c.checkCard(ctx, c.backend)
	if err != nil {
		return err
	}
	if err := c.print(report); err != nil {
		return err
	}
	switch {
	case report.SheetFault != nil:
		return sheetFault(c.expect, report.SheetFault)
	case report.Result != check.Pass:
		return exitError{status: exitRefused}
	default:
		return nil
	}
}

func (c *checkFlags) checkCard(ctx context.Context, b backend) (report check.Report, _ error) {
	session, closeSession, err := b.open(ctx, cardio.Options{Trace: c.trace})
	if err != nil {
		return report, err
	}
	defer closeSession()
	err = session.Do(ctx, func(card *cardio.Card) error {
		if c.refused[card.ICCID()] {
			return errors.New("this card did not take the PIN or ADM key before, so it was not sent again")
		}
		if err := c.secrets.present(card); err != nil {
			c.refused[card.ICCID()] = true
			return err
		}
		report = check.Run(card, c.options)
		return nil
	})
	return report, fromCard(err)
}

func (c *checkFlags) print(report check.Report) error {
	if c.asJSON {
		return report.WriteJSON(os.Stdout, c.watch)
	}
	colour := term.IsTerminal(int(os.Stdout.Fd())) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	return report.WriteText(os.Stdout, colour)
}

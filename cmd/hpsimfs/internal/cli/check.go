package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

type checkFlags struct {
	backend
	keyFlags
	sheetFlags

	expect        string
	asJSON, watch bool
	pinFromSheet  bool

	options check.Options
}

func checkCommand() *cobra.Command {
	c := checkFlags{backend: readOnlyBackend()}
	cmd := &cobra.Command{
		Use:   "check [flags] [DIR]",
		Short: "Check a card against TS 31.104 and a provisioning sheet",
		Long: `Check a card against TS 31.104 and, with --sheet, against its row of a sheet.
The row is found by iccid, or else by imsi. Every column that program writes is
compared: another imsi, mcc, mnc or key fails the card, and any other difference
is a warning. Without a sheet, --k with --opc or --op proves those keys.
With DIR, the card is the one mounted there, with the keys that the mount has.
A warning tells of what may keep a phone off its network, its 5G or its VoLTE.

No file on the card is changed, and no key is printed. The keys are proved with
SQN 0, which a card refuses without using up a sequence number. But a new
sysmoISIM accepts any SQN once, and the proof uses that up; and an XOR key
takes one sequence number on a card that checks them.

The status is 1 if a check fails, if the card is locked, or if an ignored column
may be the IMSI or a key. It is 2 if the sheet is at fault.`,
		Example: `  hpsimfs check
  hpsimfs check --app usim --k $K --opc $OPC
  hpsimfs check --app usim --sheet batch.csv --pin-file pin.txt
  hpsimfs check card --sheet batch.xlsx --column 'ki=Secret A'
  hpsimfs check --watch --sheet batch.csv --pin-from-sheet`,
		Args: argumentsFrom(0, 1),
		RunE: c.run,
	}
	c.backend.register(cmd)
	c.algorithmFlags.register(cmd, algorithmOfTheRow)
	c.registerValues(cmd)
	c.sheetFlags.register(cmd)
	f := cmd.Flags()
	f.StringVar(&c.expect, "sheet", "", "compare the card with its row of the sheet in `FILE`")
	f.StringVar(&c.expect, "expect", "", "the same as --sheet `FILE`")
	f.BoolVar(&c.pinFromSheet, "pin-from-sheet", false, "unlock each card with the PIN in its row; without it, nothing from the sheet is sent")
	f.BoolVar(&c.shared, "shared", false, "check a card that other PC/SC programs use too, and do not reset it")
	f.BoolVar(&c.options.Strict, "strict", false, "give status 1 for a warning too")
	f.BoolVar(&c.asJSON, "json", false, "print the report as JSON; with --watch, one line for each card")
	f.BoolVar(&c.watch, "watch", false, "check each card as it is inserted, until Ctrl-C, and then print a count")
	return cmd
}

func (c *checkFlags) prepare(cmd *cobra.Command) (err error) {
	if err := cmp.Or(c.validate(cmd), c.validateWatch(c.watch)); err != nil {
		return err
	}
	c.options.AnyApplication = c.app != ""
	c.options.Keys, err = c.chosen()
	if err != nil {
		return err
	}
	if cmd.Flags().Changed("sheet") && cmd.Flags().Changed("expect") {
		return errors.New("--expect is the same as --sheet; give only one")
	}
	c.options.Given, err = c.givenKeys()
	if err != nil {
		return err
	}
	c.options.Sheet, err = c.openSheet()
	if err != nil {
		return err
	}
	return c.backend.prepare()
}

// givenKeys returns the keys of --k, or nil.
func (c *checkFlags) givenKeys() (*check.GivenKeys, error) {
	operatorKey := c.opc + c.op
	switch {
	case c.k == "" && operatorKey == "":
		return nil, nil
	case c.expect != "":
		return nil, errors.New("give the keys either in a sheet, or with --k and --opc or --op")
	case c.k == "":
		return nil, errors.New("--opc and --op need --k")
	case operatorKey == "" && c.options.Keys.Algorithm != aka.XOR:
		return nil, errors.New("--k needs --opc or --op; for a test card without either, give --algorithm xor")
	}
	const topcSize = 32
	op, _ := text.ParseHex(c.op) // keys refuses bad hex
	if value, _ := text.ParseHex(operatorKey); len(value) == topcSize && c.algorithm == "" {
		c.algorithm = string(aka.TUAK)
	}
	keys, err := c.keys(aka.Keys{})
	return &check.GivenKeys{Keys: keys, OP: op}, err
}

func (c *checkFlags) run(cmd *cobra.Command, args []string) error {
	isMounted := len(args) == 1
	if isMounted {
		if err := validateMounted(cmd); err != nil {
			return err
		}
	}
	if err := c.prepare(cmd); err != nil {
		return err
	}
	ignoreBrokenPipe()
	if isMounted { // a signal may end the program at once, since the mount looks after the card
		return c.finish(c.checkMounted(args[0]))
	}
	ctx, stop := untilSignal()
	defer stop()
	if c.watch {
		cards := tray[check.Report]{backend: c.backend, work: c.checkCard, report: c.printInTray}
		return cards.run(ctx, "checked", c.options.Sheet, c.asJSON)
	}
	if c.options.Sheet != nil {
		c.options.Sheet.StopWhenDone(ctx)
	}
	return c.finish(c.checkCard(ctx, c.backend))
}

func (c *checkFlags) checkCard(ctx context.Context, b backend) (report check.Report, err error) {
	err = b.withSession(ctx, func(session *cardio.Session) error {
		return fromCard(session.Do(ctx, func(card *cardio.Card) error {
			report.ICCID = card.ICCID()
			ring := c.ring.ForCard()
			options, err := c.presentRowPIN(card, ring)
			if err != nil {
				return err
			}
			options.CardType = inspect.TypeOf(session.Status().ATR, b.isEmulated())
			if err := ring.PresentAll(card); err != nil {
				return err
			}
			report = check.Run(card, options)
			return report.Lost
		}))
	})
	return report, err
}

// finish prints the report on the only card, and returns the exit status.
func (c *checkFlags) finish(report check.Report, err error) error {
	if err != nil {
		return err
	}
	c.print(report)
	switch {
	case report.SheetFault != nil:
		return sheetFault(c.expect, report.SheetFault)
	case report.Result != check.Pass:
		return exitError{status: exitRefused}
	default:
		return nil
	}
}

func (c *checkFlags) printInTray(report check.Report, err error) verdict {
	if err != nil {
		report = check.Unreadable(report.ICCID, err)
	}
	c.print(report)
	return verdict{iccid: report.ICCID, imsi: report.IMSI, passed: report.Result == check.Pass}
}

func (c *checkFlags) print(report check.Report) {
	wordNotes(&report)
	switch {
	case c.asJSON:
		printJSON(report, c.watch)
	case c.watch && onTerminal(): // so that the failures of a tray stay in view
		printLines(report.Brief(wantsColour()))
	default:
		printLines(report.Text(wantsColour()))
	}
}

// wordNotes gives the lines of a report their notes, from their reasons.
func wordNotes(report *check.Report) {
	for i, line := range report.Lines {
		if line.Reason != nil {
			report.Lines[i].Note = text.Printable(explain(line.Reason))
		}
	}
}

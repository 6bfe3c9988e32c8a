package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/cardtype"
	"hpsimfs/cmd/hpsimfs/internal/program"
	"hpsimfs/codec/text"
)

type programFlags struct {
	backend
	algorithmFlags
	sheetFlags

	sheet, template, imsi, cardType string
	dryRun, watch, asJSON           bool

	programmer *program.Programmer
	trace      func(cardio.Exchange)
}

var cardTypes = []string{string(cardtype.SJA5), string(cardtype.SJA2), string(cardtype.SJS1), string(cardtype.Emulator)}

func programCommand() *cobra.Command {
	var p programFlags
	cmd := &cobra.Command{
		Use:   "program [flags] --sheet FILE",
		Short: "Personalise a card from its row of a sheet",
		Long: `Write a card's row of a sheet to it: imsi, the length of mnc, acc, spn, msisdn,
and K and OPc unless the card proves that it has them. The row is found by the
card's ICCID, and gives the ADM key and the PIN unless a file does. The ICCID is
never written.

Everything is planned before the first write. Keys go only to a sysmoISIM-SJA2
or SJA5, a sysmoUSIM-SJS1 or a programmable emulated card, and are proved by a
challenge in each application. If the card is pulled midway, running it again
finishes the job.

This command has never met a physical card. Start with --dry-run, and a card you
can spare.`,
		Example: `  hpsimfs program --sheet batch.csv --dry-run
  hpsimfs program --sheet batch.csv --template profile
  hpsimfs program --sheet batch.csv --watch
  hpsimfs program --sheet user_db.csv --imsi 001010123456789 --adm-file -`,
		Args: arguments(0),
		RunE: func(cmd *cobra.Command, _ []string) error { return p.run(cmd) },
	}
	p.backend.register(cmd)
	p.algorithmFlags.register(cmd, algorithmOfTheRow)
	p.sheetFlags.register(cmd)
	f := cmd.Flags()
	f.StringVar(&p.sheet, "sheet", "", "take the card's row from the sheet in `FILE`")
	f.StringVar(&p.template, "template", "", "first restore the files of this `DIR`, which holds an MF")
	f.StringVar(&p.imsi, "imsi", "", "take the row with this `IMSI`, whatever the card's ICCID")
	f.StringVar(&p.cardType, "card-type", "", "the card's `TYPE`, if its ATR is not known: "+strings.Join(cardTypes, ", "))
	f.BoolVar(&p.dryRun, "dry-run", false, "unlock the card and print the plan, but write nothing")
	f.BoolVar(&p.watch, "watch", false, "program each card as it is inserted, until Ctrl-C, and then print a count")
	f.BoolVar(&p.asJSON, "json", false, "print the report as JSON; with --watch, one line for each card")
	complete(cmd, "card-type", cardTypes...)
	return cmd
}

func (p *programFlags) validate(cmd *cobra.Command) error {
	p.cardType = strings.ToLower(p.cardType)
	switch {
	case p.sheet == "":
		return errors.New("give --sheet")
	case p.cardType != "" && !slices.Contains(cardTypes, p.cardType):
		return fmt.Errorf("--card-type is one of %s", strings.Join(cardTypes, ", "))
	case p.imsi != "" && !text.IsDigits(p.imsi, 6, 15):
		return errors.New("--imsi is 6 to 15 digits")
	case p.imsi != "" && p.watch:
		return errors.New("--imsi would give one row to every card of a tray, so it cannot go with --watch")
	}
	return cmp.Or(p.backend.validate(cmd), p.validateWatch(p.watch))
}

func (p *programFlags) prepare() (err error) {
	options := program.Options{IMSI: p.imsi, CardType: cardtype.Type(p.cardType), Emulated: !p.usesReader(), DryRun: p.dryRun}
	options.Keys, err = p.chosen()
	if err != nil {
		return err
	}
	options.Sheet, err = p.sheetFlags.open(p.sheet, p.watch)
	if err != nil {
		return err
	}
	if p.template != "" {
		options.Template, err = readSource(p.template)
		if err != nil {
			return fmt.Errorf("--template: %w", err)
		}
	}
	secrets, err := p.readSecrets()
	if err != nil {
		return err
	}
	options.PIN, options.ADM = secrets.PIN, secrets.ADM
	options.ADMKey = secrets.ADMKey
	options.Force = secrets.Force
	p.programmer = program.New(options)
	p.trace, err = openTrace(p.traceFile)
	return err
}

func (p *programFlags) run(cmd *cobra.Command) error {
	if err := p.validate(cmd); err != nil {
		return err
	}
	if err := p.prepare(); err != nil {
		return err
	}
	ctx, stop := untilSignal()
	defer stop()
	if p.watch {
		return p.programTray(ctx)
	}
	report, err := p.programCard(ctx, p.backend)
	if err != nil {
		return err
	}
	if err := p.print(report); err != nil {
		return err
	}
	if report.Result == program.Fail && report.Err == nil {
		return exitError{exitRefused, errors.New(report.Cause())}
	}
	return fromCard(report.Err)
}

func (p *programFlags) programCard(ctx context.Context, b backend) (program.Report, error) {
	session, closeSession, err := b.open(ctx, cardio.Options{Trace: p.trace})
	if err != nil {
		return program.Report{}, err
	}
	defer closeSession()
	return p.programmer.Program(ctx, session), nil
}

func (p *programFlags) print(report program.Report) error {
	if p.asJSON {
		_, err := os.Stdout.Write(text.JSON(report))
		return err
	}
	noticeEach(report.Notes)
	verb, files := "wrote", report.Written
	if p.dryRun {
		verb, files = "would write", report.Planned
	}
	for _, file := range files {
		fmt.Println(verb, text.Printable(file))
	}
	if report.Check != nil {
		if err := report.Check.WriteText(os.Stdout, wantsColour()); err != nil {
			return err
		}
	}
	_, err := fmt.Println(report.Summary())
	return err
}

func (p *programFlags) programTray(ctx context.Context) error {
	work := func(reader string) (program.Report, error) {
		b := p.backend
		b.reader = reader
		return p.programCard(ctx, b)
	}
	noticed := map[string]bool{}
	report := func(report program.Report, err error) (bool, error) {
		if err != nil {
			report = program.Unreachable(err)
		}
		passed := report.Result != program.Fail
		if p.asJSON {
			return passed, json.NewEncoder(os.Stdout).Encode(report)
		}
		for _, note := range report.Notes {
			if !noticed[note] { // most are the same for every card
				noticed[note] = true
				notice("%s", note)
			}
		}
		line := report.Summary()
		if !passed {
			line += "; " + report.Cause()
		}
		_, err = fmt.Println(line)
		return passed, err
	}
	count, err := tray[program.Report]{selector: p.reader, work: work, report: report}.watch(ctx)
	if err != nil {
		return err
	}
	if p.dryRun {
		return count.finish("planned", p.asJSON)
	}
	return count.finish("programmed", p.asJSON)
}

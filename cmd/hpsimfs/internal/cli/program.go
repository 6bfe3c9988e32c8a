package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/program"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/text"
)

type programFlags struct {
	backend
	algorithmFlags
	sheetFlags

	sheet, template, imsi, cardType string
	suciKeys                        []string
	watch, asJSON                   bool

	options    program.Options
	programmer *program.Programmer
	noticed    map[string]bool // the notes that a tray has printed, since most are the same for every card
}

var cardTypes = inspect.CardTypes()

func programCommand() *cobra.Command {
	p := programFlags{noticed: map[string]bool{}}
	cmd := &cobra.Command{
		Use:   "program [flags] --sheet FILE",
		Short: "Personalise a card from its row of a sheet",
		Long: `Write a card's row of a sheet to it: imsi, mnc or mnc_length, acc, spn, msisdn,
smsc, impi, impu, ims_domain and pcscf, and K and OPc unless the card proves
that it has them. The row is found by the card's ICCID, which is never written.
The PINs and the ADM key come from the row too, unless their flags give them.

The card's lists of networks are made to name the IMSI's home network. With a
new IMSI, the last subscriber's location and session keys are erased.

Everything is planned before the first write. Keys go only to a sysmoISIM-SJA2
or SJA5, a sysmoUSIM-SJS1 or a programmable emulated card, and are proved by a
challenge in each application. If the card is pulled midway, running it again
finishes the job.

This command has never met a physical card. Start with --dry-run, and a card you
can spare.`,
		Example: `  hpsimfs program --sheet batch.csv --dry-run
  hpsimfs program --sheet batch.csv --template profile
  hpsimfs program --sheet batch.csv --ims --suci-key 1=curve25519-1.key --watch
  hpsimfs program --sheet user_db.csv --imsi 001010123456789 --adm-file -`,
		Args: arguments(0),
		RunE: func(cmd *cobra.Command, _ []string) error { return p.run(cmd) },
	}
	p.backend.register(cmd)
	p.algorithmFlags.register(cmd, algorithmOfTheRow)
	p.sheetFlags.register(cmd)
	f := cmd.Flags()
	f.StringVar(&p.sheet, "sheet", "", "take the card's row from the sheet in `FILE`")
	f.StringVar(&p.template, "template", "", "first restore the files of this `SOURCE`: a backup, or a directory that holds an MF")
	f.StringVar(&p.imsi, "imsi", "", "take the row with this `IMSI`, whatever the card's ICCID")
	f.StringVar(&p.cardType, "card-type", "", "the card's `TYPE`, if its ATR is not known: "+strings.Join(cardTypes, ", "))
	f.BoolVar(&p.options.IMS, "ims", false, "derive the ISIM's identities from the IMSI, for VoLTE")
	f.StringArrayVar(&p.suciKeys, "suci-key", nil,
		"set up 5G SUCI with the network's key, as `ID=FILE`, or with null; repeatable, and the first has priority")
	f.BoolVar(&p.options.KeepNetwork, "keep-network", false, "leave the lists of networks and the last subscriber's state as they are")
	f.BoolVar(&p.options.Strict, "strict", false, "give status 1 for a warning too")
	f.BoolVar(&p.options.DryRun, "dry-run", false, "unlock the card and print the plan, but write nothing")
	f.BoolVar(&p.watch, "watch", false, "program each card as it is inserted, until Ctrl-C, and then print a count")
	f.BoolVar(&p.asJSON, "json", false, "print the report as JSON; with --watch, one line for each card")
	complete(cmd, "card-type", cardTypes...)
	return cmd
}

func (p *programFlags) validate(cmd *cobra.Command) error {
	p.cardType = strings.ToLower(p.cardType)
	isTraceFile := func(suciKey string) bool {
		_, path, _ := strings.Cut(suciKey, "=")
		return sameFile(path, p.traceFile)
	}
	switch {
	case p.sheet == "":
		return errors.New("give --sheet")
	case p.cardType != "" && !slices.Contains(cardTypes, p.cardType):
		return fmt.Errorf("--card-type must be one of %s", strings.Join(cardTypes, ", "))
	case p.imsi != "" && !text.IsDigits(p.imsi, 6, 15):
		return errors.New("--imsi must be 6 to 15 digits")
	case p.imsi != "" && p.watch:
		return errors.New("--imsi would give one row to every card of a tray, so it cannot go with --watch")
	case slices.ContainsFunc(p.suciKeys, isTraceFile):
		return errors.New("--trace would write into the file of --suci-key; give it one of its own")
	}
	return cmp.Or(p.backend.validate(cmd), p.validateWatch(p.watch))
}

func (p *programFlags) prepare() (err error) {
	options := &p.options
	options.IMSI = p.imsi
	options.CardType = inspect.CardType(p.cardType)
	options.Emulated = p.isEmulated()
	options.SUCIKeys, err = readSUCIKeys(p.suciKeys)
	if err != nil {
		return err
	}
	options.Keys, err = p.chosen()
	if err != nil {
		return err
	}
	options.Sheet, err = p.open(p.sheet, p.watch)
	if err != nil {
		return err
	}
	if p.template != "" {
		options.Template, err = readSource(p.template)
		if err != nil {
			return fmt.Errorf("--template: %w", err)
		}
	}
	if err := p.backend.prepare(); err != nil {
		return err
	}
	options.Ring = p.ring
	p.programmer = program.New(*options)
	return nil
}

func (p *programFlags) run(cmd *cobra.Command) error {
	if err := p.validate(cmd); err != nil {
		return err
	}
	if err := p.prepare(); err != nil {
		return err
	}
	ignoreBrokenPipe()
	ctx, stop := untilSignal()
	defer stop()
	if p.watch {
		done := "tried"
		if p.options.DryRun {
			done = "tried in a dry run"
		}
		cards := tray[program.Report]{backend: p.backend, work: p.programCard, report: p.printInTray}
		return cards.run(ctx, done, p.options.Sheet, p.asJSON)
	}
	report, err := p.programCard(ctx, p.backend)
	if err != nil {
		return err
	}
	p.print(report)
	if report.Result == program.Fail && report.Err == nil {
		return exitError{exitRefused, report.Cause()}
	}
	return fromCard(report.Err)
}

func (p *programFlags) programCard(ctx context.Context, b backend) (report program.Report, err error) {
	err = b.withSession(ctx, func(session *cardio.Session) error {
		report = p.programmer.Program(ctx, session)
		return nil
	})
	if report.Check != nil {
		wordNotes(report.Check)
	}
	return report, err
}

// wordedReport is the JSON for one card.
type wordedReport struct {
	program.Report

	Notes []string      `json:"notes"`
	Error *string       `json:"error"`
	Check *check.Report `json:"check"`
}

func withWords(report program.Report) wordedReport {
	worded := wordedReport{Report: report, Notes: explainEach(report.Notes), Check: report.Check}
	if report.Err != nil {
		worded.Error = new(text.Printable(explain(report.Err)))
	}
	return worded
}

func (p *programFlags) print(report program.Report) {
	if p.asJSON {
		printJSON(withWords(report), false)
		return
	}
	noticeEach(explainEach(report.Notes))
	verb, files := "wrote", report.Written
	if p.options.DryRun {
		verb, files = "would write", report.Planned
	}
	for _, file := range files {
		printLines(verb + " " + text.Printable(file) + "\n")
	}
	if report.Check != nil {
		printLines(report.Check.Text(wantsColour()))
	}
	printLines(report.Summary() + "\n")
}

func (p *programFlags) printInTray(report program.Report, err error) verdict {
	if err != nil {
		report = program.Unreachable(err)
	}
	p.printSummary(report)
	v := verdict{iccid: report.ICCID, sharesICCID: report.SharesICCID, passed: report.Result != program.Fail}
	if report.IMSI != nil && !p.options.Sheet.Has(sheet.ICCID) { // otherwise an ICCID has one row, whose IMSI may be corrected
		v.imsi = *report.IMSI
	}
	return v
}

// printSummary is print for a card of a tray.
func (p *programFlags) printSummary(report program.Report) {
	if p.asJSON {
		printJSON(withWords(report), true)
		return
	}
	for _, note := range explainEach(report.Notes) {
		if !p.noticed[note] {
			p.noticed[note] = true
			notice("%s", note)
		}
	}
	line := report.Summary()
	if report.Result == program.Fail {
		line += "; " + text.Printable(explain(report.Cause()))
	}
	printLines(line + "\n")
}

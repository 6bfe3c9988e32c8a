// Package program personalises a card from its row of a sheet. It plans everything
// before the first write, and proves every key that it writes.
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// Options are the choices for a run, of one card or of a tray.
type Options struct {
	Sheet *sheet.Sheet
	// IMSI, if given, chooses the row instead of the card's ICCID.
	IMSI     string
	Template backup.Card
	// CardType, if given, counts instead of the card's ATR. Emulated says that the card is the emulator's.
	CardType inspect.CardType
	Emulated bool
	// Keys gives the algorithm, if the user did, and the length of RES.
	Keys aka.Keys

	// Ring has the secrets that count instead of the row's.
	Ring *keyring.Ring

	IMS         bool            // derives the ISIM's identities from the IMSI
	SUCIKeys    []codec.SUCIKey // by priority
	KeepNetwork bool            // leaves the lists of networks and the last subscriber's state alone

	DryRun, Strict bool
}

// Programmer programs one card after another, and remembers which row and IMSI each card got.
type Programmer struct {
	options     Options
	assignments map[rowID]*assignment
	// imsis has the IMSI that each card was given last, by its ICCID. A sheet that is edited during a tray no longer shows that.
	imsis map[string]string
}

// New returns a programmer that has met no card.
func New(options Options) *Programmer {
	return &Programmer{options: options, assignments: map[rowID]*assignment{}, imsis: map[string]string{}}
}

// job is the work on one card.
type job struct {
	*Programmer
	identities

	cardType       inspect.CardType // empty if it is not known
	ring           *keyring.Ring
	row            sheet.Row
	used           []sheet.Column // the columns that go to the card, or unlock it
	subscriber     subscriber.Subscriber
	derived        map[sheet.Column]derivedText
	keys           *aka.Keys // nil if the sheet has none
	layout         subscriber.Layout
	warnings       []check.Line
	plan           *restore.Plan
	templateIsCopy bool
	firstKeyFile   int // its index among the plan's changes
	report         Report
}

func (j *job) note(format string, args ...any) {
	j.report.Notes = append(j.report.Notes, fmt.Errorf(format, args...))
}

// refuse makes an error, if there is one, a problem of the plan.
func (j *job) refuse(err error) {
	isKnown := func(problem error) bool { return problem.Error() == err.Error() }
	if err != nil && !slices.ContainsFunc(j.plan.Problems, isKnown) {
		j.plan.Problems = append(j.plan.Problems, err)
	}
}

// Program personalises a session's card. The report says how far that got, and holds any error.
func (p *Programmer) Program(ctx context.Context, session *cardio.Session) Report {
	status := session.Status()
	j := job{Programmer: p, ring: p.options.Ring.ForCard(), derived: map[sheet.Column]derivedText{}, report: newReport(status.ICCID)}
	j.cardType = cmp.Or(p.options.CardType, inspect.TypeOf(status.ATR, p.options.Emulated))
	j.report.CardType = orNull(string(j.cardType))
	view := tree.NewView(session, tree.Options{})
	err := j.makePlan(ctx, view)
	if err == nil && !p.options.DryRun {
		err = j.carryOut(ctx, view)
	}
	if j.report.Check == nil && (err == nil || j.report.begun) { // no check has shown the warnings, and a second run may not find them
		for _, w := range j.warnings {
			j.note("%s: %w", w.Name, w.Reason)
		}
	}
	j.report.conclude(err, p.options.DryRun)
	return j.report
}

func (j *job) makePlan(ctx context.Context, view tree.View) error {
	if err := view.Do(ctx, j.begin); err != nil {
		return err
	}
	j.templateIsCopy = isCopy(j.options.Template, j.subscriber.Texts[sheet.IMSI])
	options := restore.Options{AnyCard: true}
	if j.templateIsCopy {
		options.IsPersonal = func(p codec.Path) bool { return isPersonal(p) || j.options.KeepNetwork && isNetworkList(p) }
	}
	var err error
	j.plan, err = restore.Compare(ctx, view, j.options.Template, j.ring, options)
	if err != nil {
		return err
	}
	j.warnOfFilesLeft(j.plan.LeftEdits)
	if !j.templateIsCopy { // a copy of another card is bound to have some such files
		j.warnOfFilesLeft(j.plan.Left)
	}
	if err := view.Do(ctx, j.planRow); err != nil {
		return err
	}
	j.report.Notes = append(j.report.Notes, j.plan.Notices()...)
	for _, change := range j.plan.Changes {
		j.report.Planned = append(j.report.Planned, change.String())
	}
	if others, err := j.plan.Refusal(); err != nil {
		j.report.Notes = append(j.report.Notes, others...)
		return err
	}
	return j.claimRow()
}

// warnOfFilesLeft warns of each file that the template asks for, and that the card will not get.
func (j *job) warnOfFilesLeft(left map[restore.Reason][]string) {
	for _, reason := range slices.Sorted(maps.Keys(left)) {
		for _, name := range left[reason] {
			j.warn("template", path.Base(name), fmt.Errorf("the template has %s, which is among the files left alone, since %s", name, reason))
		}
	}
}

// begin finds and reads the row, and only then unlocks the card.
func (j *job) begin(c *cardio.Card) error {
	if err := j.findRow(c); err != nil {
		return err
	}
	j.report.Line = &j.row.Line
	if err := j.readRow(); err != nil {
		return blameSheet(err)
	}
	j.report.IMSI = orNull(j.subscriber.Texts[sheet.IMSI])
	if err := j.checkUnclaimed(c.ICCID()); err != nil {
		return err
	}
	return j.unlock(c)
}

// planRow adds the row to the template's plan. The keys come last, so that their proof follows at once.
func (j *job) planRow(c *cardio.Card) (err error) {
	j.layout, err = subscriber.LayoutOf(c)
	if err != nil {
		return err
	}
	if err := j.findIdentities(c); err != nil {
		return cmp.Or(j.ring.Err(), err)
	}
	j.planSubscriber(c)
	j.noteNameColumn()
	if err := j.plan.Settle(c); err != nil {
		return err
	}
	j.findLeftovers(c) // only now is the ADM key verified, which some of those files need
	j.firstKeyFile = len(j.plan.Changes)
	if j.keys == nil {
		j.note("the sheet has no keys, so the card's are left as they are")
		return nil
	}
	if err := j.planKeys(c); err != nil {
		j.plan.Problems = slices.Insert(j.plan.Problems, 0, err)
	}
	return j.ring.Err()
}

// planSubscriber has an order that lets a second run finish a card which was pulled at any point. Only the old IMSI and EF_AD
// show that the subscriber or the home network is new, so every write that depends on them goes before the values, which end with those two files.
func (j *job) planSubscriber(c *cardio.Card) {
	if j.options.IMS {
		j.deriveIMS(c)
	}
	if j.setsHome() && j.wanted.IMSI != "" && !j.options.KeepNetwork {
		j.planLists(c)
	}
	if j.replacesIMSI && !j.options.KeepNetwork {
		j.planFreshState(c)
	}
	if len(j.options.SUCIKeys) > 0 {
		j.planSUCI(c)
	}
	j.planValues(c)
}

// noteNameColumn says that a column called name is ignored. pySim takes it for the provider's name, but it is as often a person's.
func (j *job) noteNameColumn() {
	_, hasSPN := j.row.Cells[sheet.SPN]
	_, headers := j.row.Columns()
	if !hasSPN && slices.ContainsFunc(headers, func(header string) bool { return strings.EqualFold(header, "name") }) {
		j.note("%w", NameColumnError{errors.New("the column name is ignored")})
	}
}

func (j *job) carryOut(ctx context.Context, view tree.View) error {
	assigned := j.assignments[j.rowID()]
	writesKeys := j.report.Keys == KeysPlanned
	j.report.begun = len(j.plan.Changes) > 0
	if imsi := j.subscriber.Texts[sheet.IMSI]; imsi != "" {
		j.imsis[j.report.ICCID] = imsi
	}
	err := j.plan.Apply(ctx, view, func(change restore.Change) {
		j.report.Written = append(j.report.Written, change.String())
		assigned.written = append(assigned.written, change.Path)
	})
	stoppedBetweenFiles := cardio.ReasonOf(err) == cardio.Interrupted // Ctrl-C never stops between two key files
	reachedKeys := writesKeys && len(j.report.Written) >= j.firstKeyFile && !stoppedBetweenFiles
	if reachedKeys {
		j.report.Keys = KeysUnproved
	}
	ctx = context.WithoutCancel(ctx) // keys that were written are proved even after Ctrl-C
	if reachedKeys && len(j.report.Written) == len(j.plan.Changes) {
		if err := view.Do(ctx, j.proveKeys); err != nil {
			return err
		}
		j.report.Keys = KeysWritten
	}
	if err != nil {
		return err
	}
	assigned.complete = true
	return view.Do(ctx, j.check)
}

// check ends the job with the check of the row, and adds the warnings that only the job can give.
func (j *job) check(c *cardio.Card) error {
	checked := check.Run(c, check.Options{
		Row: new(j.rowAsWritten()), Used: j.used, Keys: j.options.Keys, CardType: j.cardType, Strict: j.options.Strict,
		Programmed: true, OthersCompared: j.plan.Same+len(j.plan.Changes) > 0, Findings: j.warnings,
	})
	if checked.Lost == nil {
		j.report.Check = &checked
	}
	return checked.Lost
}

// rowAsWritten returns the row with the leading zeros of its MNC, which the IMSI has shown.
func (j *job) rowAsWritten() sheet.Row {
	row := j.row
	if j.subscriber.Texts[sheet.MNC] != "" {
		row.Cells = maps.Clone(row.Cells)
		row.Cells[sheet.MNC] = j.wanted.Home().MNC
	}
	return row
}

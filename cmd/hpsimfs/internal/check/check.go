package check

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// Options says what to expect of a card.
type Options struct {
	// AnyApplication says that the user chose the application, so it need not be an HPSIM.
	AnyApplication bool
	Sheet          *sheet.Sheet
	// Row is the card's row, if the caller has found it already. Sheet is then not searched.
	Row *sheet.Row
	// RowFault is why the caller's search of Sheet gave no row that it could use.
	RowFault error
	// Keys gives the algorithm, if the user did, and the length of RES.
	Keys aka.Keys
	// Given, if set, has keys to prove without a sheet.
	Given *GivenKeys
	// Used has the columns that the caller has written to the card, or has unlocked it with.
	Used []sheet.Column
	// OthersCompared says that the caller has compared files itself, so the row needs neither an IMSI nor keys.
	OthersCompared bool
	// Programmed says that the caller has just written the row to each file and read it back, and has proved its keys in each
	// application. Only the identity and the keys of the application in use are then compared again, and TS 31.104 is left out.
	Programmed bool
	// Findings are lines for the report that only the caller can know of.
	Findings []Line
	// CardType is empty if the card's make is not known.
	CardType inspect.CardType
	// Strict makes a warning fail the card.
	Strict bool
}

type checker struct {
	Report
	Options

	card inspect.Card
	adf  codec.Path
	// compared has the columns that were compared with the card.
	compared []sheet.Column
	layout   subscriber.Layout
	// locked says that the application in use needs a PIN to show its IMSI. The report has a line for that already.
	locked bool
	// rowGivesMNC says that the row has the MNC or its length.
	rowGivesMNC bool
}

// Run checks a card, without changing a file.
func Run(card inspect.Card, options Options) Report {
	app := card.Application()
	c := &checker{
		Report:  Report{Result: Pass, ICCID: card.ICCID(), Application: app.Name, strict: options.Strict},
		Options: options,
		card:    card,
		adf:     app.Path,
	}
	if !c.Programmed {
		c.checkStandard()
	}
	var err error
	c.layout, err = subscriber.LayoutOf(card)
	if err != nil {
		c.about("5.0", "applications").notCompared(err)
	}
	if c.Sheet != nil || c.Row != nil {
		c.checkRow()
	}
	c.checkServices()
	if c.Given != nil {
		c.checkGivenKeys()
	}
	for _, line := range c.Findings {
		c.add(line)
	}
	c.checkWrongMAC() // last, so that a card which has gone meanwhile fails
	return c.Report
}

// subject names one check, and adds that check's lines to the report.
type subject struct {
	*Report

	clause, name string
	failure      Outcome // Warn, for what TS 31.104 does not itself require
}

func (c *checker) about(clause, name string) subject { return subject{&c.Report, clause, name, Fail} }

func (s subject) advisory() subject {
	s.failure = Warn
	return s
}

func (s subject) record(outcome Outcome, expected, found, note string) {
	s.add(Line{outcome, s.clause, s.name, expected, found, note, nil})
}

func (s subject) recordReason(outcome Outcome, expected, found string, reason error) {
	s.add(Line{outcome, s.clause, s.name, expected, found, "", reason})
}

func (s subject) warn(reason error) { s.recordReason(Warn, "", "", reason) }

func (s subject) expect(ok bool, expected, found string) {
	if ok {
		s.record(Pass, expected, found, "")
	} else {
		s.record(s.failure, expected, found, "")
	}
}

// unreadable records a check that an error has prevented.
func (s subject) unreadable(err error) {
	if isLocked(err) {
		reason := fmt.Errorf("the card is locked: %w", err)
		if lack := cardio.LackOf(err); lack.Need == cardio.NeedKey && !lack.Blocked {
			reason = lack.Mark(errors.New("the card is locked")) // the command line adds which key is needed
		}
		s.recordReason(NotChecked, "", "", reason)
		return
	}
	if s.Lost == nil && isLoss(err) {
		s.Lost = cardio.Unavailable.Errorf("%w", err) // and not OutcomeUnknown, since a check is safe to repeat
	}
	if IsUnanswered(err) {
		s.recordReason(NotChecked, "", "", err)
		return
	}
	s.recordReason(s.failure, "", "", err)
}

// notCompared is unreadable for a check that can only warn.
func (s subject) notCompared(err error) {
	if IsUnanswered(err) {
		s.unreadable(err)
		return
	}
	s.warn(fmt.Errorf("not checked: %w", err))
}

// IsUnanswered reports whether the card's answer never came. Such an error says nothing of the card's files or keys.
func IsUnanswered(err error) bool {
	return isLoss(err) || errors.Is(err, cardio.OutcomeUnknown) || errors.Is(err, cardio.Interrupted)
}

func isLoss(err error) bool {
	return errors.Is(err, cardio.NoCard) || errors.Is(err, cardio.CardReset) || errors.Is(err, cardio.Unavailable)
}

// isAbsent reports whether an error says that a phone would find no such file.
func isAbsent(err error) bool {
	return errors.Is(err, cardio.NotFound) || errors.Is(err, cardio.Deactivated)
}

// isHidden reports whether an error says that a card lacks a file or does not show it, rather than that it failed.
func isHidden(err error) bool {
	return isAbsent(err) || isLocked(err) || errors.Is(err, cardio.NotAllowed)
}

func isLocked(err error) bool {
	return errors.Is(err, cardio.PINRequired) || errors.Is(err, cardio.Blocked)
}

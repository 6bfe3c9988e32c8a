// Package check compares a card with TS 31.104, and with its row of a provisioning sheet.
package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// Outcome is the result of one check, or of all.
type Outcome string

// The outcomes. A whole report is never Warn.
const (
	Pass       Outcome = "pass"
	Warn       Outcome = "warn"
	Fail       Outcome = "fail"
	NotChecked Outcome = "not-checked"
)

// Line is one check.
type Line struct {
	Outcome  Outcome `json:"result"`
	Clause   string  `json:"clause"`
	Name     string  `json:"check"`
	Expected string  `json:"expected,omitempty"`
	Found    string  `json:"found,omitempty"`
	Note     string  `json:"note,omitempty"`
	// Reason is set if the note is the text of an error. The command line rewrites that note, and names its flags.
	Reason error `json:"-"`
}

// Columns sorts a sheet's headers by what was done with each column. A column that could not be compared counts as ignored.
type Columns struct {
	Compared []string `json:"compared"`
	// Used has those that were not compared, but were written to the card or unlocked it.
	Used    []string `json:"used,omitempty"`
	Ignored []string `json:"ignored"`
}

// Report is all the checks of one card.
type Report struct {
	Result      Outcome `json:"result"`
	ICCID       string  `json:"iccid"`
	Application string  `json:"application"`
	SQNMS       *uint64 `json:"sqn_ms"`
	Lines       []Line  `json:"checks"`
	// Columns is nil without a sheet.
	Columns *Columns `json:"columns,omitempty"`
	// SheetFault is set when the sheet, rather than the card, is to blame.
	SheetFault error `json:"-"`
	// Lost is set when the card went away during the checks, which then say nothing about it.
	Lost error `json:"-"`
	// IMSI is the card's, if it could be read.
	IMSI string `json:"-"`

	strict bool
}

// Unreadable returns the report for a card that could not be checked at all.
func Unreadable(iccid string, err error) Report {
	r := Report{Result: Pass, ICCID: iccid}
	r.add(Line{Outcome: Fail, Clause: "5.1.1", Name: "initialisation", Reason: err})
	return r
}

func (r *Report) add(l Line) {
	if l.Reason != nil {
		l.Note = l.Reason.Error()
	}
	l.Expected = text.Printable(l.Expected)
	l.Found = text.Printable(l.Found)
	l.Note = text.Printable(l.Note)
	r.Lines = append(r.Lines, l)
	switch {
	case l.Outcome == Fail, l.Outcome == Warn && r.strict:
		r.Result = Fail
	case l.Outcome == NotChecked && r.Result == Pass:
		r.Result = NotChecked
	}
}

// Names returns the names of the checks that have one of some outcomes.
func (r *Report) Names(outcomes ...Outcome) (names []string) {
	for _, l := range r.Lines {
		if slices.Contains(outcomes, l.Outcome) && !slices.Contains(names, l.Name) {
			names = append(names, l.Name)
		}
	}
	return names
}

var labels = map[Outcome]struct{ text, colour string }{
	Pass: {"PASS", "32"}, Warn: {"WARN", "33"}, Fail: {"FAIL", "1;31"}, NotChecked: {"NOT CHECKED", "36"},
}

func (o Outcome) label(colour bool) string {
	if colour {
		return fmt.Sprintf("\x1b[%sm%-11s\x1b[0m", labels[o].colour, labels[o].text)
	}
	return fmt.Sprintf("%-11s", labels[o].text)
}

// Text returns one line for each check, and a count.
func (r *Report) Text(colour bool) string {
	var b strings.Builder
	for _, l := range r.Lines {
		b.WriteString(l.text(colour))
	}
	if r.Columns != nil {
		fmt.Fprintf(&b, "%-11s %-13s %s\n", "", sheetClause, r.Columns)
	}
	return b.String() + r.count(colour) + "\n"
}

// Brief returns one line for a card that passes. For any other card it lists the checks that did not pass.
func (r *Report) Brief(colour bool) string {
	if r.Result == Pass {
		return fmt.Sprintf("%s card %s%s\n", r.Result.label(colour), cmp.Or(r.ICCID, "without an ICCID"), r.Warnings())
	}
	var b strings.Builder
	for _, l := range r.Lines {
		if l.Outcome != Pass {
			b.WriteString(l.text(colour))
		}
	}
	return b.String() + r.count(colour) + "\n"
}

// Warnings returns the end of a line that names the warnings, or nothing if there are none.
func (r *Report) Warnings() string {
	if names := r.Names(Warn); len(names) > 0 {
		return "; warned of: " + strings.Join(names, ", ")
	}
	return ""
}

func (r *Report) count(colour bool) string {
	count := map[Outcome]int{}
	for _, l := range r.Lines {
		count[l.Outcome]++
	}
	return fmt.Sprintf("%s card %s: %d passed, %d failed, %d warnings, %d not checked",
		r.Result.label(colour), cmp.Or(r.ICCID, "without an ICCID"), count[Pass], count[Fail], count[Warn], count[NotChecked])
}

func (c Columns) String() string {
	list := func(headers []string) string { return cmp.Or(strings.Join(headers, ", "), "none") }
	if len(c.Used) == 0 {
		return fmt.Sprintf("columns compared: %s; ignored: %s", list(c.Compared), list(c.Ignored))
	}
	return fmt.Sprintf("columns compared: %s; also used: %s; ignored: %s", list(c.Compared), list(c.Used), list(c.Ignored))
}

func (l Line) text(colour bool) string {
	found := l.Found
	if l.Outcome != Pass && l.Expected != "" {
		found = fmt.Sprintf("expected %s, found %s", l.Expected, l.Found)
	}
	line := fmt.Sprintf("%s %-13s %s", l.Outcome.label(colour), l.Clause, l.Name)
	details := slices.DeleteFunc([]string{found, l.Note}, func(s string) bool { return s == "" })
	if len(details) > 0 {
		line += ": " + strings.Join(details, "; ")
	}
	return line + "\n"
}

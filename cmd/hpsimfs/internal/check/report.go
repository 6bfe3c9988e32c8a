// Package check compares a card with TS 31.104, and with its row of a provisioning sheet.
package check

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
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
}

// Columns divides the headers of a sheet. One that could not be compared counts as ignored.
type Columns struct {
	Compared []string `json:"compared"`
	Ignored  []string `json:"ignored"`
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
}

// Unreadable returns the report for a card that could not be checked at all.
func Unreadable(err error) Report {
	r := Report{Result: Pass}
	r.add(Line{Outcome: Fail, Clause: "5.1.1", Name: "initialisation", Note: err.Error()})
	return r
}

func (r *Report) add(l Line) {
	l.Expected = text.Printable(l.Expected)
	l.Found = text.Printable(l.Found)
	l.Note = text.Printable(l.Note)
	r.Lines = append(r.Lines, l)
	worsensResult := l.Outcome == Fail || (l.Outcome == NotChecked && r.Result == Pass)
	if worsensResult {
		r.Result = l.Outcome
	}
}

// WriteJSON prints the report indented, or on one line.
func (r *Report) WriteJSON(w io.Writer, oneLine bool) error {
	if oneLine {
		return json.NewEncoder(w).Encode(r)
	}
	_, err := w.Write(text.JSON(r))
	return err
}

var labels = map[Outcome]struct{ text, colour string }{
	Pass: {"PASS", "32"}, Warn: {"WARN", "33"}, Fail: {"FAIL", "1;31"}, NotChecked: {"NOT CHECKED", "36"},
}

// WriteText prints one line for each check, and a count.
func (r *Report) WriteText(w io.Writer, colour bool) error {
	label := func(o Outcome) string {
		if colour {
			return fmt.Sprintf("\x1b[%sm%-11s\x1b[0m", labels[o].colour, labels[o].text)
		}
		return fmt.Sprintf("%-11s", labels[o].text)
	}
	var b strings.Builder
	count := map[Outcome]int{}
	for _, l := range r.Lines {
		count[l.Outcome]++
		fmt.Fprintf(&b, "%s %-13s %s%s\n", label(l.Outcome), l.Clause, l.Name, l.detail())
	}
	if r.Columns != nil {
		list := func(headers []string) string { return cmp.Or(strings.Join(headers, ", "), "none") }
		fmt.Fprintf(&b, "%-11s %-13s columns compared: %s; ignored: %s\n", "", sheetClause, list(r.Columns.Compared), list(r.Columns.Ignored))
	}
	fmt.Fprintf(&b, "%s card %s: %d passed, %d failed, %d warnings, %d not checked\n",
		label(r.Result), cmp.Or(r.ICCID, "without an ICCID"), count[Pass], count[Fail], count[Warn], count[NotChecked])
	_, err := io.WriteString(w, b.String())
	return err
}

func (l Line) detail() string {
	var parts []string
	if l.Outcome != Pass && l.Expected != "" {
		parts = append(parts, fmt.Sprintf("expected %s, found %s", l.Expected, l.Found))
	} else if l.Found != "" {
		parts = append(parts, l.Found)
	}
	if l.Note != "" {
		parts = append(parts, l.Note)
	}
	if parts == nil {
		return ""
	}
	return ": " + strings.Join(parts, "; ")
}

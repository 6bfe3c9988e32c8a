package check

import (
	"cmp"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// A row is compared with every file that program writes from it, by the same table. A difference there is a warning.
// Only the IMSI and the MNC of the application in use can fail a card, and row.go has compared those.

// comparison compares one value of a row with each file that should hold the value.
type comparison struct {
	*checker
	subscriber.Value

	line   int
	wanted string
	fault  error // why the cell gives no wanted text
}

func (c *checker) compareValues(given subscriber.Subscriber, line int) {
	for _, value := range subscriber.Values {
		v := comparison{checker: c, Value: value, line: line, wanted: given.Texts[value.Column], fault: given.Faults[value.Column]}
		isReported := v.isIdentity() && (v.fault != nil || c.locked) // by checkRow
		if (v.wanted != "" || v.fault != nil) && !isReported {
			v.compareFiles()
		}
	}
}

func (v comparison) isIdentity() bool { return v.File == "EF_IMSI" || v.File == "EF_AD" }

// compareFiles adds a line for each difference, or else one that passes. A card without a file for the value gets none.
// The column counts as compared only if each of its files was.
func (v comparison) compareFiles() {
	s := v.about(sheetClause, v.File)
	linesBefore := len(v.Lines)
	var files []subscriber.File
	var found string
	for f, err := range v.layout.Files(v.card, v.File) {
		if v.isIdentity() && f.Path.Parent() == v.adf {
			continue
		}
		if err == nil {
			found, err = v.compareFile(s, f)
		}
		switch {
		case f.IsSwitchedOff(v.card, err):
		case v.locked && isLocked(err):
			s.unreadable(err)
			return
		case err != nil:
			s.notCompared(err)
			return
		default:
			files = append(files, f)
		}
	}
	if len(files) == 0 || v.isIdentity() {
		return
	}
	v.compared = append(v.compared, v.Column)
	for _, f := range files {
		v.checkService(s, f)
	}
	if len(v.Lines) == linesBefore {
		s.record(Pass, "", cmp.Or(found, v.wanted), "")
	}
}

// compareFile returns what a file holds, and warns if program would write something else.
// So a number is the same with or without spaces, and an address in any of its spellings.
func (v comparison) compareFile(s subject, f subscriber.File) (found string, _ error) {
	if v.fault != nil {
		return "", v.fault
	}
	content, err := v.card.Read(f.Path, f.FirstRecord())
	if err != nil {
		return "", err
	}
	found, damage := v.Field.Get(content)
	edited, err := v.Field.Set(content, v.wanted)
	if err != nil {
		return "", fmt.Errorf("the %s of line %d does not go into %s: %w", v.Column, v.line, f.Name, err)
	}
	switch written, _ := v.Field.Get(edited); { // what Set gives always decodes
	case damage != nil:
		s.recordReason(Warn, v.shown(), "content that does not decode", fmt.Errorf("in %s, %w", f.Name, damage))
	case written != found:
		s.record(Warn, v.shown(), cmp.Or(found, "nothing"), "in "+f.Name)
	}
	return found, nil
}

var keyLike = sheet.Pattern(`^[[:xdigit:]]{8}$|([[:xdigit:]][ :-]?){16}`)

// shown returns the wanted text for the report, unless it may be a PIN or a key, which shifted columns put anywhere.
func (v comparison) shown() string {
	if sheet.Shown(v.wanted) != v.wanted || keyLike().MatchString(v.wanted) {
		return fmt.Sprintf("the %s of line %d", v.Column, v.line)
	}
	return v.wanted
}

// checkService warns if a phone would not read a file, since its service is off.
func (v comparison) checkService(s subject, f subscriber.File) {
	table, hasService := f.Table(v.Service)
	if !hasService {
		return
	}
	content, err := v.card.Read(table.Path, 0)
	switch {
	case errors.Is(err, cardio.NotFound) && !v.Service.NeedsTable():
	case err != nil && !isAbsent(err):
		s.notCompared(err)
	case !codec.Services(content).Has(v.Service.Number):
		s.warn(fmt.Errorf("service %d is off in %s, so a phone does not read the %s; program switches it on",
			v.Service.Number, table.Name, v.Column))
	}
}

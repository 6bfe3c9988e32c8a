// Package sheet finds a card's row in a provisioning sheet: CSV as spreadsheets
// and card makers save it. It streams the file, so memory does not grow with it.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// Column is one of the columns that matter. All others are ignored.
type Column string

// The columns.
const (
	ICCID Column = "iccid"
	IMSI  Column = "imsi"
	MCC   Column = "mcc"
	MNC   Column = "mnc"
	K     Column = "ki"
	OPc   Column = "opc"
	OP    Column = "op"
)

// Cure is the advice for a value that a spreadsheet has damaged.
const Cure = "import the original again with that column as text"

// ErrNoRow says that the sheet is sound, but lacks the card.
var ErrNoRow = errors.New("no row has the card's ICCID")

// Row is the cells of one line, for the columns that the sheet has.
type Row struct {
	Line  int
	Cells map[Column]string
}

// Sheet is a sheet whose header has been read.
type Sheet struct {
	path string
	next *table // for the first search, so that a pipe can be searched once
	file io.Closer
}

// Open reads the header of the sheet in a file. One that is searched many times must be a regular file.
func Open(path string, many bool) (*Sheet, error) {
	if info, err := os.Stat(path); err == nil && many && !info.Mode().IsRegular() {
		return nil, errors.New("it is read again for each card, so it must be a regular file")
	}
	s := &Sheet{path: path}
	if err := s.open(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Sheet) open() error {
	f, err := os.Open(s.path)
	if err != nil {
		return err
	}
	if s.next, err = newTable(f); err != nil {
		_ = f.Close()
		return err
	}
	s.file = f
	return nil
}

// Find returns the one row for an ICCID.
func (s *Sheet) Find(iccid string) (Row, error) {
	if s.next == nil {
		if err := s.open(); err != nil {
			return Row{}, err
		}
	}
	t := s.next
	s.next = nil
	defer s.file.Close()
	return t.find(iccid)
}

func (t *table) find(iccid string) (found Row, _ error) {
	var damaged error
	for {
		record, line, err := t.read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Row{}, err
		}
		cell := t.cell(record, ICCID)
		switch {
		case !sameICCID(cell, iccid):
			if damaged == nil && mayHaveBeen(cell, iccid) {
				damaged = fmt.Errorf("line %d: a spreadsheet turned the ICCID into %s, and digits are lost; %s", line, cell, Cure)
			}
		case found.Cells != nil:
			return Row{}, fmt.Errorf("lines %d and %d are duplicate rows for ICCID %s; remove one", found.Line, line, iccid)
		default:
			found = Row{line, map[Column]string{}}
			for column := range t.columns {
				found.Cells[column] = t.cell(record, column)
			}
			if len(record) > t.width && slices.ContainsFunc(record[t.width:], func(s string) bool { return clean(s) != "" }) {
				return Row{}, fmt.Errorf("line %d has more cells than the header, so its columns may be shifted; quote cells that hold the separator", line)
			}
		}
	}
	if found.Cells == nil {
		return found, cmp.Or(damaged, ErrNoRow)
	}
	return found, nil
}

// sameICCID allows for the padding F, and for a sheet that leaves out the check digit.
func sameICCID(cell, iccid string) bool {
	cell = strings.TrimRight(cell, "fF")
	return cell != "" && (strings.EqualFold(cell, iccid) || len(cell) >= 18 && len(iccid) == len(cell)+1 &&
		strings.HasPrefix(iccid, cell) && codec.LuhnValid(iccid))
}

var scientific = regexp.MustCompile(`^\d([.,]\d{1,20})?[eE]\+?\d{1,3}$`)

// IsScientific reports whether a cell is a number such as 8.999E+18.
func IsScientific(cell string) bool {
	return strings.ContainsAny(cell, "eE") && scientific.MatchString(cell)
}

// mayHaveBeen reports whether a cell may be the ICCID after a spreadsheet took it for a number, which keeps 15 digits.
func mayHaveBeen(cell, iccid string) bool {
	if !text.IsDigits(iccid, 16, 20) {
		return false
	}
	if IsScientific(cell) {
		mantissa, _, _ := strings.Cut(strings.ToLower(cell), "e")
		rounded, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		exact, _ := strconv.ParseFloat(iccid, 64)
		return math.Abs(rounded-exact) <= exact*math.Pow10(-min(max(len(mantissa)-2, 0), 14))
	}
	// A real ICCID can end in zeros too, but then it has its check digit.
	return len(cell) == len(iccid) && cell[:14] == iccid[:14] && strings.Trim(cell[15:], "0") == "" && !codec.LuhnValid(cell)
}

// Package sheet finds a card's row in a provisioning sheet: CSV as spreadsheets
// and card makers save it. The file is streamed, so memory does not grow with its size.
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

// Open reads the header of the sheet in a file. A sheet that is searched many times must be a regular file.
func Open(path string, many bool) (*Sheet, error) {
	info, err := os.Stat(path)
	irregular := err == nil && !info.Mode().IsRegular()
	if many && irregular {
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
	s.next, err = newTable(f)
	if err != nil {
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

// find reads to the end, so that a duplicate row is noticed.
func (t *table) find(iccid string) (Row, error) {
	var found *Row
	var damaged error
	for {
		record, line, err := t.read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Row{}, err
		}
		cell := t.cell(record, ICCID)
		switch {
		case !sameICCID(cell, iccid):
			if damaged == nil && mayHaveBeen(cell, iccid) {
				damaged = fmt.Errorf("line %d: a spreadsheet turned the ICCID into %s, and digits are lost; %s", line, cell, Cure)
			}
		case found != nil:
			return Row{}, fmt.Errorf("lines %d and %d are duplicate rows for ICCID %s; remove one", found.Line, line, iccid)
		case t.overflows(record):
			return Row{}, fmt.Errorf("line %d has more cells than the header, so its columns may be shifted; quote cells that hold the separator", line)
		default:
			found = &Row{Line: line, Cells: t.cells(record)}
		}
	}
	if found == nil {
		return Row{}, cmp.Or(damaged, ErrNoRow)
	}
	return *found, nil
}

// overflows reports whether a record has text beyond the header's last column.
func (t *table) overflows(record []string) bool {
	if len(record) <= t.width {
		return false
	}
	return slices.ContainsFunc(record[t.width:], func(s string) bool { return clean(s) != "" })
}

func (t *table) cells(record []string) map[Column]string {
	cells := map[Column]string{}
	for column := range t.columns {
		cells[column] = t.cell(record, column)
	}
	return cells
}

// sameICCID allows for the padding F, and for a sheet that leaves out the check digit.
func sameICCID(cell, iccid string) bool {
	cell = strings.TrimRight(cell, "fF")
	if cell == "" {
		return false
	}
	if strings.EqualFold(cell, iccid) {
		return true
	}
	lacksLastDigit := len(cell) >= 18 && len(iccid) == len(cell)+1 && strings.HasPrefix(iccid, cell)
	return lacksLastDigit && codec.LuhnValid(iccid)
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
		decimals := min(max(len(mantissa)-2, 0), 14)
		return math.Abs(rounded-exact) <= exact*math.Pow10(-decimals)
	}
	if len(cell) != len(iccid) {
		return false
	}
	// The 15th digit may have been rounded, so it is not compared.
	cutToZeros := cell[:14] == iccid[:14] && strings.Trim(cell[15:], "0") == ""
	// A real ICCID can end in zeros too, but then its check digit is right.
	return cutToZeros && !codec.LuhnValid(cell)
}
